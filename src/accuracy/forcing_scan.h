/* What the forcing does between a step's stages, which no comparison of grids can show. It is followed in time along a
 * few lines of constant x. Nothing here is collective: every rank follows the same lines. */
#pragma once

#include "solve/method/method.h"

enum { LINES = 16, BREAKS_MOST = 64 };

/* A time at which the forcing jumps, or only its slope does. */
typedef struct {
  double time;
  bool   is_jump;
} Break;

typedef struct {
  Forcing forcing;
  double  panel;     /* the longest time that is integrated at once */
  double  x[LINES];  /* where it changes most, in each stretch of the domain */
  double  strongest; /* when it is */
  double  onset;     /* when it last doubled in strength */
  double  rate;      /* its fastest change away from its breaks, over its size */
  int     breaks;
  Break   break_at[BREAKS_MOST]; /* in order of time */

  /* Part of a checkpoint. */
  double sum[LINES][FIELDS]; /* the run's quadrature less a fine one */
  double top;                /* the forcing's largest size */
} ForcingScan;

/* Chooses the lines, and finds the breaks and the rate up to t_end. */
void ForcingScanCreate(const Method *method, double t_end, ForcingScan *scan);

/* Adds steps to the sums, and raises `largest` to them. */
void ForcingScanSteps(ForcingScan *scan, Quadrature rule, double start, double dt, int64_t steps,
                      double largest[FIELDS]);

/* Whether the forcing jumps at this very time. */
bool ForcingScanJumpsAt(const ForcingScan *scan, double time);

/* Whether a break comes a multiple of `spacing` after the start, as nearly as it can be placed. */
bool ForcingScanIsOnEdge(const ForcingScan *scan, Break found, double spacing);
