/* Solves (I - D2) x = f on lanes, exactly to rounding. Each mode of green.h is one forward and one backward recursion;
 * lanes, and then ranks, are joined by the one number that each recursion carries across a cut. */
#pragma once

#include "solve/lanes/map.h"
#include "solve/lanes/ring.h"

typedef struct {
  const RecursionKernels *kernels;
  Ring                    ring; /* its domain is NULL for a window */
  Green                   green;
  Lanes                   lanes;
  ptrdiff_t               reach[MAX_RADIUS];    /* rows that matter to a lane's outgoing carry */
  double complex          decay[MAX_RADIUS][2]; /* over a lane without and with the extra row */
} Helmholtz;

/* With a ring, the lanes are this rank's piece of the periodic grid. Without, they are a window: x is zero just beyond
 * both ends, which are further apart than the modes reach. Not collective; holds nothing to free. */
PetscErrorCode HelmholtzCreate(const RecursionKernels *kernels, const Green *green, Lanes lanes, Domain *ring,
                               Helmholtz *solver);

/* Collective on the ring. Solves for up to MAX_STAGES right-hand sides with the same messages. */
PetscErrorCode HelmholtzSolve(const Helmholtz *solver, int count, double *const f[], double *const x[]);

/* The shortest piece on which a solve can also fill so many ghost rows, in one round of messages; or infinity. */
double HelmholtzOneRoundFrom(const Green *green, ptrdiff_t ghosts);

/* The carries of each right-hand side. A runs rightwards and B leftwards. */
typedef struct {
  Carries        a[MAX_STAGES], b[MAX_STAGES];              /* out of each lane's full rows, then into them */
  double complex out[MAX_STAGES][MAX_RADIUS][SIDES][LANES]; /* what each whole lane alone sends to each side */
} LaneCarries;

/* What a solve keeps while its messages travel. */
typedef struct {
  LaneCarries    carries;
  double complex leaving[SIDES];
} Sending;

/* Collective, on such pieces; other work can go between the two. They solve for the right-hand side arrays[0], and fill
 * the ghost rows of x and of all the arrays. A piece's own sum is then its whole carry, so that travels with the ghost
 * points, for which the map needs one more double in its message. Each rank then continues both recursions through
 * its ghost points. */
PetscErrorCode HelmholtzSend(const Helmholtz *solver, LaneMap *map, int count, double *const arrays[],
                             Sending *sending);
PetscErrorCode HelmholtzReceive(const Helmholtz *solver, LaneMap *map, int count, double *const arrays[],
                                Sending *sending, double *x);
