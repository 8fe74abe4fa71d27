/* The nonlinear system of one step, on plain arrays. For each stage i, with (v, r) = old + Z_j at stage j:
 *
 *   (I - D2) Z_i^u + sum_j a_ij N_j = 0
 *   Z_i^rho + sum_j a_ij D1(b v)_j = 0 */
#pragma once

#include "model/equations.h"
#include "model/gauss.h"

typedef struct {
  Model model;
  Gauss gauss;
  Form  form;
  /* States with 2 radius ghost points on each side. Only the frozen form reads `frozen`. */
  const double *old, *frozen;
} Step;

enum { MAX_UNKNOWNS = FIELDS * MAX_STAGES, STEP_COLUMNS = 4 * MAX_RADIUS + 1 };

/* Unknowns at each point. */
static inline int StepUnknowns(const Step *step)
{
  return FIELDS * step->gauss.stages;
}

/* How many points to each side the equation of one field depends on another field. */
static inline int StepReach(const Step *step, int row_field, int column_field)
{
  return (row_field == U && column_field == U ? 2 : 1) * step->model.radius;
}

/* The residual at `count` points. z has 2 radius ghost points on each side. */
void StepResidual(const Step *step, ptrdiff_t count, const double *z, double *residual);

/* rows[e][2 radius + k][c] is the derivative of equation e at the point by unknown c at the point k to its right. */
typedef double StepRows[MAX_UNKNOWNS][STEP_COLUMNS][MAX_UNKNOWNS];

/* The Jacobian's rows at one point. With `lagged`, (a, b) count as constants: the paper's two-level iteration. */
void StepJacobian(const Step *step, bool lagged, ptrdiff_t point, const double *z, StepRows rows);
