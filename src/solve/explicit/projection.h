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

typedef enum {
  KEEPS_INVARIANTS,      /* a closed system: all three */
  KEEPS_BUDGET_AND_MEAN, /* viscosity and the filter: the energy budget. The step itself keeps the mean of m. */
  KEEPS_BUDGET           /* forcing and damping: the budget alone. The mean of m is scaled with the waves. */
} Keeping;

/* The targets of the state that has these moments about `about`. */
Targets TargetsOf(const Model *model, Keeping keeping, Targets about, Moments moments);

/* `size` is the state's largest value. An open system's targets become those of the corrected state. */
Correction Project(const Model *model, Keeping keeping, double size, Moments moments, Targets *targets);
