/* Puts a file's rows on a rank's piece of the grid, by periodic interpolation. Rows stream through a short window, so
 * no rank holds more than a block of them. */
#pragma once

#include "initial/period.h"

/* The points first ... first + count - 1 of a grid, and their (u, rho) pairs. */
typedef struct {
  Grid    grid;
  int64_t first, count;
  double *state;
} Piece;

/* What resampling has found, on all ranks. */
typedef struct {
  bool   uneven;        /* whether the rows are unevenly spaced */
  double error[FIELDS]; /* an estimate of the largest */
  double worst_x;       /* where the larger is */
} Resampling;

/* Collective. A point that is a row's gets that row's values exactly. */
int Resample(MPI_Comm comm, const Samples *samples, Period period, Piece piece, Resampling *found);
