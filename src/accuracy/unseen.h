/* What lies between a grid's points or a step's stages, which no comparison of grids can show. */
#pragma once

#include "initial/initial.h"
#include "solve/method/method.h"

/* How far finely sampled data is from the interpolant of its values on a grid. */
typedef struct {
  double largest[FIELDS], integral[FIELDS];
  double x;      /* where the larger is */
  Ranges ranges; /* of the data */
} Unseen;

/* Collective. A grid of nx points that is too large to scan in full gets zeros, unless `always`. Only the middle
 * `share` of the domain is scanned. */
int UnseenInData(MPI_Comm comm, const Initial *initial, int64_t nx, bool always, double share, Unseen *unseen);

/* The forcing is followed in time along this many lines of constant x, and so many of its jumps are noted. */
enum { LINES = 16, JUMPS_MOST = 64 };

/* A jump is placed to within this share of a panel. */
#define SAME_TIME 1e-4

typedef struct {
  Forcing forcing;
  double  panel;    /* the longest that is integrated at once */
  double  x[LINES]; /* where it changes most, in each stretch of the domain */
  Unseen  in_x;
  double  sum[LINES][FIELDS], top; /* the run's quadrature less a fine one; its largest size. Part of a checkpoint */
  double  rate;                    /* its fastest change, but for jumps, over its size */
  double  jump[JUMPS_MOST];
  int     jumps, splits; /* the splits are those of the present panel */
  double  onset;         /* when it last doubled in strength */
} ForcingScan;

/* Collective. Looks for the lines up to t_end, and at the forcing between the method's points. */
int ForcingScanCreate(MPI_Comm comm, const Method *method, double t_end, ForcingScan *scan);

/* Not collective. Adds steps to the sums, and raises `largest` to them. Also finds the jumps and the rate in them. */
void ForcingScanSteps(ForcingScan *scan, Quadrature rule, double start, double dt, int64_t steps,
                      double largest[FIELDS]);
