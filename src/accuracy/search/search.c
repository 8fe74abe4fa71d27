#include "accuracy/search/search.h"

#include "accuracy/rehearsal.h"
#include "base/memory.h"
#include "case/resolve.h"

/* An attempt whose step fails is replaced by one with half the step and twice the points, so many times. */
enum { RETRIES = 3 };

/* With more than this share of the error in time, a finer grid gains less than the estimate's scatter. */
static const double MOSTLY = 0.9;

bool SearchIsOn(const Search *search, const Case *c)
{
  return CaseHas(c, accuracy) && search->state == SEARCH_ON;
}

static void GiveUp(Search *search, Buffer *reason)
{
  search->state = SEARCH_OUT_OF_REACH;
  snprintf(search->shortfall, sizeof search->shortfall, "%s", BufferText(reason));
}

int SearchBegin(MPI_Comm comm, int ranks, const Initial *initial, Case *c, double share, Search *search)
{
  Buffer shortfall = {0};

  Try(CaseResolveDomain(c));
  const int fault = SettingsFirst(comm, ranks, initial, c, share, &search->wish, &shortfall);
  search->last    = shortfall.length > 0;
  if (search->last) GiveUp(search, &shortfall);
  free(shortfall.text);
  Try(fault);
  search->multiple = search->wish.multiple;
  SettingsChoose(c, search->wish);
  return 0;
}

/* The present attempt's settings, made finer. A method without a grid refines its tol with its step. */
static Wish Refined(const Search *search, const Case *c, const Estimate *estimate, Refinement by)
{
  const double points = (double)CaseInteger(c, nx);

  return (Wish){.points   = SettingsRefineGrid(c) ? fmin(ceil(points * by.points), SettingsMostPoints(c)) : points,
                .dt       = CaseReal(c, dt) / by.steps,
                .tol      = SettingsRefineGrid(c) ? INFINITY : CaseReal(c, tol) / by.steps,
                .ranges   = estimate->ranges,
                .multiple = search->multiple,
                .ranks    = estimate->run->domain->size};
}

static double Larger(const double pair[FIELDS])
{
  return fmax(pair[U], pair[RHO]);
}

/* The share of the error that dt is to blame for, and not h. Where the cause does not say, one step from the present
 * state does. If even that cannot be had, the two share the blame. */
static double ShareInTime(const Case *c, Estimate *estimate)
{
  const Stepper *run      = estimate->run;
  const Cause    cause    = (Cause)estimate->verdict.cause;
  const int64_t  substeps = 1 + run->counts.extra_substeps / run->counts.steps;
  double         in_time[FIELDS], between_grids[FIELDS];

  if (!SettingsRefineGrid(c) || cause == CAUSE_FORCING_IN_T || cause == CAUSE_TIME_STEP || cause == CAUSE_TOL) return 1;
  if (!EstimateTwins(estimate) || RehearseInTime(&estimate->twins, 1, substeps, in_time) ||
      RehearseInSpace(&estimate->twins, between_grids))
    return 0.5;
  const double order    = fmin(fmax(estimate->verdict.order, 1), run->method.order_x);
  const double in_space = Larger(between_grids) / (pow(estimate->twins.stepper[0]->method.coarseness, order) - 1);
  const double total    = Larger(in_time) + in_space;
  return total > 0 && isfinite(total) ? Larger(in_time) / total : 0.5;
}

/* The history's factor is for the lowest order, and stands for a gain in the error. */
static Refinement RefinementFor(const Search *search, const Case *c, Estimate *estimate)
{
  const double factor = search->next.factor;
  const Cause  cause  = (Cause)estimate->verdict.cause;

  /* What the grid misses does not show in a step. */
  if (CauseIsBetweenPoints(cause) && SettingsRefineGrid(c)) return (Refinement){.points = factor, .steps = 1};
  const double share = CaseMayChoose(c, KEY_dt) ? ShareInTime(c, estimate) : 0;
  if (share == 1) return (Refinement){.points = 1, .steps = factor};

  const double gain = pow(factor, SettingsLowestOrder(c));
  Refinement   by   = CourseShareOut(gain, share, SettingsOrderInSpace(c), SettingsOrderInTime(c));
  if (cause == CAUSE_ROUGH) by.points = factor;
  return by;
}

static bool ComesOfAJump(const Estimate *estimate)
{
  return estimate->verdict.cause == CAUSE_FORCING_IN_T && estimate->evidence.jump > 0;
}

/* The most refinement that max_nx allows. A jump of the forcing within a step converges at order 1, so its steps are
 * bounded too. Where dt is fixed, a finer grid may still split the steps further. */
static double Room(const Case *c, const Estimate *estimate)
{
  const Cause cause   = (Cause)estimate->verdict.cause;
  const bool  in_time = cause == CAUSE_FORCING_IN_T || (cause == CAUSE_TIME_STEP && CaseMayChoose(c, KEY_dt));
  if (ComesOfAJump(estimate) && CaseMayChoose(c, KEY_dt))
    return (double)(LATTICE_MOST * TwinsPeriod(&estimate->run->method)) / (double)CaseSteps(c);
  if (in_time || !SettingsRefineGrid(c)) return CaseMayChoose(c, KEY_dt) ? INFINITY : 1;
  return pow(SettingsMostPoints(c) / (double)CaseInteger(c, nx), SettingsOrderInSpace(c) / SettingsLowestOrder(c));
}

static Attempt AttemptOf(const Case *c, const Estimate *estimate)
{
  return (Attempt){.target = CaseReal(c, accuracy),
                   .t_end  = (double)CaseSteps(c) * CaseReal(c, dt),
                   .nx     = (double)CaseInteger(c, nx),
                   .dt     = CaseReal(c, dt),
                   .time   = StepperTime(estimate->run),
                   .until  = estimate->accurate_until,
                   .risen  = estimate->risen,
                   .order  = SettingsLowestOrder(c),
                   .jumps  = ComesOfAJump(estimate),
                   .room   = Room(c, estimate),
                   .speed  = SystemWaveSpeed(CaseCoefficients(c), estimate->ranges) / CaseReal(c, alpha),
                   .ripple = fmax(estimate->evidence.of[U].ripple, estimate->evidence.of[RHO].ripple)};
}

/* Where dt is fixed, and a finer grid has not helped, one step shows whether any would. A method that has no tol splits
 * its steps on a finer grid, and so does gain. */
static bool IsStuckWithItsStep(const Search *search, const Case *c, Estimate *estimate)
{
  const Stepper *run = estimate->run;

  if (CaseMayChoose(c, KEY_dt) || search->next.wasted == 0 || run->ops->step_error(&run->method, 1) == 0) return false;
  if (!VerdictIsKnown(&estimate->verdict) || estimate->verdict.cause != CAUSE_STEPS) return false;
  return ShareInTime(c, estimate) > MOSTLY;
}

static int RequireMemory(const Search *search, const Stepper *run)
{
  const int ranks  = run->domain->size;
  Method    method = run->method;

  method.grid.nx     = llround(search->wish.points);
  const double bytes = run->ops->cost(&method, ranks).bytes + EstimateCost(&method, ranks).bytes;
  return MemoryRequire(run->domain->comm, bytes / ranks, FAULT_SOLVER, "the search's next attempt");
}

/* Returns whether the run is better finished on an earlier attempt's settings. */
static bool GiveUpAttempt(Search *search, const Case *c, const Estimate *estimate, Course course, bool may_replace)
{
  const History *next    = &search->next;
  const bool     is_best = next->best_nx == (double)CaseInteger(c, nx) && next->best_dt == CaseReal(c, dt);
  Buffer         reason  = {0};

  SearchExplain(c, estimate, course, search->looks_hopeless, &reason);
  GiveUp(search, &reason);
  free(reason.text);
  search->last = may_replace && next->best_nx > 0 && !is_best;
  if (!search->last) return false;
  search->wish        = Refined(search, c, estimate, (Refinement){1, 1});
  search->wish.points = next->best_nx;
  search->wish.dt     = next->best_dt;
  return true;
}

/* A run that had finished, and is being extended, is never replaced. */
int SearchJudge(Search *search, Case *c, Estimate *estimate, bool failed, bool *replace)
{
  const bool ended    = estimate->run->counts.steps == CaseSteps(c);
  const bool extended = search->state == SEARCH_MET;

  *replace = false;
  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return 0;
  if (failed) {
    search->next = (History){.factor = 2};
    search->wish = Refined(search, c, estimate, (Refinement){2, 2});
    *replace     = !extended && search->attempt < RETRIES && CaseMayChoose(c, KEY_dt);
    return 0;
  }
  Require(extended || estimate->verdict.cause != CAUSE_NO_TWINS, FAULT_SOLVER,
          "the search for accuracy has lost its estimate: %s", estimate->why_ended);
  const bool awaits_conclusion = ended && estimate->met != CaseSteps(c);
  if (EstimateTwins(estimate) && (!EstimateIsCurrent(estimate) || awaits_conclusion)) return 0;

  Attempt attempt = AttemptOf(c, estimate);
  if (extended) attempt.room = 1;
  search->next  = search->history;
  Course course = CourseOf(estimate->verdict, attempt, &search->next);
  if (course == REFINE && IsStuckWithItsStep(search, c, estimate)) course = NO_GAIN;
  if (course == GO_ON) {
    if (ended) search->state = SEARCH_MET;
    return 0;
  }
  search->looks_hopeless = !extended && !ended && CourseLooksHopeless(attempt, &search->history);
  if (course != REFINE) {
    *replace = GiveUpAttempt(search, c, estimate, extended ? BEYOND_REFINING : course, !ended && !extended);
    return 0;
  }
  search->wish = Refined(search, c, estimate, RefinementFor(search, c, estimate));
  Try(RequireMemory(search, estimate->run));
  *replace = true;
  return 0;
}

void SearchNext(Search *search, Case *c)
{
  search->attempt++;
  search->history = search->next;
  SettingsChoose(c, search->wish);
}

bool SearchResume(Search *search, const Case *c, const Estimate *estimate, bool was_met, bool trusted)
{
  const bool lacks_twins = estimate->verdict.cause == CAUSE_NO_TWINS;

  if (search->last) search->state = SEARCH_OUT_OF_REACH;
  else if (was_met && search->state == SEARCH_ON) search->state = SEARCH_MET;
  if (!search->multiple) search->multiple = TwinsPeriod(&estimate->run->method); /* format 2 has none */
  if (!SearchIsOn(search, c) || (trusted && !lacks_twins)) return false;
  search->next = search->history;
  search->wish = Refined(search, c, estimate, (Refinement){1, 1});
  return true;
}
