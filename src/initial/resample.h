/* Puts a file's rows on a rank's piece of the grid, by periodic Lagrange interpolation. Rows stream through a window of
 * `order` nodes, so no rank holds more than a block of them. */
#pragma once

#include "initial/period.h"

enum { RESAMPLE_ORDER_MOST = 8 };

/* The points first ... first + count - 1 of a grid, and their (u, rho) pairs. */
typedef struct {
  Grid    grid;
  int64_t first, count;
  double *state;
} Piece;

/* Collective. A point that is a row's gets that row's values exactly.
 * *even tells whether the rows are evenly spaced. */
int Resample(MPI_Comm comm, const Samples *samples, Period period, int order, Piece piece, bool *even);
