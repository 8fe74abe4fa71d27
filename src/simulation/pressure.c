#include "simulation/pressure.h"

#include "model/system.h"

enum { REACH = PRESSURE_REACH };

enum { SOURCE, MODE, ARRAYS };

int PressureCreate(Patch *patch, Pressure *pressure)
{
  const Stepper *stepper = patch->stepper;
  Domain        *domain  = stepper->domain;
  const Lanes    lanes   = LanesCut(domain->count);

  pressure->patch   = patch;
  pressure->model   = ModelCreate(stepper->method.coefficients, stepper->model.h, 2 * MAX_RADIUS);
  pressure->inverse = InverseCreate(&pressure->model);
  PetscCall(HelmholtzCreate(KernelsFind(stepper->vector_unit)->lone_recursion, &pressure->inverse.green, lanes, domain,
                            &pressure->helmholtz));
  PetscCall(HaloCreate(domain, REACH, &pressure->halo));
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
static void FormSource(const Pressure *pressure, double *restrict source)
{
  const Model     m     = pressure->model;
  const Patch    *patch = pressure->patch;
  const double   *u     = PatchField(patch, U);
  const double   *rho   = PatchField(patch, RHO);
  const ptrdiff_t end   = patch->count + REACH;

  for (ptrdiff_t i = -REACH; i < end; i++) source[i] = SystemPressure(&m, u[i], Slope(&m, u + i), rho[i]);
  if (m.omega != 0)
    for (ptrdiff_t i = -REACH; i < end; i++)
      source[i] -= SystemTurning(&m, Slope(&m, u + i), D2(&m, MAX_RADIUS, u + i, 1), rho[i], Slope(&m, rho + i));
  if (patch->stepper->method.forcing.at) SubtractForcing(patch, &m, source);
}

/* Moves the source of the loaded patch into the lanes. */
static void StoreSource(Pressure *pressure, const double *source)
{
  const Lanes  lanes  = pressure->helmholtz.lanes;
  const Patch *patch  = pressure->patch;
  double      *stored = ArraysAt(&pressure->arrays, SOURCE);

  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t first = LanesStart(lanes, lane);
    const ptrdiff_t end   = PetscMin(LanesStart(lanes, lane + 1), patch->start + patch->count);
    for (ptrdiff_t point = PetscMax(first, patch->start); point < end; point++)
      stored[LANES * (point - first) + lane] = source[point - patch->start];
  }
}

/* At a point of the piece, or up to REACH beyond it. */
static double ModeAt(const Pressure *pressure, ptrdiff_t point)
{
  const Lanes lanes = pressure->helmholtz.lanes;

  if (point < 0) return pressure->halo.in[LEFT][REACH + point];
  if (point >= lanes.points) return pressure->halo.in[RIGHT][point - lanes.points];
  return ArraysAt(&pressure->arrays, MODE)[LanesIndex(lanes, point)];
}

int PressureRenew(Pressure *pressure)
{
  double *const source                         = ArraysAt(&pressure->arrays, SOURCE);
  double *const mode                           = ArraysAt(&pressure->arrays, MODE);
  double        room[PATCH_POINTS + 2 * REACH] = {0};

  for (ptrdiff_t start = 0; PatchLoad(pressure->patch, start); start += PATCH_POINTS) {
    FormSource(pressure, room + REACH);
    StoreSource(pressure, room + REACH);
  }
  PetscCall(HelmholtzSolve(&pressure->helmholtz, 1, &source, &mode));
  for (ptrdiff_t i = 0; i < REACH; i++) {
    pressure->halo.out[LEFT][i]  = ModeAt(pressure, i);
    pressure->halo.out[RIGHT][i] = ModeAt(pressure, pressure->helmholtz.lanes.points - REACH + i);
  }
  PetscCall(HaloBegin(&pressure->halo));
  return HaloEnd(&pressure->halo);
}

void PressureOnPatch(const Pressure *pressure, double *restrict out)
{
  const double   *stencil                        = pressure->inverse.local;
  const ptrdiff_t end                            = pressure->patch->count + REACH;
  double          room[PATCH_POINTS + 2 * REACH] = {0};
  double         *source                         = room + REACH;

  FormSource(pressure, source);
  for (ptrdiff_t i = -REACH; i < end; i++) out[i] = ModeAt(pressure, pressure->patch->start + i);
  for (ptrdiff_t i = MAX_RADIUS - 1 - REACH; i <= end - MAX_RADIUS; i++) {
    double sum = stencil[0] * source[i];
    for (int k = 1; k < MAX_RADIUS; k++) sum += stencil[k] * (source[i + k] + source[i - k]);
    out[i] += sum;
  }
}
