/* The nonlinear system of one step, on plain arrays. For each stage i, with (v, r) = old + Z_j at stage j:
 *
 *   (I - D2) Z_i^u + sum_j a_ij N_j = 0
 *   Z_i^rho + sum_j a_ij D1(b v)_j = 0
 *
 * with the terms of model/losses.h, where the system is open. */
#pragma once

#include "model/equations.h"
#include "model/gauss.h"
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

enum { MAX_UNKNOWNS = FIELDS * MAX_STAGES, MAX_REACH = 2 * MAX_RADIUS + 1, STEP_COLUMNS = 2 * MAX_REACH + 1 };

/* The rates in the equations: of the flow, which carries the shortest waves, and of those waves themselves. */
static inline double RateOfFlow(const Model *m, Ranges ranges)
{
  const double *u = ranges.of[U];

  return fmax(fmax(fabs(m->sigma * u[0] - m->mu), fabs(m->sigma * u[1] - m->mu)), RangeTop(u)) * m->top_wavenumber;
}

static inline double RateOfWaves(const Model *m, Ranges ranges)
{
  const double rho = RangeTop(ranges.of[RHO]);

  return (sqrt(m->g) * rho + fabs(m->kappa) / 2 + fabs(m->omega) * rho * rho) * fmin(1, 1 / m->h);
}

/* The fastest rate but viscosity's. Times Gauss's radius, it is the factor by which a fixed-point
 * iteration contracts. */
static inline double StepTopRate(const Model *m, Ranges ranges)
{
  return RateOfFlow(m, ranges) + RateOfWaves(m, ranges) + LossTopRate(&m->loss[RHO]) + fabs(m->loss[U].centre);
}

/* Unknowns at each point. */
static inline int StepUnknowns(const Step *step)
{
  return FIELDS * step->gauss.stages;
}

/* How many points to each side the equation of one field depends on another field. */
static inline int StepReach(const Step *step, int row_field, int column_field)
{
  const int radius = step->model.radius, loss = row_field == column_field ? step->model.loss[row_field].radius : 0;

  return (row_field == U && column_field == U ? radius : 0) + (loss > radius ? loss : radius);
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
typedef double StepRows[MAX_UNKNOWNS][STEP_COLUMNS][MAX_UNKNOWNS];

/* The Jacobian's rows at one point. With `lagged`, (a, b) count as constants: the paper's two-level iteration. */
void StepJacobian(const Step *step, bool lagged, ptrdiff_t point, const double *z, StepRows rows);
