/* The sums and extremes of model/measure.h: plain sums within a chunk, compensated ones across chunks. */
#include "solve/kernels/pack.h"

static void OfferCandidates(ptrdiff_t first, ptrdiff_t n, const double *candidates, Peak *peak)
{
  for (ptrdiff_t i = 0; i < n; i++)
    if (candidates[i] > peak->value) *peak = (Peak){candidates[i], (double)(first + i)};
}

/* Finds where the peaks of n points are. */
static void PlacePeaks(const Model *m, ptrdiff_t first, ptrdiff_t n, const double *u, const double *rho,
                       Measures *measures)
{
  _Alignas(64) double terms[SUMS][MEASURE_CHUNK];
  _Alignas(64) double candidates[PEAKS][MEASURE_CHUNK] = {{0}};

  WITH_RADIUS(m->radius, MeasurePoints(m, RADIUS, n, u, rho, terms, candidates))
  for (int k = 0; k < PEAKS; k++) OfferCandidates(first, n, candidates[k], &measures->peak[k]);
}

/* MeasurePoints without its arrays: adds to the sums, and tells whether any point passes a peak. Few chunks do. */
SPECIALISED bool Survey(Model m, int radius, bool with_rho, ptrdiff_t n, const double *u, const double *rho,
                        Measures *measures)
{
  double peak[PEAKS];
  double kinetic     = 0;
  double eta_squared = 0;
  double of_u        = 0;
  double of_eta      = 0;
  double passes      = 0;

  EACH(k, PEAKS) peak[k] = measures->peak[k].value;
#pragma omp simd reduction(+ : kinetic, eta_squared, of_u, of_eta, passes)
  for (ptrdiff_t i = 0; i < n; i++) {
    const double height = with_rho ? rho[i] : 0;
    const double ripple = with_rho ? Ripple(rho + i) : 0;
    const double slope  = D1(&m, radius, u + i, 1);
    kinetic += SystemKinetic(&m, radius, u + i);
    eta_squared += (height - 1) * (height - 1);
    of_u += u[i];
    of_eta += height - 1;

    const int in_u     = (u[i] > peak[PEAK_U]) | (u[i] < -peak[PEAK_MINUS_U]) | (Ripple(u + i) > peak[PEAK_RIPPLE_U]);
    const int in_slope = (slope > peak[PEAK_ASCENT]) | (slope < -peak[PEAK_DESCENT]);
    const int in_rho = (height > peak[PEAK_RHO]) | (height < -peak[PEAK_MINUS_RHO]) | (ripple > peak[PEAK_RIPPLE_RHO]);
    passes += (in_u | in_slope | in_rho) ? 1.0 : 0.0;
  }
  SumAdd(&measures->sum[SUM_KINETIC], kinetic);
  SumAdd(&measures->sum[SUM_ETA_SQUARED], eta_squared);
  SumAdd(&measures->sum[SUM_U], of_u);
  SumAdd(&measures->sum[SUM_ETA], of_eta);
  return passes > 0;
}

static void MeasureKernel(const Model *model, ptrdiff_t first, ptrdiff_t count, const double *state, Measures *measures)
{
  enum { GHOSTS = LANES }; /* enough, and it keeps the points aligned */
  _Alignas(64) double padded[FIELDS][MEASURE_CHUNK + 2 * GHOSTS] = {{0}};
  double *const       u                                          = padded[U] + GHOSTS;
  double *const       rho                                        = padded[RHO] + GHOSTS;
  const ptrdiff_t     ghosts                                     = MeasureGhosts(model);

  for (ptrdiff_t start = 0; start < count; start += MEASURE_CHUNK) {
    const ptrdiff_t n           = count - start < MEASURE_CHUNK ? count - start : MEASURE_CHUNK;
    double          size_of_rho = 0;
    bool            passes      = false;
#pragma omp simd reduction(+ : size_of_rho)
    for (ptrdiff_t i = -ghosts; i < n + ghosts; i++) {
      u[i]   = state[FIELDS * (start + i) + U];
      rho[i] = state[FIELDS * (start + i) + RHO];
      size_of_rho += fabs(rho[i]);
    }
    WITH_RADIUS(model->radius, passes = size_of_rho == 0 ? Survey(*model, RADIUS, false, n, u, rho, measures)
                                                         : Survey(*model, RADIUS, true, n, u, rho, measures))
    if (passes) PlacePeaks(model, first + start, n, u, rho, measures);
  }
}

const MeasureKernels FOR_UNIT(measure) = {MeasureKernel};
