/* The nonlinear system of one step, on plain arrays. For each stage i, with (v, r) = old + Z_j at stage j:
 *
 *   (I - D2) Z_i^u + sum_j a_ij N_j = 0
 *   Z_i^rho + sum_j a_ij D1(b v)_j = 0
 *
 * with the terms of model/losses.h, where the system is open. */
#pragma once

#include "math/gauss.h"
#include "model/equations.h"
#include "model/losses.h"

#include <math.h>

typedef struct {
  Model model;
  Gauss gauss;
  Form  form;
  /* States with StepGhosts ghost points on each side. Only the frozen form reads `frozen`. */
  const double *old, *frozen;
  const double *forcing; /* at the stages, laid out like the unknowns; or NULL */
} Step;

enum { MAX_UNKNOWNS = FIELDS * MAX_STAGES };

/* Unknowns at each point. */
static inline int StepUnknowns(const Step *step)
{
  return FIELDS * step->gauss.stages;
}

/* How many points to each side the equation of one field depends on another field. */
static inline int StepReach(const Step *step, int row_field, int column_field)
{
  const int radius      = step->model.radius;
  const int loss_radius = row_field == column_field ? step->model.loss[row_field].radius : 0;
  const int inner       = loss_radius > radius ? loss_radius : radius;

  /* The equation of u takes differences of differences of u. */
  return row_field == U && column_field == U ? inner + radius : inner;
}

static inline int StepGhosts(const Step *step)
{
  return StepReach(step, U, U);
}

/* Whether anything adds energy, or takes it out. */
static inline bool StepIsOpen(const Step *step)
{
  return step->forcing || LossActs(&step->model.loss[U]);
}

/* The residual at `count` points. z has ghost points too. */
void StepResidual(const Step *step, ptrdiff_t count, const double *z, double *residual);

/* The energy that the step adds at those points, once it is solved. Gauss steps make this sum exact. */
double StepEnergyAdded(const Step *step, ptrdiff_t count, const double *z);

/* rows[e][StepGhosts + k][c] is the derivative of equation e at the point by unknown c at the point k to its right. */
typedef double StepRows[MAX_UNKNOWNS][MAX_COLUMNS][MAX_UNKNOWNS];

/* The Jacobian's rows at one point. With `lagged`, (a, b) count as constants: the paper's two-level iteration. */
void StepJacobian(const Step *step, bool lagged, ptrdiff_t point, const double *z, StepRows rows);
