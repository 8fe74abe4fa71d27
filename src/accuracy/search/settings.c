#include "accuracy/search/settings.h"

#include "case/resolve.h"
#include "grid/transfer.h"

/* The default of max_nx: so many points for each length alpha, or in all. */
enum { MOST_A_LENGTH = 500, MOST_AT_LEAST = 20000 };

/* Points for each length alpha that show a solution which no grid will converge, or one that has no grid. */
enum { SHOWN_A_LENGTH = 20 };

/* Wider stencils show about this order on the grids that they are used on. */
enum { WIDE_ORDER = 8 };

/* A filter needs stencils this narrow past breaking. */
enum { FILTERED_ORDER = 4 };

/* The grids that are tried for the first attempt grow by this factor. */
static const double GROWTH = 1.25;

/* The first twin's tol, which the bound measures, may cause this share of the target. */
static const double SHARE_FOR_TOL = 0.3;

/* A step on a grid may be off by this share of the speed, which keeps the invariants. */
static const double LOOSEST_TOL = 5e-11;

/* No iteration gets below this. */
static const double TIGHTEST_TOL = 1e-15;

/* The errors in time and in space are about alike at these Courant numbers, for the orders 2 to 8 in time. */
static const double COURANT[MAX_STAGES] = {0.3, 0.7, 1.4, 4};

static void Choose(Case *c, KeyId id, double value)
{
  if (CaseMayChoose(c, id)) CaseChoose(c, id, value);
}

/* The points that give each length alpha so many. Rounding in the units must not add one. */
static double PointsFor(const Case *c, double points_a_length)
{
  return ceil(points_a_length * c->scope.period / CaseReal(c, alpha) * (1 - 1e-12));
}

bool SettingsRefineGrid(const Case *c)
{
  return CaseMayChoose(c, KEY_nx) && CaseOps(c)->on_grid;
}

double SettingsMostPoints(const Case *c)
{
  if (CaseHas(c, max_nx)) return (double)CaseInteger(c, max_nx);
  return fmax(MOST_AT_LEAST, PointsFor(c, MOST_A_LENGTH));
}

double SettingsOrderInSpace(const Case *c)
{
  return SettingsRefineGrid(c) ? fmin((double)CaseInteger(c, order_x), WIDE_ORDER) : INFINITY;
}

double SettingsLowestOrder(const Case *c)
{
  const double in_time = CaseMayChoose(c, KEY_dt) ? (double)CaseInteger(c, order_t) : WIDE_ORDER;

  return fmin(SettingsOrderInSpace(c), in_time);
}

/* ---- Any attempt ---- */

/* The least multiple of `multiple` that the frames divide too, unless that is far more than the steps needed. */
static double FitFrames(const Case *c, double multiple, double needed, double period)
{
  const double t_end  = CaseReal(c, t_end);
  const double frames = round(t_end / CaseReal(c, save_every));
  double       fitted = multiple;

  if (!CaseGiven(c, save_every) || !Divides(CaseReal(c, save_every), t_end) || frames > period * needed)
    return multiple;
  while (fmod(fitted, frames) != 0 && fitted < period * needed) fitted += multiple;
  return fmod(fitted, frames) == 0 ? fitted : multiple;
}

static double StepsFor(const Case *c, const Method *method, Wish wish)
{
  const double t_end = CaseReal(c, t_end);

  if (!CaseMayChoose(c, KEY_dt)) return t_end / CaseReal(c, dt);
  const double period   = (double)TwinsPeriod(method);
  const double needed   = fmax(t_end / fmin(wish.dt, CaseOps(c)->longest_step(method, wish.ranges)), period);
  const double multiple = FitFrames(c, (double)wish.multiple, needed, period);
  return multiple * ceil(needed / multiple - 1e-9);
}

/* A power of ten; infinite for a method that has no use for tol. */
static double TolFor(const Case *c, Method method, Wish wish, double steps)
{
  const StepperOps *ops   = CaseOps(c);
  const double      speed = SystemWaveSpeed(method.coefficients, wish.ranges);

  method.tolerance = LOOSEST_TOL;
  Method twin      = method;
  ops->coarsen(&twin);
  const double twins_error = steps / twin.coarseness * ops->step_error(&twin, speed);
  if (twins_error == 0) return INFINITY;
  double tol = fmin(wish.tol, LOOSEST_TOL * SHARE_FOR_TOL * CaseReal(c, accuracy) / twins_error);
  if (ops->on_grid && speed > 0) tol = fmin(tol, LOOSEST_TOL * speed);
  return pow(10, floor(log10(fmax(tol, TIGHTEST_TOL))));
}

/* More ranks than an earlier launch had may need more points for the twins. */
void SettingsChoose(Case *c, Wish wish)
{
  Method method = CaseMethod(c);

  if (CaseMayChoose(c, KEY_nx)) {
    const double least = fmin((double)(TwinsLeastPoints(&method) * wish.ranks), SettingsMostPoints(c));
    wish.points        = fmax(wish.points, least);
  }
  Choose(c, KEY_nx, wish.points);
  method.grid.nx     = llround(wish.points);
  const double steps = StepsFor(c, &method, wish);
  const double tol   = TolFor(c, method, wish, steps);
  if (isfinite(tol)) Choose(c, KEY_tol, tol);
  Choose(c, KEY_dt, CaseReal(c, t_end) / steps);
}

/* ---- The first attempt ---- */

/* The most points that it may have. */
static double RoomForPoints(const Case *c, int ranks)
{
  const double length = c->scope.period;

  if (SettingsRefineGrid(c)) return SettingsMostPoints(c);
  if (CaseGiven(c, h)) return round(length / CaseReal(c, h));
  if (CaseInteger(c, nx) > 0) return (double)CaseInteger(c, nx);
  return fmax(PointsFor(c, SHOWN_A_LENGTH), 16.0 * ranks);
}

/* The best orders that leave the twins enough points for their stencils. */
static void ChooseOrders(Case *c, double points_a_rank)
{
  Method       method = CaseMethod(c);
  const Orders best   = CaseOps(c)->best_orders(&method);

  Choose(c, KEY_order_t, best.t);
  method.order_x = best.x;
  method.order_t = (int)CaseInteger(c, order_t);

  const bool is_cramped = points_a_rank < (double)TwinsLeastPoints(&method);
  const bool is_narrow  = CaseReal(c, filter) > 0 || is_cramped || method.order_t == 2;
  Choose(c, KEY_order_x, is_narrow ? fmin(best.x, FILTERED_ORDER) : best.x);
}

static bool Holds(const Case *c, const Unseen *data)
{
  const double rounding = 1e-14 * fmax(RangeTop(data->ranges.of[U]), RangeTop(data->ranges.of[RHO]));

  return SAFETY * (fmax(data->largest[U], data->largest[RHO]) - rounding) <= CaseReal(c, accuracy);
}

/* The coarsest grid from `least` to `room` points on which interpolation of the scheme's order, or of a wide stencil's,
 * holds the data to the target. The first scan has a point in each length alpha, so that no wave on a long domain
 * escapes it. An attempt that is too coarse fails early, and shows what dt and h each need. One that is too fine is
 * never replaced. */
static int FindFirstGrid(MPI_Comm comm, const Initial *initial, double share, double least, double room, double *points,
                         Unseen *data)
{
  const Case *c     = initial->keys;
  const int   nodes = (int)PetscMax(CaseInteger(c, order_x), (int64_t)WIDE_ORDER);

  *points = fmin(fmax(PointsFor(c, 1), least), room);
  Try(UnseenByStencil(comm, initial, llround(*points), nodes, share, data));
  while (Holds(c, data) && *points > least) {
    *points = fmax(ceil(*points / 2), least);
    Try(UnseenByStencil(comm, initial, llround(*points), nodes, share, data));
  }
  while (!Holds(c, data) && *points < room) {
    *points = fmin(ceil(GROWTH * *points), room);
    Try(UnseenByStencil(comm, initial, llround(*points), nodes, share, data));
  }
  return 0;
}

static bool FallOnEdges(const ForcingScan *scan, bool jumps_only, double spacing)
{
  for (int k = 0; k < scan->breaks; k++) {
    const Break found = scan->break_at[k];
    if ((found.is_jump || !jumps_only) && !ForcingScanIsOnEdge(scan, found, spacing)) return false;
  }
  return true;
}

/* The fewest equal parts of t_end, up to `most`, that have the breaks on their edges; 0 if there are none such. */
static int64_t Lattice(const ForcingScan *scan, bool jumps_only, double t_end, int64_t most)
{
  for (int64_t parts = 1; parts <= most; parts++)
    if (FallOnEdges(scan, jumps_only, t_end / (double)parts)) return parts;
  return 0;
}

/* Within a step, a jump of the forcing converges at order 1 and a corner at order 2. So a lattice for the corners is
 * worth only the square root of the steps. */
static void WishForForcing(const Method *method, double t_end, Wish *wish)
{
  ForcingScan scan;

  ForcingScanCreate(method, t_end, &scan);
  int64_t parts = Lattice(&scan, false, t_end, (int64_t)sqrt(LATTICE_MOST));
  if (!parts) parts = Lattice(&scan, true, t_end, LATTICE_MOST);
  wish->multiple = scan.breaks && parts ? TwinsPeriod(method) * parts : 1;
  wish->dt       = fmin(wish->dt, fmax(1 / scan.rate, scan.panel / 4));
}

int SettingsFirst(MPI_Comm comm, int ranks, const Initial *initial, Case *c, double share, Wish *wish,
                  Buffer *shortfall)
{
  const double length = c->scope.period;
  Unseen       data;

  *wish             = (Wish){.dt = INFINITY, .tol = INFINITY, .ranks = ranks};
  const double room = RoomForPoints(c, wish->ranks);
  Require(room >= 1 && room < 1e15, FAULT_INPUT, "a grid of %g points cannot be used; change nx or max_nx", room);
  ChooseOrders(c, room / wish->ranks);

  Method       method = CaseMethod(c);
  const double least  = SettingsRefineGrid(c) ? (double)(TwinsLeastPoints(&method) * wish->ranks) : room;
  Try(FindFirstGrid(comm, initial, share, least, room, &wish->points, &data));
  if (SettingsRefineGrid(c) && !Holds(c, &data))
    Try(UnseenByStencil(comm, initial, llround(room), 2 * TRANSFER_GHOSTS, share, &data));
  if (SettingsRefineGrid(c) && !Holds(c, &data)) {
    BufferPrint(
        shortfall,
        "the initial data has a corner, a jump or a narrow feature near x = %.6g, which is still off by %.1e when "
        "max_nx is %.0f. Raise max_nx; or, if it has corners, %s",
        data.x, fmax(data.largest[U], data.largest[RHO]), room, MethodAdviceForRoughness(&method));
    wish->points = fmin(PointsFor(c, SHOWN_A_LENGTH) + 64.0 * wish->ranks, room);
  }

  wish->ranges = data.ranges;
  if (CaseOps(c)->on_grid)
    wish->dt =
        COURANT[method.order_t / 2 - 1] * length / wish->points / SystemWaveSpeed(method.coefficients, wish->ranges);
  WishForForcing(&method, CaseReal(c, t_end), wish);
  return 0;
}
