#include "simulation/pressure.h"

#include "model/system.h"

enum { REACH = PRESSURE_REACH };

static ptrdiff_t Patches(const Domain *domain)
{
  return (domain->count + PATCH_POINTS - 1) / PATCH_POINTS;
}

int PressureCreate(Patch *patch, Pressure *pressure)
{
  const Stepper *stepper = patch->stepper;
  Domain        *domain  = stepper->domain;

  pressure->patch   = patch;
  pressure->model   = ModelCreate(stepper->method.coefficients, stepper->model.h, 2 * MAX_RADIUS);
  pressure->inverse = InverseCreate(&pressure->model);
  PetscCall(RingCreate(domain, &pressure->inverse.green, &pressure->ring));
  return Agree(domain->comm, ArraysCreate(SIDES, (size_t)Patches(domain), 0, &pressure->carries));
}

void PressureDestroy(Pressure *pressure)
{
  ArraysDestroy(&pressure->carries);
}

static double Root(const Pressure *pressure)
{
  return creal(pressure->inverse.green.root[0]);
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

/* Stores what each patch alone sends to each side, and gives what the whole piece does. A recursion starts REACH points
 * before its patch, so each sum is over the patch's points moved back by that much. */
static void SumPatches(Pressure *pressure, double complex leaving[SIDES])
{
  const double root                           = Root(pressure);
  double       room[PATCH_POINTS + 2 * REACH] = {0};
  double      *source                         = room + REACH;
  double       to_left                        = 0;
  double       to_right                       = 0;

  for (ptrdiff_t start = 0; PatchLoad(pressure->patch, start); start += PATCH_POINTS) {
    const ptrdiff_t count     = pressure->patch->count;
    double          rightward = 0;
    double          leftward  = 0;
    FormSource(pressure, source);
    for (ptrdiff_t i = 0; i < count; i++) {
      rightward = root * rightward + source[i - REACH];
      leftward  = root * leftward + source[count - 1 - i + REACH];
    }
    ArraysAt(&pressure->carries, RIGHT)[start / PATCH_POINTS] = rightward;
    ArraysAt(&pressure->carries, LEFT)[start / PATCH_POINTS]  = leftward;
    to_right                                                  = pow(root, (double)count) * to_right + rightward;
    to_left += pow(root, (double)start) * leftward;
  }
  leaving[LEFT]  = to_left;
  leaving[RIGHT] = to_right;
}

/* Replaces what each patch sends in one direction by what enters it, from the carry that enters the piece. */
static void ChainPatches(Pressure *pressure, int direction, double carry)
{
  const Domain   *domain  = pressure->ring.domain;
  const ptrdiff_t patches = Patches(domain);
  double         *carries = ArraysAt(&pressure->carries, direction);

  for (ptrdiff_t k = 0; k < patches; k++) {
    const ptrdiff_t index  = direction == RIGHT ? k : patches - 1 - k;
    const ptrdiff_t points = PetscMin(domain->count - index * PATCH_POINTS, (ptrdiff_t)PATCH_POINTS);
    const double    own    = carries[index];
    carries[index]         = carry;
    carry                  = pow(Root(pressure), (double)points) * carry + own;
  }
}

int PressureRenew(Pressure *pressure)
{
  double complex leaving[SIDES], entering[SIDES];

  SumPatches(pressure, leaving);
  PetscCall(RingJoin(&pressure->ring, 1, leaving, entering));
  ChainPatches(pressure, RIGHT, creal(entering[LEFT]));
  ChainPatches(pressure, LEFT, creal(entering[RIGHT]));
  return 0;
}

void PressureOnPatch(const Pressure *pressure, double *restrict out)
{
  const double    root                           = Root(pressure);
  const double    weight                         = creal(pressure->inverse.green.weight[0]);
  const double   *stencil                        = pressure->inverse.local;
  const ptrdiff_t index                          = pressure->patch->start / PATCH_POINTS;
  const ptrdiff_t end                            = pressure->patch->count + REACH;
  double          rightward                      = ArraysAt(&pressure->carries, RIGHT)[index];
  double          leftward                       = ArraysAt(&pressure->carries, LEFT)[index];
  double          room[PATCH_POINTS + 2 * REACH] = {0};
  double         *source                         = room + REACH;

  FormSource(pressure, source);
  for (ptrdiff_t i = -REACH; i < end; i++) {
    rightward = root * rightward + source[i];
    out[i]    = weight * rightward;
  }
  for (ptrdiff_t i = end - 1; i >= -REACH; i--) {
    out[i] += weight * root * leftward;
    leftward = root * leftward + source[i];
  }
  for (ptrdiff_t i = MAX_RADIUS - 1 - REACH; i <= end - MAX_RADIUS; i++) {
    double sum = stencil[0] * source[i];
    for (int k = 1; k < MAX_RADIUS; k++) sum += stencil[k] * (source[i + k] + source[i - k]);
    out[i] += sum;
  }
}
