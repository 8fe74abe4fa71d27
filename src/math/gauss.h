/* Gauss-Legendre collocation, which keeps every linear and quadratic invariant. One stage is the paper's midpoint step.
 *
 *   Z_i = sum_j a_ij F(y + Z_j),   y_next = y + sum_i weight_i Z_i
 *
 * The increments Z are the unknowns of a step. They are stored by point, then stage, then field. */
#pragma once

enum { MAX_STAGES = 4 };

typedef struct {
  int    stages;
  double a[MAX_STAGES][MAX_STAGES]; /* includes dt */
  double weight[MAX_STAGES];
  double node[MAX_STAGES], quadrature[MAX_STAGES]; /* the stages' times into the step, and their shares of it */
  double radius;                                   /* the spectral radius of a */
} Gauss;

/* order is 2, 4, 6 or 8. */
Gauss GaussCreate(int order, double dt);

/* The nodes lie symmetrically in the step. */
static inline double GaussStepLength(const Gauss *gauss)
{
  return gauss->node[0] + gauss->node[gauss->stages - 1];
}
