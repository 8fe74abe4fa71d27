/* The right sides of the two equations. Not collective. */
#pragma once

#include "model/model.h"

typedef struct {
  int (*at)(void *context, double x, double t, double pair[FIELDS]); /* NULL if there are none */
  void *context;
  bool  steady; /* whether they do without t */
  bool  of_rho; /* whether rho has one */
} Forcing;

/* Where ForcingFill writes: the value of field f at its i-th point goes to of[f][stride * i]. */
typedef struct {
  double   *of[FIELDS];
  ptrdiff_t stride;
} ForcingTarget;

/* Evaluates the forcing at `count` points of the grid from `first` on, which may go round the ring. Where it is not
 * finite it becomes NaN, and the first such point is the fault. */
int ForcingFill(const Forcing *forcing, Grid grid, int64_t first, ptrdiff_t count, double time, ForcingTarget target);
