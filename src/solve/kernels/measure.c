/* The sums and extremes of model/measure.h: plain sums within a chunk, compensated ones across chunks. */
#include "solve/kernels/pack.h"

static void AddTerms(ptrdiff_t n, double *terms, Sum *sum)
{
  Pack partial = {0};

  for (ptrdiff_t i = n; i % WIDTH; i++) terms[i] = 0; /* fills the last pack */
  for (ptrdiff_t i = 0; i < n; i += WIDTH) partial += Load(terms + i);
  EACH(k, WIDTH) SumAdd(sum, partial[k]);
}

static void OfferCandidates(ptrdiff_t first, ptrdiff_t n, double *candidates, Peak *peak)
{
  for (ptrdiff_t i = n; i % WIDTH; i++) candidates[i] = candidates[0];
  Pack top = Load(candidates);
  for (ptrdiff_t i = 0; i < n; i += WIDTH) top = Max(top, Load(candidates + i));
  if (Largest(top) <= peak->value) return;
  for (ptrdiff_t i = 0; i < n; i++)
    if (candidates[i] > peak->value) *peak = (Peak){candidates[i], (double)(first + i)};
}

static void MeasureKernel(const Model *model, ptrdiff_t first, ptrdiff_t count, const double *state, Measures *measures)
{
  enum { GHOSTS = MAX_RADIUS, PADDED = MEASURE_CHUNK + 2 * GHOSTS };
  _Alignas(64) double u[PADDED]   = {0};
  _Alignas(64) double rho[PADDED] = {0};
  _Alignas(64) double terms[SUMS][MEASURE_CHUNK];
  _Alignas(64) double candidates[PEAKS][MEASURE_CHUNK];
  const Model         m = *model;

  for (ptrdiff_t start = 0; start < count; start += MEASURE_CHUNK) {
    const ptrdiff_t n = count - start < MEASURE_CHUNK ? count - start : MEASURE_CHUNK;
    for (ptrdiff_t i = -MeasureGhosts(&m); i < n + MeasureGhosts(&m); i++) {
      u[GHOSTS + i]   = state[FIELDS * (start + i) + U];
      rho[GHOSTS + i] = state[FIELDS * (start + i) + RHO];
    }
    WITH_RADIUS(m.radius, MeasurePoints(&m, RADIUS, n, u + GHOSTS, rho + GHOSTS, terms, candidates))
    for (int k = 0; k < SUMS; k++) AddTerms(n, terms[k], &measures->sum[k]);
    for (int k = 0; k < PEAKS; k++) OfferCandidates(first + start, n, candidates[k], &measures->peak[k]);
  }
}

const MeasureKernels FOR_UNIT(measure) = {MeasureKernel};
