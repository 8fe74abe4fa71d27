/* The equations along the flow, for sigma = 1 and mu = 0. With a = (U - kappa - omega rho^2) U, and A and B the
 * integrals of e^-|y - y'| (a q + e / 2 +- omega rho^2 w) over the fluid to the left (+) and to the right (-):
 *
 *   b = a - (A + B) / 2,   U_t = (A - B) / 2,   q_t = w,   w_t = b q + e / 2,   e_t = 2 b w,   r_t = 0
 *
 * Each panel scales its exponentials to its own middle, so no domain is too long. */
#pragma once

#include "math/gauss.h"
#include "solve/characteristics/mesh.h"

/* How one stage differs from the panel. A step's unknowns are these, by panel and then stage. */
typedef struct {
  double of[MOVING][NODES];
} Increment;

enum { LEFTWARD = LEFT, RIGHTWARD = RIGHT };

/* What an iteration keeps of one stage of one panel, between its two passes. */
typedef struct {
  double local[SIDES][NODES];          /* the panel's own part of the integral that runs to each side, at the nodes */
  double fade[SIDES][NODES];           /* how much of what enters the panel reaches them */
  double out[SIDES], in[SIDES], decay; /* at its edges */
} Sweep;

/* Collective. One round of Z_i = sum_j a_ij F(panel + Z_j), and its largest change on any rank. */
PetscErrorCode FlowIterate(Mesh *mesh, const Model *model, const Gauss *gauss, Increment z[], Sweep work[],
                           double *change);

/* Collective. How fast this rank's panels change now. Both arrays have an entry for each. */
PetscErrorCode FlowRates(Mesh *mesh, const Model *model, Sweep work[], Increment rates[]);
