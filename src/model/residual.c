/* The residual of a step's system, and the energy that the step adds. */
#include "model/step.h"

enum { CHUNK = 256, GHOSTS = MAX_REACH, PADDED = CHUNK + 2 * GHOSTS };

/* Stage j's values at n points from `start`, and at their ghost points. */
static void StageValues(const Step *step, int j, ptrdiff_t start, ptrdiff_t n, const double *z, double *v, double *r)
{
  const ptrdiff_t unknowns = StepUnknowns(step);
  const ptrdiff_t ghosts   = StepGhosts(step);
  const double   *old      = step->old + FIELDS * start;

  z += start * unknowns + (ptrdiff_t)FIELDS * j;
  for (ptrdiff_t i = -ghosts; i < n + ghosts; i++) {
    v[i] = old[FIELDS * i + U] + z[i * unknowns + U];
    r[i] = old[FIELDS * i + RHO] + z[i * unknowns + RHO];
  }
}

/* What an open system adds to the left of each equation: (I - D2) K_u v - forcing_u, and K_rho r - forcing_rho. */
static void OpenTerms(const Step *step, int j, ptrdiff_t start, ptrdiff_t n, const double *v, const double *r,
                      double terms[FIELDS][CHUNK])
{
  const Model m             = step->model;
  double      space[PADDED] = {0};
  double     *lost          = space + GHOSTS;

  LossAdd(&m.loss[U], 1, 1, n + (ptrdiff_t)2 * m.radius, v - m.radius, lost - m.radius);
  WITH_RADIUS(m.radius, for (ptrdiff_t i = 0; i < n; i++) terms[U][i] = lost[i] - D2(&m, RADIUS, lost + i, 1))
  for (ptrdiff_t i = 0; i < n; i++) terms[RHO][i] = 0;
  LossAdd(&m.loss[RHO], 1, 1, n, r, terms[RHO]);
  if (!step->forcing) return;
  for (ptrdiff_t i = 0; i < n; i++)
    for (int f = 0; f < FIELDS; f++)
      terms[f][i] -= step->forcing[(start + i) * StepUnknowns(step) + (ptrdiff_t)FIELDS * j + f];
}

/* Adds stage j's share to the residual at n points from `start`. */
SPECIALISED void AddStage(const Step *step, int radius, int j, ptrdiff_t start, ptrdiff_t n, const double *z,
                          double *residual)
{
  const Model     m        = step->model;
  const ptrdiff_t unknowns = StepUnknowns(step);
  const bool      frozen   = step->form == FORM_FROZEN;
  double          space[5][PADDED], terms[CHUNK], open[FIELDS][CHUNK];
  double         *v    = space[0] + GHOSTS;
  double         *r    = space[1] + GHOSTS;
  double         *flux = space[2] + GHOSTS;
  double         *a    = frozen ? space[3] + GHOSTS : v;
  double         *b    = frozen ? space[4] + GHOSTS : r;

  StageValues(step, j, start, n, z, v, r);
  if (StepIsOpen(step)) OpenTerms(step, j, start, n, v, r, open);
  z += start * unknowns + (ptrdiff_t)FIELDS * j;
  residual += start * unknowns;
  for (ptrdiff_t i = (ptrdiff_t)-2 * radius; i < n + (ptrdiff_t)2 * radius; i++) {
    if (frozen) {
      a[i] = step->frozen[FIELDS * (start + i) + U];
      b[i] = step->frozen[FIELDS * (start + i) + RHO];
    }
    flux[i] = b[i] * v[i];
  }
  MomentumTermsOf(&m, step->form, 1, n, (Stage){v, r, a, b}, terms);

  for (int stage = 0; stage < step->gauss.stages; stage++) {
    const double weight = step->gauss.a[stage][j];
    for (ptrdiff_t i = 0; i < n; i++) {
      double       *f   = residual + i * unknowns + (ptrdiff_t)FIELDS * stage;
      const double *own = z + i * unknowns;
      f[U] += weight * terms[i] + (stage == j ? own[U] - D2(&m, radius, own + U, unknowns) : 0);
      f[RHO] += weight * D1(&m, radius, flux + i, 1) + (stage == j ? own[RHO] : 0);
    }
    if (!StepIsOpen(step)) continue;
    for (ptrdiff_t i = 0; i < n; i++)
      for (int f = 0; f < FIELDS; f++) residual[i * unknowns + (ptrdiff_t)FIELDS * stage + f] += weight * open[f][i];
  }
}

void StepResidual(const Step *step, ptrdiff_t count, const double *z, double *residual)
{
  const ptrdiff_t unknowns = StepUnknowns(step);

  for (ptrdiff_t start = 0; start < count; start += CHUNK) {
    const ptrdiff_t n = count - start < CHUNK ? count - start : CHUNK;
    for (ptrdiff_t i = start * unknowns; i < (start + n) * unknowns; i++) residual[i] = 0;
    for (int j = 0; j < step->gauss.stages; j++)
      WITH_RADIUS(step->model.radius, AddStage(step, RADIUS, j, start, n, z, residual))
  }
}

/* -h sum_j b_j dt [(v, its open terms) + g (r, its open terms)] */
double StepEnergyAdded(const Step *step, ptrdiff_t count, const double *z)
{
  double  space[FIELDS][PADDED] = {{0}};
  double  open[FIELDS][CHUNK]   = {{0}};
  double *v                     = space[U] + GHOSTS;
  double *r                     = space[RHO] + GHOSTS;
  double  total                 = 0;

  for (ptrdiff_t start = 0; start < count; start += CHUNK)
    for (int j = 0; j < step->gauss.stages; j++) {
      const ptrdiff_t n     = count - start < CHUNK ? count - start : CHUNK;
      double          power = 0;
      StageValues(step, j, start, n, z, v, r);
      OpenTerms(step, j, start, n, v, r, open);
#pragma omp simd reduction(+ : power)
      for (ptrdiff_t i = 0; i < n; i++) power += v[i] * open[U][i] + step->model.g * r[i] * open[RHO][i];
      total -= step->model.h * step->gauss.quadrature[j] * power;
    }
  return total;
}
