/* A periodic block-tridiagonal system with one block row a rank,
 *
 *   C_left x_{r-1} + D x_r + C_right x_{r+1} = f_r,
 *
 * solved by parallel cyclic reduction. Each round doubles the distance of the couplings, round the ring if need be,
 * until they are below rounding: none if pieces are long, about log2(ranks) if they are short. */
#pragma once

#include "grid/domain.h"

enum { CYCLIC_MAX_ROUNDS = 48 };

typedef struct {
  Domain   *domain;
  ptrdiff_t n; /* of a block */
  int       rounds;
  double   *levels[CYCLIC_MAX_ROUNDS + 1]; /* each round's C_left, C_right (times D^-1) and D^-1 */
  double   *work;
} Cyclic;

/* Collective. `blocks` holds C_left, C_right and D, each by rows. *singular comes in as this rank's own earlier
 * finding, and goes out the same on all. Start with cyclic = {.domain, .n}. */
PetscErrorCode CyclicFactor(Cyclic *cyclic, const double *blocks, bool *singular);

/* Collective. x holds f on entry. */
PetscErrorCode CyclicSolve(const Cyclic *cyclic, double *x);

PetscErrorCode CyclicDestroy(Cyclic *cyclic);
