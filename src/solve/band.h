/* A banded matrix on one rank, and its LU factors. It does not pivot: the step's Jacobian is I - D2 plus a nearly skew
 * part, and Newton's method mends what a small pivot loses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  ptrdiff_t rows, width; /* entries reach `width` columns to each side of the diagonal */
  double   *entries;     /* by row */
} BandMatrix;

/* Row i, indexed by column - i. */
static inline double *BandRow(const BandMatrix *band, ptrdiff_t i)
{
  return band->entries + i * (2 * band->width + 1) + band->width;
}

/* These work on the leading n x n part, and leave all entries outside it alone. False if a pivot vanishes. */
bool BandFactor(const BandMatrix *band, ptrdiff_t n);

/* x = A^-1 f */
void BandSolve(const BandMatrix *band, ptrdiff_t n, const double *f, double *x);

/* x += A^-1 f for an f that is zero but for its first, or its last, min(width, n) entries, given in `f`. The solution
 * decays from that end, and is followed until it is below rounding. Returns the entries touched. work has n entries. */
ptrdiff_t BandAddFromTop(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x);
ptrdiff_t BandAddFromBottom(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x);
