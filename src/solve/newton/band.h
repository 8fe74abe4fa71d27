/* A banded matrix on one rank, and its LU factors. It does not pivot: the step's Jacobian is I - D2 plus a nearly skew
 * part, and Newton's method mends what a small pivot loses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Each half is stored by row. They lie apart, because a sweep of a solve reads only one. */
typedef struct {
  ptrdiff_t rows, width; /* entries reach `width` columns to each side of the diagonal */
  double   *lower;       /* `width` a row */
  double   *upper;       /* the diagonal, and `width` more */
} BandMatrix;

/* Row i's halves, indexed by column - i. */
static inline double *BandLower(const BandMatrix *band, ptrdiff_t i)
{
  return band->lower + (i + 1) * band->width;
}

static inline double *BandUpper(const BandMatrix *band, ptrdiff_t i)
{
  return band->upper + i * (band->width + 1);
}

/* The entry in row i and column i + k. */
static inline double *BandAt(const BandMatrix *band, ptrdiff_t i, ptrdiff_t k)
{
  return (k < 0 ? BandLower(band, i) : BandUpper(band, i)) + k;
}

/* These work on the leading n x n part, and leave all entries outside it alone. False if a pivot vanishes. */
bool BandFactor(const BandMatrix *band, ptrdiff_t n);

/* x = A^-1 f */
void BandSolve(const BandMatrix *band, ptrdiff_t n, const double *f, double *x);

/* x += A^-1 f for an f that is zero but for its first, or its last, min(width, n) entries, given in `f`. The solution
 * decays from that end, and is followed until it is below rounding. Returns the entries touched. work has n entries. */
ptrdiff_t BandAddFromTop(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x);
ptrdiff_t BandAddFromBottom(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x);
