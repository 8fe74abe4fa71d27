/* The fixed-point iteration on a window or a block, held in lanes. In a short step, for each stage i:
 *
 *   delta_i = u - v_i - sum_j a_ij (I - D2)^-1 N_j           the plain update
 *   v_i    += delta_i - sum_j a_ij drift(v_j) D1 delta_j     and the next one's leading term
 *   r_i     = rho - sum_j a_ij D1(b v)_j                     twice over, with the new v
 *
 * where the drift, about sigma v - mu, is the speed of the shortest waves. The plain iteration contracts by about
 * q = dt max(|drift|, |u|) / (2 h). The two cheap, local extras make that q^2, which also keeps the noise that
 * extrapolation amplifies out of the history.
 *
 * An open system's terms join the plain update and rho. Viscosity would stall the iteration on a fine grid, so there
 * the update is first smoothed by (I - beta D2)^-1, which for one stage treats it exactly.
 *
 * In a long step q is near 1 or above it. The preconditioner of advection.h then takes the place of the extras and of
 * the smoother. */
#pragma once

#include "solve/fixed_point/advection.h"
#include "solve/lanes/helmholtz.h"

typedef struct {
  const Kernels *kernels;
  const Step    *step;
  LaneMap        map;
  Arrays         arrays;
  LaneFields     fields;
  Helmholtz      helmholtz, smoother;
  bool           smooths, in_one_round;
  Advection      advection;
  bool           is_long; /* whether it takes the preconditioner */
  double         scale;   /* of the state */
} Iteration;

/* Points beyond each end of the window or block that IterationLoad reads. */
static inline ptrdiff_t IterationGhosts(const Step *step)
{
  return (ptrdiff_t)4 * step->model.radius;
}

/* Whether the plain update can be formed on the ghost rows too, so that an iteration may need one round of messages. */
static inline bool IterationCanJoinRounds(const Step *step)
{
  return step->gauss.stages == 1 && !LossActs(&step->model.loss[U]);
}

/* Collective. With `joined`, it is for the rank's piece, and iterations are collective. Otherwise it is for a window of
 * `points` points, a multiple of LANES, whose surroundings stay as loaded. The step must outlive the iteration. */
PetscErrorCode IterationCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels,
                               const Green *green, const Step *step, Iteration *iteration);
PetscErrorCode IterationDestroy(Iteration *iteration);

/* Starts from the increments z, at the points from `origin`. Only the points from ... to - 1 are wanted. */
void IterationLoad(Iteration *iteration, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, const double *z);

/* Not collective. The range of u at mid-step in the present iterate, on this rank. */
void IterationRange(const Iteration *iteration, double range[2]);

/* Whether a step with u in this range takes the preconditioner. */
bool IterationIsLong(const Step *step, const double range[2], bool with_rho, bool prefers_short);

/* Not collective, but joined ranks must give the same range. Chooses how to go on, for a u within it. False if the step
 * is too long for the iteration. */
bool IterationChoose(Iteration *iteration, const double range[2]);

/* One iteration, and its largest change at a wanted point of this rank. */
PetscErrorCode IterationTake(Iteration *iteration, double *change);

/* Writes the increments of the wanted points. */
void IterationStore(const Iteration *iteration, double *z);
