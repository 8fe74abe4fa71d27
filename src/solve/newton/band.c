#include "solve/newton/band.h"

#include "model/model.h"

#include <math.h>

/* The width at order 2 gets loops of its own, with the last few unknowns in registers. */
enum { NARROW = 4 };

static ptrdiff_t Least(ptrdiff_t a, ptrdiff_t b)
{
  return a < b ? a : b;
}

/* Leaves L below the diagonal, 1 / pivot on it, and U / pivot above it. */
SPECIALISED bool Eliminate(const BandMatrix *band, ptrdiff_t i, ptrdiff_t reach)
{
  double *restrict pivot = BandUpper(band, i);
  const double inverse   = 1 / pivot[0];

  pivot[0] = inverse;
  for (ptrdiff_t k = 1; k <= reach; k++) pivot[k] *= inverse;
  for (ptrdiff_t j = 1; j <= reach; j++) {
    double *restrict lower = BandLower(band, i + j);
    double *restrict upper = BandUpper(band, i + j);
    const double factor    = lower[-j];
    for (ptrdiff_t k = 1; k < j; k++) lower[k - j] -= factor * pivot[k];
    for (ptrdiff_t k = j; k <= reach; k++) upper[k - j] -= factor * pivot[k];
    lower[-j] = factor * inverse;
  }
  return isfinite(inverse) && inverse != 0;
}

bool BandFactor(const BandMatrix *band, ptrdiff_t n)
{
  for (ptrdiff_t i = 0; i < n; i++) {
    const ptrdiff_t reach = Least(band->width, n - 1 - i);
    if (!(reach == NARROW ? Eliminate(band, i, NARROW) : Eliminate(band, i, reach))) return false;
  }
  return true;
}

/* Row i of the forward substitution, when x is zero before `first`. */
static double Forward(const BandMatrix *band, ptrdiff_t first, ptrdiff_t i, double f, const double *x)
{
  const double   *row   = BandLower(band, i);
  const ptrdiff_t reach = Least(band->width, i - first);

#pragma omp simd reduction(+ : f)
  for (ptrdiff_t k = -reach; k < 0; k++) f += -row[k] * x[i + k];
  return f;
}

/* Row i of the back substitution, when x is zero from `end` on. */
static double Backward(const BandMatrix *band, ptrdiff_t end, ptrdiff_t i, double y, const double *x)
{
  const double   *row   = BandUpper(band, i);
  const ptrdiff_t reach = Least(band->width, end - 1 - i);

  y *= row[0];
#pragma omp simd reduction(+ : y)
  for (ptrdiff_t k = 1; k <= reach; k++) y += -row[k] * x[i + k];
  return y;
}

/* a, b, c and d are the last four unknowns, from the nearest on. The zeros that they start from hide the entries
 * outside the leading part. */
static void SolveNarrow(const BandMatrix *band, ptrdiff_t n, const double *f, double *x)
{
  double a = 0;
  double b = 0;
  double c = 0;
  double d = 0;

  for (ptrdiff_t i = 0; i < n; i++) {
    const double *row  = BandLower(band, i);
    const double  next = f[i] - row[-4] * d - row[-3] * c - row[-2] * b - row[-1] * a;
    d                  = c;
    c                  = b;
    b                  = a;
    a                  = next;
    x[i]               = next;
  }
  a = b = c = d = 0;
  for (ptrdiff_t i = n - 1; i >= 0; i--) {
    const double *row  = BandUpper(band, i);
    const double  next = x[i] * row[0] - row[4] * d - row[3] * c - row[2] * b - row[1] * a;
    d                  = c;
    c                  = b;
    b                  = a;
    a                  = next;
    x[i]               = next;
  }
}

void BandSolve(const BandMatrix *band, ptrdiff_t n, const double *f, double *x)
{
  if (band->width == NARROW) {
    SolveNarrow(band, n, f, x);
    return;
  }
  for (ptrdiff_t i = 0; i < n; i++) x[i] = Forward(band, 0, i, f[i], x);
  for (ptrdiff_t i = n - 1; i >= 0; i--) x[i] = Backward(band, n, i, x[i], x);
}

/* Follows a decaying recursion, which has died once `width` values in a row are negligible. */
typedef struct {
  double    largest;
  ptrdiff_t quiet;
} Decay;

static void Watch(Decay *decay, double value)
{
  if (fabs(value) > decay->largest) decay->largest = fabs(value);
  decay->quiet = fabs(value) <= 1e-20 * decay->largest ? decay->quiet + 1 : 0;
}

ptrdiff_t BandAddFromTop(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x)
{
  Decay     decay = {0};
  ptrdiff_t end   = 0;

  while (end < n && decay.quiet < band->width) {
    work[end] = Forward(band, 0, end, end < band->width ? f[end] : 0, work);
    Watch(&decay, work[end]);
    end++;
  }
  for (ptrdiff_t i = end - 1; i >= 0; i--) {
    work[i] = Backward(band, end, i, work[i], work);
    x[i] += work[i];
  }
  return end;
}

ptrdiff_t BandAddFromBottom(const BandMatrix *band, ptrdiff_t n, const double *f, double *work, double *x)
{
  const ptrdiff_t first = n - Least(band->width, n);
  Decay           decay = {0};
  ptrdiff_t       top   = n;

  for (ptrdiff_t i = first; i < n; i++) work[i] = Forward(band, first, i, f[i - first], work);
  while (top > 0 && decay.quiet < band->width) {
    top--;
    work[top] = Backward(band, n, top, top >= first ? work[top] : 0, work);
    x[top] += work[top];
    Watch(&decay, work[top]);
  }
  return n - top;
}
