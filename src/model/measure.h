/* What the series records of a state: sums for the invariants, and extremes with their places. */
#pragma once

#include "model/system.h"

#include <math.h>

/* Those of InvariantSums. */
enum { SUM_KINETIC, SUM_ETA_SQUARED, SUM_U, SUM_ETA, SUMS };

/* All are maxima. Ripple is the part at the grid scale: |delta^8 f| / 256, the Fourier factor sin^8(k h / 2). */
enum {
  PEAK_U,
  PEAK_MINUS_U,
  PEAK_DESCENT,
  PEAK_ASCENT,
  PEAK_RHO,
  PEAK_MINUS_RHO,
  PEAK_RIPPLE_U,
  PEAK_RIPPLE_RHO,
  PEAKS
};

enum { MEASURE_CHUNK = 256 };

/* Points that measuring reads beyond each end. */
static inline int MeasureGhosts(const Model *model)
{
  return model->radius > 4 ? model->radius : 4;
}

/* A sum that keeps what rounding drops. */
typedef struct {
  double high, low;
} Sum;

typedef struct {
  double value, point;
} Peak;

typedef struct {
  Sum  sum[SUMS];
  Peak peak[PEAKS];
} Measures;

static inline void SumAdd(Sum *sum, double term)
{
  const double total = sum->high + term;
  const double part  = total - sum->high;
  sum->low += (sum->high - (total - part)) + (term - part);
  sum->high = total;
}

static inline double SumValue(Sum sum)
{
  return sum.high + sum.low;
}

/* The measures of no points. */
Measures MeasuresEmpty(void);
void     MeasuresMerge(Measures *into, const Measures *other);

Invariants MeasuresInvariants(const Measures *measures, const Model *model, int64_t nx);

Ranges MeasuresRanges(const Measures *measures);

/* The size of the waves in each field. One that barely moves is judged by the other, weighted as in the energy. */
void RangesAmplitudes(Ranges ranges, double g, double amplitude[FIELDS]);

/* The largest ripple as a share of the waves' amplitude, and the point where it is. */
Peak MeasuresGridScale(const Measures *measures, const Model *model);

static inline double Ripple(const double *f)
{
  const double c = *f;
  return fabs(((f[4] - c) + (f[-4] - c)) - 8 * ((f[3] - c) + (f[-3] - c)) + 28 * ((f[2] - c) + (f[-2] - c)) -
              56 * ((f[1] - c) + (f[-1] - c))) /
         256;
}

/* Each sum's term and each peak's candidate at n points; u and rho have ghost points. */
SPECIALISED void MeasurePoints(const Model *m, int radius, ptrdiff_t n, const double *u, const double *rho,
                               double terms[restrict][MEASURE_CHUNK], double candidates[restrict][MEASURE_CHUNK])
{
#pragma omp simd
  for (ptrdiff_t i = 0; i < n; i++) {
    terms[SUM_KINETIC][i]          = SystemKinetic(m, radius, u + i);
    terms[SUM_ETA_SQUARED][i]      = (rho[i] - 1) * (rho[i] - 1);
    terms[SUM_U][i]                = u[i];
    terms[SUM_ETA][i]              = rho[i] - 1;
    candidates[PEAK_U][i]          = u[i];
    candidates[PEAK_MINUS_U][i]    = -u[i];
    candidates[PEAK_ASCENT][i]     = D1(m, radius, u + i, 1);
    candidates[PEAK_DESCENT][i]    = -candidates[PEAK_ASCENT][i];
    candidates[PEAK_RHO][i]        = rho[i];
    candidates[PEAK_MINUS_RHO][i]  = -rho[i];
    candidates[PEAK_RIPPLE_U][i]   = Ripple(u + i);
    candidates[PEAK_RIPPLE_RHO][i] = Ripple(rho + i);
  }
}
