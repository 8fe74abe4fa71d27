#include "accuracy/search/search.h"

#include "accuracy/step_doubling.h"
#include "base/memory.h"
#include "case/resolve.h"

/* An attempt whose step fails is replaced by one with half the step and twice the points, so many times. */
enum { RETRIES = 3 };

/* A jump's error falls like dt, and scatters by up to this factor with its place in the step. */
static const double JUMP_SCATTER = 16;

bool SearchIsOn(const Search *search, const Case *c)
{
  return CaseHas(c, accuracy) && search->state == SEARCH_ON;
}

int SearchBegin(MPI_Comm comm, int ranks, const Initial *initial, Case *c, double share, Search *search)
{
  Buffer shortfall = {0};

  Try(CaseResolveDomain(c));
  const int fault = SettingsFirst(comm, ranks, initial, c, share, &search->wish, &shortfall);
  search->last    = shortfall.length > 0 ? LAST_TO_FINISH : 0;
  if (search->last) search->state = SEARCH_OUT_OF_REACH;
  snprintf(search->shortfall, sizeof search->shortfall, "%s", BufferText(&shortfall));
  free(shortfall.text);
  Try(fault);
  search->multiple = search->wish.multiple;
  SettingsChoose(c, search->wish);
  return 0;
}

/* The present attempt's settings, made finer. A grid that is nearly max_nx might as well be that. A method without a
 * grid refines its tol with its step. */
static Wish Refined(const Search *search, const Case *c, const Estimate *estimate, Refinement by)
{
  const double most   = SettingsMostPoints(c);
  double       points = (double)CaseInteger(c, nx);

  if (SettingsRefineGrid(c) && by.points > 1) {
    points = ceil(points * by.points);
    if (LEAST_FACTOR * points > most) points = most;
  }
  return (Wish){.points   = points,
                .dt       = CaseReal(c, dt) / by.steps,
                .tol      = SettingsRefineGrid(c) ? INFINITY : CaseReal(c, tol) / by.steps,
                .ranges   = estimate->ranges,
                .multiple = search->multiple,
                .ranks    = estimate->run->domain->size};
}

/* The share of the difference from the first twin that dt is to blame for, and not h. One step from the present state
 * shows it. If that cannot be had, the two share the blame. */
static double ShareInTime(Estimate *estimate)
{
  const Stepper *run      = estimate->run;
  const int64_t  substeps = 1 + run->counts.extra_substeps / run->counts.steps;
  double         error[FIELDS];
  Difference     between;

  if (!EstimateTwins(estimate) || StepDoublingError(&estimate->twins, substeps, error) ||
      StepBetweenGrids(&estimate->twins, &between))
    return 0.5;
  const double twins_gain = pow(estimate->twins.stepper[0]->method.coarseness, run->method.order_t);
  const double in_time    = (twins_gain - 1) * fmax(error[U], error[RHO]);
  const double total      = in_time + fmax(between.largest[U], between.largest[RHO]);
  return total > 0 && isfinite(total) ? in_time / total : 0.5;
}

/* The twins' differences do not tell a jump within a step from coarseness, so it is blamed if it alone misses. */
Cause SearchBlame(const Case *c, const Estimate *estimate)
{
  const Evidence *evidence = &estimate->evidence;
  const double    of_steps = fmax(evidence->of[U].forcing_between_stages, evidence->of[RHO].forcing_between_stages);

  if (evidence->jump > 0 && SAFETY * of_steps > CaseReal(c, accuracy)) return CAUSE_FORCING_IN_T;
  return (Cause)(VerdictIsKnown(&estimate->verdict) ? estimate->verdict.bound_cause : estimate->verdict.cause);
}

static bool IsInTime(Cause cause)
{
  return cause == CAUSE_FORCING_IN_T || cause == CAUSE_TIME_STEP;
}

/* The history's factor is for the lowest order, and stands for a gain in the error. After a refinement in vain the
 * blame is in doubt, and both are refined. */
static Refinement RefinementFor(const Search *search, const Case *c, Estimate *estimate)
{
  const double     factor = search->next.factor;
  const Cause      cause  = SearchBlame(c, estimate);
  const Refinement both   = {.points = factor, .steps = factor};

  if (!SettingsRefineGrid(c) || !CaseMayChoose(c, KEY_dt) || search->next.wasted > 0) return both;
  if (IsInTime(cause)) return (Refinement){.points = 1, .steps = factor};
  if (CauseIsBetweenPoints(cause) || cause == CAUSE_ROUGH) return (Refinement){.points = factor, .steps = 1};

  const double gain = pow(factor, SettingsLowestOrder(c));
  return CourseShareOut(gain, ShareInTime(estimate), SettingsOrderInSpace(c), (double)CaseInteger(c, order_t));
}

static bool ComesOfAJump(const Case *c, const Estimate *estimate)
{
  return SearchBlame(c, estimate) == CAUSE_FORCING_IN_T && estimate->evidence.jump > 0;
}

/* The most refinement that max_nx allows. A jump of the forcing within a step converges at order 1, so its steps are
 * bounded too. Where dt is fixed, a finer grid may still split the steps further. */
static double Room(const Case *c, const Estimate *estimate)
{
  const Cause  cause      = SearchBlame(c, estimate);
  const bool   dt_is_open = CaseMayChoose(c, KEY_dt);
  const double for_points = SettingsRefineGrid(c) ? SettingsMostPoints(c) / (double)CaseInteger(c, nx) : 1;

  if (CauseIsBetweenPoints(cause)) return for_points;
  if (!dt_is_open) return cause == CAUSE_FORCING_IN_T ? 1 : for_points;
  if (ComesOfAJump(c, estimate))
    return (double)(LATTICE_MOST * TwinsPeriod(&estimate->run->method)) / (double)CaseSteps(c);
  if (IsInTime(cause) || !SettingsRefineGrid(c)) return INFINITY;
  return pow(for_points, SettingsOrderInSpace(c) / SettingsLowestOrder(c));
}

static Attempt AttemptOf(const Search *search, const Case *c, const Estimate *estimate)
{
  return (Attempt){.target   = CaseReal(c, accuracy),
                   .t_end    = (double)CaseSteps(c) * CaseReal(c, dt),
                   .nx       = (double)CaseInteger(c, nx),
                   .dt       = CaseReal(c, dt),
                   .time     = StepperTime(estimate->run),
                   .until    = estimate->accurate_until,
                   .is_final = estimate->run->counts.steps == CaseSteps(c) || !EstimateTwins(estimate),
                   .order    = SettingsLowestOrder(c),
                   .room     = Room(c, estimate),
                   .jumps    = ComesOfAJump(c, estimate),
                   .growth   = search->growth};
}

static int RequireMemory(const Search *search, const Stepper *run)
{
  const int ranks  = run->domain->size;
  Method    method = run->method;

  method.grid.nx     = llround(search->wish.points);
  const double bytes = run->ops->cost(&method, ranks).bytes + EstimateCost(&method, ranks).bytes;
  return MemoryRequire(run->domain->comm, bytes / ranks, FAULT_SOLVER, "the search's next attempt");
}

/* Wishes for the attempt that is to replace this one, unless a limit is in the way. */
static Limit WishForNext(Search *search, const Case *c, Estimate *estimate, const Attempt *attempt)
{
  if (search->state == SEARCH_MET) return LIMIT_EXTENDED;
  if (search->last) return LIMIT_NO_GAIN;
  const Limit limit = CourseLimit(&estimate->verdict, attempt, &search->next);
  if (limit != LIMIT_NONE) return limit;
  if (attempt->jumps && SAFETY * estimate->verdict.size > JUMP_SCATTER * attempt->room * attempt->target)
    return LIMIT_ROOM;
  search->wish = Refined(search, c, estimate, RefinementFor(search, c, estimate));
  return RequireMemory(search, estimate->run) ? LIMIT_MEMORY : LIMIT_NONE;
}

/* Returns whether the run is to be finished on the settings of an earlier attempt, which held longer. If refining has
 * only made things worse, that one's estimate may be the better too. */
static bool GoBackToBest(Search *search, const Case *c, const Estimate *estimate, Limit limit)
{
  const History *next = &search->next;

  if (search->last || (next->best_nx == (double)CaseInteger(c, nx) && next->best_dt == CaseReal(c, dt))) return false;
  search->last        = limit == LIMIT_NO_GAIN ? LAST_TO_JUDGE : LAST_TO_FINISH;
  search->wish        = Refined(search, c, estimate, (Refinement){1, 1});
  search->wish.points = next->best_nx;
  search->wish.dt     = next->best_dt;
  return true;
}

/* Where the bound cannot get within the target, the estimate decides. */
static int JudgeMiss(Search *search, const Case *c, Estimate *estimate, const Attempt *attempt, bool *replace)
{
  const Verdict *verdict = &estimate->verdict;

  search->next      = search->last ? search->history : CourseNext(verdict, attempt, &search->history);
  const Limit limit = WishForNext(search, c, estimate, attempt);
  *replace          = limit == LIMIT_NONE;
  if (*replace || CourseBoundHolds(verdict, attempt)) return 0;
  const bool estimate_holds = CourseEstimateHolds(verdict, attempt);
  if (estimate_holds && !attempt->is_final) return 0;
  if (!estimate_holds && limit == LIMIT_MEMORY) return FAULT_SOLVER; /* its message stands */

  Buffer reason = {0};
  SearchExplain(search, c, estimate, limit, &reason);
  snprintf(search->shortfall, sizeof search->shortfall, "%s", BufferText(&reason));
  free(reason.text);
  if (estimate_holds) {
    EstimateMarkAccurate(estimate);
    return 0;
  }
  *replace = limit != LIMIT_EXTENDED && GoBackToBest(search, c, estimate, limit);
  if (!*replace || search->last == LAST_TO_FINISH) search->state = SEARCH_OUT_OF_REACH;
  return 0;
}

/* A run that had finished, and is being extended, is never replaced. */
int SearchJudge(Search *search, Case *c, Estimate *estimate, bool failed, bool *replace)
{
  const bool ended    = estimate->run->counts.steps == CaseSteps(c);
  const bool extended = search->state == SEARCH_MET;

  *replace = false;
  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return 0;
  if (failed) {
    search->next = (History){0};
    search->wish = Refined(search, c, estimate, (Refinement){2, 2});
    *replace     = !extended && search->attempt < RETRIES && CaseMayChoose(c, KEY_dt);
    return 0;
  }
  Require(extended || estimate->verdict.cause != CAUSE_NO_TWINS, FAULT_SOLVER,
          "the search for accuracy has lost its estimate: %s", estimate->why_ended);
  const bool awaits_conclusion = ended && estimate->met != CaseSteps(c);
  if (EstimateTwins(estimate) && (!EstimateIsCurrent(estimate) || awaits_conclusion)) return 0;

  Attempt attempt = AttemptOf(search, c, estimate);
  CourseFollow(&estimate->verdict, &search->history, &attempt);
  search->growth       = attempt.growth;
  search->shortfall[0] = '\0';
  return CourseHasMissed(&estimate->verdict, &attempt) ? JudgeMiss(search, c, estimate, &attempt, replace) : 0;
}

void SearchFinish(Search *search)
{
  if (search->state == SEARCH_ON) search->state = SEARCH_MET;
}

void SearchNext(Search *search, Case *c)
{
  search->attempt++;
  search->history = search->next;
  search->growth  = (Growth){0};
  SettingsChoose(c, search->wish);
}

void SearchSnapshot(Search *search, Snapshot *snapshot)
{
  Growth *growth = &search->growth;

  snapshot->since = 5;
  SnapshotAddReals(snapshot, "search_growth_time", COUNT(growth->time), growth->time);
  SnapshotAddReals(snapshot, "search_growth_bound", COUNT(growth->bound), growth->bound);
  SnapshotAddReal(snapshot, "search_growth_gain", &growth->gain);
}

bool SearchResume(Search *search, const Case *c, const Estimate *estimate, bool was_met, int64_t format)
{
  const bool lacks_twins = estimate->verdict.cause == CAUSE_NO_TWINS;

  if (search->last == LAST_TO_FINISH) search->state = SEARCH_OUT_OF_REACH;
  else if (was_met && search->state == SEARCH_ON) search->state = SEARCH_MET;
  if (!search->multiple) search->multiple = 1;    /* format 2 has none */
  if (format < 5) search->history = (History){0}; /* it is of estimates, not of bounds */
  if (!SearchIsOn(search, c) || (format >= 3 && !lacks_twins)) return false;
  search->next = search->history;
  search->wish = Refined(search, c, estimate, (Refinement){1, 1});
  return true;
}
