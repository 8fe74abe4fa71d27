#include "accuracy/search.h"

#include "base/memory.h"
#include "case/resolve.h"
#include "solve/method/on_grid.h"

/* Points for each unit of length: the default of max_nx; and a grid that shows a solution that cannot be converged. */
enum { MOST_A_LENGTH = 500, MOST_AT_LEAST = 20000, SHOWN_A_LENGTH = 20 };

/* Wider stencils show about this order on the grids that they are used on. A filter needs narrow ones past breaking. */
enum { WIDE_ORDER = 8, FILTERED_ORDER = 4 };

/* An attempt has at least so many comparisons. Jumps are put between steps if they fall on a lattice of at most so many
 * parts of t_end; others converge at order 1, and get that many comparisons. A failed attempt has so many retries. */
enum { COMPARISONS = 4, LATTICE_MOST = 10000, RETRIES = 3 };

/* tol may cause this share of the target. A step may be off by this share of the speed, to keep the invariants. */
static const double SHARE_FOR_TOL = 0.03, LOOSEST_TOL = 1e-10, TIGHTEST_TOL = 1e-15;

static int Choose(Case *c, KeyId id, double value)
{
  if (CaseMayChoose(c, id)) CaseChoose(c, id, value);
  return 0;
}

static bool RefinesGrid(const Case *c)
{
  return CaseMayChoose(c, KEY_nx) && CaseOps(c)->on_grid;
}

static double MostPoints(const Case *c)
{
  return CaseHas(c, max_nx) ? (double)CaseInteger(c, max_nx)
                            : fmax(MOST_AT_LEAST, round(MOST_A_LENGTH * c->scope.period));
}

/* The orders that refining goes by. */
static double OrderInSpace(const Case *c)
{
  return RefinesGrid(c) ? fmin((double)CaseInteger(c, order_x), WIDE_ORDER) : INFINITY;
}

static double LowestOrder(const Case *c)
{
  return fmin(OrderInSpace(c), CaseMayChoose(c, KEY_dt) ? (double)CaseInteger(c, order_t) : WIDE_ORDER);
}

/* Sets nx; a dt that the method allows on that grid, and that falls on the frames where that is cheap; and tol. */
static int ChooseAll(const Search *search, Case *c, double points, double dt, double tol, Ranges ranges)
{
  Try(Choose(c, KEY_nx, points));
  Method method  = CaseMethod(c);
  method.grid.nx = llround(points), method.tolerance = LOOSEST_TOL;
  const double t_end = CaseReal(c, t_end), frames = round(t_end / CaseReal(c, save_every)),
               speed = SystemWaveSpeed(method.coefficients, ranges);
  const double least =
      fmax(t_end / fmin(dt, CaseOps(c)->longest_step(&method, ranges)), COMPARISONS * (double)EstimatePeriod(&method));
  double multiple = (double)search->multiple;
  if (CaseGiven(c, save_every) && Divides(CaseReal(c, save_every), t_end) && frames <= least)
    while (fmod(multiple, frames) != 0 && multiple < (double)EstimatePeriod(&method) * least)
      multiple += (double)search->multiple;
  const double steps = CaseMayChoose(c, KEY_dt) ? multiple * ceil(least / multiple - 1e-9) : t_end / CaseReal(c, dt);
  const double off   = fmin(SHARE_FOR_TOL * CaseReal(c, accuracy) / steps, speed > 0 ? LOOSEST_TOL * speed : INFINITY);
  tol                = fmin(tol, off * LOOSEST_TOL / CaseOps(c)->step_error(&method, speed));
  if (isfinite(tol)) Try(Choose(c, KEY_tol, pow(10, floor(log10(fmax(tol, TIGHTEST_TOL))))));
  return Choose(c, KEY_dt, t_end / steps);
}

/* The fewest equal parts of t_end that have every jump of the forcing on an edge; 1 if there are none such. */
static int64_t Lattice(const ForcingScan *scan, double t_end)
{
  for (int64_t parts = 1; parts <= LATTICE_MOST; parts++) {
    int k = 0;
    while (k < scan->jumps && fabs(remainder(scan->jump[k], t_end / (double)parts)) < SAME_TIME * scan->panel) k++;
    if (k == scan->jumps) return parts;
  }
  return 1;
}

int SearchBegin(MPI_Comm comm, const Initial *initial, Case *c, double share, Search *search)
{
  const double target = CaseReal(c, accuracy), t_end = CaseReal(c, t_end);
  Unseen       data;
  ForcingScan  scan;
  int          ranks;

  MPI_Comm_size(comm, &ranks);
  Try(CaseResolveDomain(c));
  const double length = c->scope.period,
               given  = CaseGiven(c, h) ? round(length / CaseReal(c, h)) : (double)CaseInteger(c, nx);
  const double room   = RefinesGrid(c) ? MostPoints(c)
                        : given > 0    ? given
                                       : fmax(ceil(SHOWN_A_LENGTH * length), 16.0 * ranks);
  Require(room >= 1 && room < 1e15, FAULT_INPUT, "a grid of %g points cannot be used; change nx or max_nx", room);

  /* The best orders that leave the second twin enough points for its stencils, and the fewest points that do. */
  Method       method = CaseMethod(c);
  const Orders best   = CaseOps(c)->best_orders(&method);
  const bool   narrow =
      CaseReal(c, filter) > 0 || room / ranks < TWIN_RATIO_HIGH_ORDER * TWIN_RATIO_HIGH_ORDER * (2 * best.x + 4);
  Try(Choose(c, KEY_order_t, best.t));
  Try(Choose(c, KEY_order_x, narrow || CaseInteger(c, order_t) == 2 ? fmin(best.x, FILTERED_ORDER) : best.x));
  double points =
      RefinesGrid(c) ? fmin(fmax(ceil(length), 4.0 * ranks * (2 * (double)CaseInteger(c, order_x) + 4)), room) : room;

  /* Then the first grid that holds the initial data. */
  for (bool held = false; !held && !search->last;) {
    Try(UnseenInData(comm, initial, llround(points), true, share, &data));
    const double rounding = 1e-14 * fmax(RangeTop(data.ranges.of[U]), RangeTop(data.ranges.of[RHO]));
    held                  = !RefinesGrid(c) || SAFETY * (fmax(data.largest[U], data.largest[RHO]) - rounding) <= target;
    search->last          = !held && points >= room;
    if (!held) points = fmin(search->last ? ceil(SHOWN_A_LENGTH * length) + 64.0 * ranks : ceil(1.5 * points), room);
  }
  if (search->last)
    snprintf(search->shortfall, sizeof search->shortfall,
             "the initial data has a corner, a jump or a narrow feature near x = %.6g, which is still off by %.1e when "
             "max_nx is %.0f. Raise max_nx; or, if it has corners, %s",
             data.x, fmax(data.largest[U], data.largest[RHO]), room, MethodAdviceForRoughness(&method));
  search->state = search->last ? SEARCH_OUT_OF_REACH : SEARCH_ON;

  /* A hump of rho splits into two waves, each with half its height. The forcing needs a few steps for each change. */
  const double flow = sqrt(CoefficientsG(method.coefficients)) * (data.ranges.of[RHO][1] - data.ranges.of[RHO][0]) / 2;
  data.ranges.of[U][0] = fmin(data.ranges.of[U][0], -flow), data.ranges.of[U][1] = fmax(data.ranges.of[U][1], flow);
  method = CaseMethod(c), method.grid.nx = llround(points);
  Try(ForcingScanCreate(comm, &method, t_end, &scan));
  ForcingScanSteps(&scan, (Quadrature){0}, 0, t_end, 1, (double[FIELDS]){0});
  search->multiple = EstimatePeriod(&method) * Lattice(&scan, t_end);
  return ChooseAll(search, c, points, fmax(1 / scan.rate, scan.panel / COMPARISONS), INFINITY, data.ranges);
}

/* The most refinement that max_nx and the memory allow, with twins that take as much as the run. */
static double Room(Case *c, const Estimate *e, bool *by_memory)
{
  const Domain *domain  = e->run->domain;
  const double  bytes   = 2 * e->run->ops->cost(&e->run->method, domain->size).bytes / domain->size;
  const bool    in_time = e->verdict.cause == CAUSE_FORCING_IN_T;

  if (in_time && e->evidence.jump > 0 && CaseSteps(c) > LATTICE_MOST * EstimatePeriod(&e->run->method)) return 1;
  if (!RefinesGrid(c) || in_time) return CaseMayChoose(c, KEY_dt) ? INFINITY : 1;
  *by_memory = !(SAFETY * e->verdict.size <= e->target) && MemoryRequire(domain->comm, 2 * bytes, FAULT_INPUT, "it");
  return *by_memory ? 1 : pow(MostPoints(c) / (double)domain->grid.nx, OrderInSpace(c) / LowestOrder(c));
}

/* Names the key to blame, if the user fixed one that could be it. */
static void ExplainShortfall(Search *search, Case *c, const Estimate *e, double speed, Course course, bool by_memory)
{
  const Stepper *run  = e->run;
  const double   tols = (double)CaseSteps(c) * run->ops->step_error(&run->method, speed);
  const bool plain = e->verdict.cause == CAUSE_STEPS || e->verdict.cause == CAUSE_TOL || e->verdict.cause > CAUSE_ROUGH;
  Buffer     text  = {0};

  BufferPrint(&text, "with nx = %lld and dt = %.3g the error is ", (long long)CaseInteger(c, nx), CaseReal(c, dt));
  if (isnan(e->verdict.error[U])) BufferPrint(&text, "not known at t = %.6g: ", StepperTime(run));
  else
    BufferPrint(&text, "about %.1e at t = %.6g, and a run passes at %.1e: ", e->verdict.size, StepperTime(run),
                e->target / SAFETY);
  EstimateExplain(e, !plain || course == BEYOND_REFINING, &text);
  if (course == HORIZON && plain)
    BufferPrint(&text,
                ". It holds until t = %.6g, and each finer grid gains only a little time, as in a chaotic solution; "
                "use a shorter t_end",
                e->accurate_until);
  else if (course != BEYOND_REFINING && plain && !CaseMayChoose(c, KEY_tol) && SAFETY * tols > e->target)
    BufferPrint(&text, ". tol = %g is fixed, and could cause that; leave it open", CaseReal(c, tol));
  else if (course != BEYOND_REFINING && (!CaseMayChoose(c, KEY_dt) || (run->ops->on_grid && !RefinesGrid(c))))
    BufferPrint(&text, ". Leave %s open, so that it can be refined too", CaseMayChoose(c, KEY_dt) ? "nx" : "dt");
  else if (course == PAST_ROOM && by_memory) BufferPrint(&text, ". A finer grid does not fit in memory; add nodes");
  else if (course == PAST_ROOM && e->verdict.cause != CAUSE_FORCING_IN_T)
    BufferPrint(&text, ". It needs more points, and max_nx is %.0f", MostPoints(c));
  else if (course == NO_GAIN) BufferPrint(&text, ". Refining no longer helps");
  const bool slow = course == NO_GAIN || (course == PAST_ROOM && e->verdict.order < LowestOrder(c) / 2);
  if (slow && plain && MethodAdviceForRoughness(&run->method))
    BufferPrint(&text, "; if a wave breaks there, %s", MethodAdviceForRoughness(&run->method));
  snprintf(search->shortfall, sizeof search->shortfall, "%s", BufferText(&text));
  free(text.text);
}

bool SearchJudge(Search *search, Case *c, const Estimate *e, bool failed)
{
  const int64_t step  = e->run->counts.steps;
  const bool    ended = step == CaseSteps(c), extended = search->state == SEARCH_MET;
  bool          by_memory = false;

  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return false;
  search->next = failed ? (History){.factor = 2} : search->history;
  if (failed) return !extended && search->attempt < RETRIES && CaseMayChoose(c, KEY_dt);
  if (e->state != TWINS_NONE && (e->compared != step || step == e->started)) return false;

  Attempt attempt = {e->target, (double)CaseSteps(c) * CaseReal(c, dt), StepperTime(e->run), .order = LowestOrder(c)};
  attempt.until = e->accurate_until, attempt.risen = e->risen;
  attempt.speed       = SystemWaveSpeed(CaseCoefficients(c), e->ranges);
  attempt.ripple      = fmax(e->evidence.ripple[U], e->evidence.ripple[RHO]);
  attempt.room        = extended ? 1 : Room(c, e, &by_memory); /* a finished run is never replaced */
  const Course course = CourseOf(e->verdict, attempt, &search->next);
  if (course == GO_ON && ended) search->state = SEARCH_MET;
  if (course == GO_ON || course == REFINE) return course == REFINE;

  ExplainShortfall(search, c, e, attempt.speed, extended ? BEYOND_REFINING : course, by_memory);
  search->state = SEARCH_OUT_OF_REACH;
  /* The run is finished on the last grid that was worth its cost. */
  search->last = !ended && !extended && search->next.wasted > 0;
  search->next = (History){.factor = exp(-search->next.wasted)};
  return search->last;
}

/* The factor is for the lowest order. A higher one needs less to gain as much. */
int SearchNext(Search *search, Case *c, const Estimate *e)
{
  const double factor = search->next.factor, order = LowestOrder(c), nx = (double)CaseInteger(c, nx);
  const bool   in_time = e->verdict.cause == CAUSE_FORCING_IN_T;
  const double points =
      RefinesGrid(c) && !in_time ? fmin(ceil(nx * pow(factor, order / OrderInSpace(c))), MostPoints(c)) : nx;
  const double dt = CaseReal(c, dt) / (in_time ? factor : pow(factor, order / (double)CaseInteger(c, order_t)));

  search->attempt++;
  search->history = search->next;
  return ChooseAll(search, c, points, dt, RefinesGrid(c) ? INFINITY : CaseReal(c, tol) / factor, e->ranges);
}

void SearchResume(Search *search, const Method *method, bool was_met, bool again)
{
  if (search->last) search->state = SEARCH_OUT_OF_REACH;
  else if (was_met && search->state == SEARCH_ON) search->state = SEARCH_MET;
  if (!again || search->state != SEARCH_ON) return;
  search->multiple    = EstimatePeriod(method);
  search->next.factor = 1;
}
