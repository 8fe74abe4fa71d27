/* The fixed-point iteration on one stretch of the grid, held in lanes. For each stage i:
 *
 *   delta_i = u - v_i - sum_j a_ij (I - D2)^-1 N_j                the plain update
 *   v_i    += delta_i - sum_j a_ij (sigma v_j - mu) D1 delta_j    and the next one's leading term
 *   r_i     = rho - sum_j a_ij D1(b v)_j                          twice over, with the new v
 *
 * The plain iteration contracts by about q = dt max(|sigma u - mu|, |u|) / (2 h). The two cheap, local extras make that
 * q^2, which also keeps the noise that extrapolation amplifies out of the history.
 *
 * An open system's terms join the plain update and rho. Viscosity would stall the iteration on a fine grid, so there
 * the update is first smoothed by (I - beta D2)^-1, which for one stage treats it exactly. */
#pragma once

#include "base/memory.h"
#include "solve/lanes/helmholtz.h"
#include "solve/lanes/stretch.h"

typedef struct {
  const Kernels *kernels;
  const Step    *step;
  Stretch        stretch;
  Arrays         arrays;
  LaneFields     fields;
  Helmholtz      helmholtz, smoother;
  bool           smooths, in_one_round;
} Iteration;

/* Points beyond each end of the stretch that IterationLoad reads. */
static inline ptrdiff_t IterationGhosts(const Step *step)
{
  return (ptrdiff_t)4 * step->model.radius;
}

/* Whether the plain update can be formed on the ghost rows too, so that an iteration may need one round of messages. */
static inline bool IterationCanJoinRounds(const Step *step)
{
  return step->gauss.stages == 1 && !LossActs(&step->model.loss[U]);
}

/* Collective. With `joined`, the stretch is the rank's piece and iterations are collective. Otherwise it is a window of
 * `points` points, a multiple of LANES, whose surroundings stay as loaded. The step must outlive the iteration. */
PetscErrorCode IterationCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels,
                               const Green *green, const Step *step, Iteration *iteration);
PetscErrorCode IterationDestroy(Iteration *iteration);

/* Starts from the increments z, at the stretch that begins at `origin`. Only the points from ... to - 1 are wanted. */
void IterationLoad(Iteration *iteration, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, const double *z);

/* One iteration, and its largest change at a wanted point of this rank. */
PetscErrorCode IterationTake(Iteration *iteration, double *change);

/* Writes the increments of the wanted points. */
void IterationStore(const Iteration *iteration, double *z);
