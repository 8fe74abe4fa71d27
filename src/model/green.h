/* The inverse of I - D2 on the infinite grid, as a sum of decaying modes:
 *
 *   ((I - D2)^-1 f)_i = sum_k Re(weight_k sum_j root_k^|i - j| f_j),   |root_k| < 1
 *
 * Periodic data is infinite data that repeats, so this is the periodic inverse too. */
#pragma once

#include "model/model.h"

#include <complex.h>

/* Real modes come first. Of each conjugate pair one is kept, with twice the weight. */
typedef struct {
  int            real, modes;
  double complex root[MAX_RADIUS], weight[MAX_RADIUS];
} Green;

/* False where two roots all but coincide, as at order 4 with h^2 = 3: the sum would then lose its digits. */
bool GreenCreate(const Model *model, Green *green);

/* The points over which mode k decays by e^-40, to below rounding. */
double GreenReach(const Green *green, int k);

/* Another inverse of 1 - d^2/dx^2 of the same order, which has one real mode: G = the mode + a stencil. */
typedef struct {
  Green  green;
  double local[MAX_RADIUS]; /* the weights of f_i, and of f_{i+k} + f_{i-k} */
} Inverse;

Inverse InverseCreate(const Model *model);

/* Its factor on the wave with k h = theta. */
double InverseSymbol(const Inverse *g, double theta);
