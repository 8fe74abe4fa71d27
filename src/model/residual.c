#include "model/step.h"

enum { CHUNK = 256, GHOSTS = 2 * MAX_RADIUS, PADDED = CHUNK + 2 * GHOSTS };

/* Adds stage j's share to the residual at n points from `start`. */
SPECIALISED void AddStage(const Step *step, int radius, int j, ptrdiff_t start, ptrdiff_t n, const double *z,
                          double *residual)
{
  const Model     m        = step->model;
  const ptrdiff_t unknowns = StepUnknowns(step);
  const bool      frozen   = step->form == FORM_FROZEN;
  double          space[5][PADDED], terms[CHUNK];
  double         *v = space[0] + GHOSTS, *r = space[1] + GHOSTS, *flux = space[2] + GHOSTS;
  double         *a = frozen ? space[3] + GHOSTS : v, *b = frozen ? space[4] + GHOSTS : r;

  z += start * unknowns + (ptrdiff_t)FIELDS * j;
  residual += start * unknowns;
  for (ptrdiff_t i = (ptrdiff_t)-2 * radius; i < n + (ptrdiff_t)2 * radius; i++) {
    v[i] = step->old[FIELDS * (start + i) + U] + z[i * unknowns + U];
    r[i] = step->old[FIELDS * (start + i) + RHO] + z[i * unknowns + RHO];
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
