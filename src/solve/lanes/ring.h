/* Joins recursions x_j = root x_{j-1} + f_j across the ranks of a periodic grid. Each rank finds what its own piece
 * sends to each side, and learns what enters it from all the others. */
#pragma once

#include "grid/domain.h"
#include "model/green.h"

enum { RING_MAX_ROUNDS = 62 };

typedef struct {
  Domain        *domain;
  int            modes;
  int            rounds;                                    /* none if every piece is longer than the modes reach */
  double complex decay[RING_MAX_ROUNDS][SIDES][MAX_RADIUS]; /* of each mode, over the pieces that a round spans */
} Ring;

/* root^points, or 0 where that is far below rounding. */
double complex ModeDecay(double complex root, double points);

/* Not collective; holds nothing to free. */
PetscErrorCode RingCreate(Domain *domain, const Green *green, Ring *ring);

/* Collective. Each side has `count` carries, by right-hand side and then mode. `out` holds those that leave to the
 * left and then those that leave to the right, and is spoilt. `in` gets those that enter on the left, and then those
 * that enter on the right. */
PetscErrorCode RingJoin(const Ring *ring, int count, double complex out[], double complex in[]);
