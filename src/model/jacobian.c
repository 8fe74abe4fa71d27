/* The Jacobian of a step's system, from the derivatives of the terms in system.c. */
#include "model/step.h"

#include <stdlib.h>

/* The weight of the point k in K f. */
static double LossWeight(const Loss *loss, int k)
{
  if (k) return loss->weight[abs(k)];
  double weight = loss->centre;
  for (int l = 1; l <= loss->radius; l++) weight -= 2 * loss->weight[l];
  return weight;
}

/* Adds the derivatives of (I - D2) K_u v and K_rho r. */
static void AddLosses(const Model *m, const double *d2, Derivatives out)
{
  for (int f = 0; f < FIELDS; f++)
    for (int k = -m->loss[f].radius; k <= m->loss[f].radius; k++) {
      const double weight = LossWeight(&m->loss[f], k);
      out[f][f][MAX_REACH + k] += weight;
      if (f != U) continue;
      for (int l = -m->radius; l <= m->radius; l++) out[U][U][MAX_REACH + k + l] -= d2[l] * weight;
    }
}

/* The derivatives of the terms at one stage. */
static void DifferentiateStage(const Step *step, bool lagged, int stage, ptrdiff_t point, const double *z,
                               Derivatives out)
{
  const bool frozen = step->form == FORM_FROZEN;
  const int  reach  = 2 * step->model.radius;
  double     moving[FIELDS][MAX_COLUMNS];
  double     fixed[FIELDS][MAX_COLUMNS];

  for (int k = -reach; k <= reach; k++)
    for (int f = 0; f < FIELDS; f++) {
      const ptrdiff_t i         = point + k;
      const double    increment = z[StepUnknowns(step) * i + (ptrdiff_t)FIELDS * stage + f];
      moving[f][MAX_REACH + k]  = step->old[FIELDS * i + f] + increment;
      fixed[f][MAX_REACH + k]   = frozen ? step->frozen[FIELDS * i + f] : moving[f][MAX_REACH + k];
    }
  const Stage values = {moving[U] + MAX_REACH, moving[RHO] + MAX_REACH, fixed[U] + MAX_REACH, fixed[RHO] + MAX_REACH};
  SystemDifferentiate(&step->model, step->form, !frozen && !lagged, values, out);
}

void StepJacobian(const Step *step, bool lagged, ptrdiff_t point, const double *z, StepRows rows)
{
  const Stencils stencils = ModelStencils(&step->model);
  const double  *d2       = stencils.d2 + MAX_RADIUS;
  const int      radius   = step->model.radius;
  const int      reach    = StepGhosts(step);

  for (int j = 0; j < step->gauss.stages; j++) {
    Derivatives terms = {{{0}}};
    DifferentiateStage(step, lagged, j, point, z, terms);
    if (StepIsOpen(step)) AddLosses(&step->model, d2, terms);
    for (int i = 0; i < step->gauss.stages; i++)
      for (int row = 0; row < FIELDS; row++)
        for (int k = -reach; k <= reach; k++)
          for (int column = 0; column < FIELDS; column++)
            rows[FIELDS * i + row][reach + k][FIELDS * j + column] =
                step->gauss.a[i][j] * terms[row][column][MAX_REACH + k];

    /* The time derivative: I - D2 for u, and I for rho. */
    const int own_u   = FIELDS * j + U;
    const int own_rho = FIELDS * j + RHO;
    for (int k = -radius; k <= radius; k++) rows[own_u][reach + k][own_u] += (k == 0) - d2[k];
    rows[own_rho][reach][own_rho] += 1;
  }
}
