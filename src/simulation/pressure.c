#include "simulation/pressure.h"

#include "model/system.h"

enum { REACH = PRESSURE_REACH };

enum { SOURCE, MODE, ARRAYS };

int PressureCreate(Patch *patch, Pressure *pressure)
{
  const Stepper *stepper = patch->stepper;
  Domain        *domain  = stepper->domain;

  pressure->patch   = patch;
  pressure->model   = ModelCreate(stepper->method.coefficients, stepper->model.h, 2 * MAX_RADIUS);
  pressure->inverse = InverseCreate(&pressure->model);

  /* Messages hardly matter here, so this plans as for one rank. */
  const WindowNeeds needs   = {.overlap = GreenReach(&pressure->inverse.green, 0) + REACH, .cached = CACHED_POINTS};
  const Windows     windows = WindowsPlan(needs, 1, domain->least, domain->count);
  const Lanes       lanes   = LanesCut(windows.points);
  pressure->windows         = windows;
  PetscCall(HelmholtzCreate(KernelsFind(stepper->vector_unit)->lone_recursion, &pressure->inverse.green, lanes,
                            windows.joined ? domain : NULL, &pressure->helmholtz));
  PetscCall(HaloCreate(domain, windows.joined ? REACH : windows.overlap, &pressure->halo));
  return Agree(domain->comm,
               ArraysCreate(ARRAYS, LANES * LanesHeight(lanes), (size_t)LANES * ROW_GROUP, &pressure->arrays));
}

void PressureDestroy(Pressure *pressure)
{
  HaloDestroy(&pressure->halo);
  ArraysDestroy(&pressure->arrays);
}

static double Slope(const Model *m, const double *f)
{
  return D1(m, MAX_RADIUS, f, 1);
}

/* Where the forcing is not finite, neither are the speeds. */
static void SubtractForcing(const Patch *patch, const Model *m, double *source)
{
  const Stepper  *stepper = patch->stepper;
  const int64_t   first   = stepper->domain->first + patch->start - PATCH_GHOSTS;
  const ptrdiff_t count   = patch->count + (ptrdiff_t)2 * PATCH_GHOSTS;
  double          forcing[FIELDS][PATCH_POINTS + 2 * PATCH_GHOSTS];

  ForcingFill(&stepper->method.forcing, stepper->domain->grid, first, count, StepperTime(stepper),
              (ForcingTarget){{forcing[U], forcing[RHO]}, 1});
  for (ptrdiff_t i = -REACH; i < patch->count + REACH; i++)
    source[i] -= m->alpha * m->alpha * Slope(m, forcing[U] + PATCH_GHOSTS + i);
}

/* S, on the patch and REACH points beyond each end. */
static void FormSource(const Pressure *pressure, const Patch *patch, double *restrict source)
{
  const Model     m   = pressure->model;
  const double   *u   = PatchField(patch, U);
  const double   *rho = PatchField(patch, RHO);
  const ptrdiff_t end = patch->count + REACH;

  for (ptrdiff_t i = -REACH; i < end; i++) source[i] = SystemPressure(&m, u[i], Slope(&m, u + i), rho[i]);
  if (m.omega != 0)
    for (ptrdiff_t i = -REACH; i < end; i++)
      source[i] -= SystemTurning(&m, Slope(&m, u + i), D2(&m, MAX_RADIUS, u + i, 1), rho[i], Slope(&m, rho + i));
  if (patch->stepper->method.forcing.at) SubtractForcing(patch, &m, source);
}

/* Moves S at `count` points from `start` into the lanes, as far as those hold them. */
static void StoreSource(Pressure *pressure, ptrdiff_t start, ptrdiff_t count, const double *source)
{
  const Lanes lanes  = pressure->helmholtz.lanes;
  double     *stored = ArraysAt(&pressure->arrays, SOURCE);

  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t first = pressure->origin + LanesStart(lanes, lane);
    const ptrdiff_t end   = PetscMin(pressure->origin + LanesStart(lanes, lane + 1), start + count);
    for (ptrdiff_t point = PetscMax(first, start); point < end; point++)
      stored[LANES * (point - first) + lane] = source[point - start];
  }
}

/* Moves the lanes to begin at `origin`, and gives them S at this rank's own points. Patches must begin at multiples of
 * their length. */
static void LoadSource(Pressure *pressure, ptrdiff_t origin)
{
  const ptrdiff_t first                          = PetscMax(origin, 0) / PATCH_POINTS * PATCH_POINTS;
  const ptrdiff_t end                            = origin + pressure->windows.points;
  Patch           patch                          = *pressure->patch; /* a copy, so that the caller's stays loaded */
  double          room[PATCH_POINTS + 2 * REACH] = {0};

  pressure->origin = origin;
  for (ptrdiff_t start = first; start < end && PatchLoad(&patch, start); start += PATCH_POINTS) {
    FormSource(pressure, &patch, room + REACH);
    StoreSource(pressure, start, patch.count, room + REACH);
  }
}

static int Solve(Pressure *pressure)
{
  double *const source = ArraysAt(&pressure->arrays, SOURCE);
  double *const mode   = ArraysAt(&pressure->arrays, MODE);

  return HelmholtzSolve(&pressure->helmholtz, 1, &source, &mode);
}

/* Solves the window whose overlap ends at `start`, or else the last one. */
static void SolveWindow(Pressure *pressure, ptrdiff_t start)
{
  const Windows   windows = pressure->windows;
  const ptrdiff_t piece   = pressure->patch->stepper->domain->count;

  LoadSource(pressure, PetscMin(start - windows.overlap, piece + windows.overlap - windows.points));
  StoreSource(pressure, -windows.overlap, windows.overlap, pressure->halo.in[LEFT]);
  StoreSource(pressure, piece, windows.overlap, pressure->halo.in[RIGHT]);
  Solve(pressure); /* it sends no message, and so cannot fail */
  pressure->solved = pressure->origin + windows.points - windows.overlap;
}

/* At a point that the lanes hold. */
static double ValueAt(const Pressure *pressure, int array, ptrdiff_t point)
{
  return ArraysAt(&pressure->arrays, array)[LanesIndex(pressure->helmholtz.lanes, point - pressure->origin)];
}

/* At a solved point, or up to REACH beyond those. */
static double ModeAt(const Pressure *pressure, ptrdiff_t point)
{
  const Windows windows = pressure->windows;

  if (windows.joined && point < 0) return pressure->halo.in[LEFT][REACH + point];
  if (windows.joined && point >= windows.points) return pressure->halo.in[RIGHT][point - windows.points];
  return ValueAt(pressure, MODE, point);
}

int PressureRenew(Pressure *pressure)
{
  const bool      is_block = pressure->windows.joined;
  const int       sent     = is_block ? MODE : SOURCE;
  const ptrdiff_t piece    = pressure->patch->stepper->domain->count;
  Halo           *halo     = &pressure->halo;

  pressure->solved = is_block ? piece : 0;
  LoadSource(pressure, 0);
  if (is_block) PetscCall(Solve(pressure));
  for (ptrdiff_t i = 0; i < halo->length; i++) halo->out[LEFT][i] = ValueAt(pressure, sent, i);
  if (!is_block) LoadSource(pressure, piece - pressure->windows.points);
  for (ptrdiff_t i = 0; i < halo->length; i++) halo->out[RIGHT][i] = ValueAt(pressure, sent, piece - halo->length + i);
  PetscCall(HaloBegin(halo));
  return HaloEnd(halo);
}

void PressureOnPatch(Pressure *pressure, double *restrict out)
{
  const Patch    *patch                          = pressure->patch;
  const double   *stencil                        = pressure->inverse.local;
  const ptrdiff_t end                            = patch->count + REACH;
  double          room[PATCH_POINTS + 2 * REACH] = {0};
  double         *source                         = room + REACH;

  if (patch->start + patch->count > pressure->solved) SolveWindow(pressure, patch->start);
  FormSource(pressure, patch, source);
  for (ptrdiff_t i = -REACH; i < end; i++) out[i] = ModeAt(pressure, patch->start + i);
  for (ptrdiff_t i = MAX_RADIUS - 1 - REACH; i <= end - MAX_RADIUS; i++) {
    double sum = stencil[0] * source[i];
    for (int k = 1; k < MAX_RADIUS; k++) sum += stencil[k] * (source[i + k] + source[i - k]);
    out[i] += sum;
  }
}
