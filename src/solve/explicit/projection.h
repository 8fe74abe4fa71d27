/* The projection onto the invariants, which an explicit step keeps only to its order. It scales m and rho about their
 * means by one factor, and shifts them. Pure functions; sums are means over the grid, taken about the targets' means so
 * that the background does not swamp the waves. */
#pragma once

#include "model/model.h"

typedef struct {
  double mean[FIELDS]; /* of m and rho */
  double variance_rho; /* <(rho - mean)^2> */
  double energy;       /* <(u - mean)(m - mean)> + g variance_rho */
} Targets;

/* <m - mean> and <rho - mean>; <(u - mean)(m - mean)> and <(rho - mean)^2>. */
typedef struct {
  double first[FIELDS], second[FIELDS];
} Moments;

/* f += growth (f - centre) + shift. It holds for u as for m, since G 1 = 1. */
typedef struct {
  double growth, centre[FIELDS], shift[FIELDS];
} Correction;

static inline double Corrected(const Correction *c, int field, double value)
{
  return value + (c->growth * (value - c->centre[field]) + c->shift[field]);
}

/* What a system keeps: all three invariants; or its energy budget, where the mean of m is kept by the step itself, or
 * is part of what is scaled. */
typedef enum { KEEPS_INVARIANTS, KEEPS_BUDGET_AND_MEAN, KEEPS_BUDGET } Keeping;

/* The targets of the state that has these moments about `about`. */
Targets TargetsOf(const Model *model, Keeping keeping, Targets about, Moments moments);

/* `size` is that of the state. An open system's targets become those of the corrected state. */
Correction Project(const Model *model, Keeping keeping, double size, Moments moments, Targets *targets);
