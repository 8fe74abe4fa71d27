/* Between (u, rho) pairs in grid order and lanes. */
#include "solve/kernels/pack.h"

#ifdef __AVX__
enum { GROUP = 4 }; /* lanes that one pair of shuffles transposes */
typedef double Group __attribute__((vector_size(8 * GROUP)));

SPECIALISED void ReadPairs(const double *const lane[], ptrdiff_t at, Group *u, Group *rho)
{
  const Group even = _mm256_loadu2_m128d(lane[2] + at, lane[0] + at);
  const Group odd  = _mm256_loadu2_m128d(lane[3] + at, lane[1] + at);
  *u               = _mm256_unpacklo_pd(even, odd);
  *rho             = _mm256_unpackhi_pd(even, odd);
}

SPECIALISED void WritePairs(double *const lane[], ptrdiff_t at, Group u, Group rho)
{
  _mm256_storeu2_m128d(lane[2] + at, lane[0] + at, _mm256_unpacklo_pd(u, rho));
  _mm256_storeu2_m128d(lane[3] + at, lane[1] + at, _mm256_unpackhi_pd(u, rho));
}
#else
enum { GROUP = 1 };
typedef double Group;

SPECIALISED void ReadPairs(const double *const lane[], ptrdiff_t at, Group *u, Group *rho)
{
  *u   = lane[0][at + U];
  *rho = lane[0][at + RHO];
}

SPECIALISED void WritePairs(double *const lane[], ptrdiff_t at, Group u, Group rho)
{
  lane[0][at + U]   = u;
  lane[0][at + RHO] = rho;
}
#endif

static void GatherKernel(const double *const source[], ptrdiff_t pitch, ptrdiff_t rows, const double *base_u,
                         const double *base_rho, double *u, double *rho)
{
  const double *lane[LANES];

  EACH(l, LANES) lane[l] = source[l];
  for (ptrdiff_t row = 0; row < rows; row++)
    EACH(g, LANES / GROUP) {
      const ptrdiff_t i = LANES * row + GROUP * g;
      Group           x, y;
      ReadPairs(lane + GROUP * g, pitch * row, &x, &y);
      if (base_u) {
        x += *(const Group *)(base_u + i);
        y += *(const Group *)(base_rho + i);
      }
      *(Group *)(u + i)   = x;
      *(Group *)(rho + i) = y;
    }
}

static void ScatterKernel(double *const target[], ptrdiff_t pitch, ptrdiff_t rows, const double *base_u,
                          const double *base_rho, const double *u, const double *rho)
{
  double *lane[LANES];

  EACH(l, LANES) lane[l] = target[l];
  for (ptrdiff_t row = 0; row < rows; row++)
    EACH(g, LANES / GROUP) {
      const ptrdiff_t i = LANES * row + GROUP * g;
      WritePairs(lane + GROUP * g, pitch * row, *(const Group *)(u + i) - *(const Group *)(base_u + i),
                 *(const Group *)(rho + i) - *(const Group *)(base_rho + i));
    }
}

const TransposeKernels FOR_UNIT(transpose) = {GatherKernel, ScatterKernel};
