/* Moves values between grid order and lanes, and from lane to lane. */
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

/* A point's stages share a cache line, so they move together. */
SPECIALISED void Gather(int stages, const double *const source[], ptrdiff_t top, ptrdiff_t rows, const LaneFields *base,
                        double *const u[], double *const rho[])
{
  const double *lane[LANES];
  const double *base_u   = base ? base->u : NULL;
  const double *base_rho = base ? base->rho : NULL;
  double       *to[FIELDS][MAX_STAGES];

  EACH(l, LANES) lane[l] = source[l];
  EACH(j, stages) {
    to[U][j]   = u[j];
    to[RHO][j] = rho[j];
  }
  for (ptrdiff_t row = 0; row < rows; row++)
    EACH(g, LANES / GROUP) {
      const ptrdiff_t i       = LANES * (top + row) + GROUP * g;
      const Group     old_u   = base ? *(const Group *)(base_u + i) : (Group){0};
      const Group     old_rho = base ? *(const Group *)(base_rho + i) : (Group){0};
      EACH(j, stages) {
        Group x, y;
        ReadPairs(lane + GROUP * g, FIELDS * (stages * row + j), &x, &y);
        *(Group *)(to[U][j] + i)   = x + old_u;
        *(Group *)(to[RHO][j] + i) = y + old_rho;
      }
    }
}

static void GatherKernel(int stages, const double *const source[], ptrdiff_t top, ptrdiff_t rows,
                         const LaneFields *base, double *const u[], double *const rho[])
{
  WITH_STAGES(stages, Gather(STAGES, source, top, rows, base, u, rho))
}

SPECIALISED void Scatter(int stages, double *const target[], ptrdiff_t top, ptrdiff_t rows, const LaneFields *base,
                         double *const u[], double *const rho[])
{
  const double *from[FIELDS][MAX_STAGES];
  const double *base_u   = base ? base->u : NULL;
  const double *base_rho = base ? base->rho : NULL;
  double       *lane[LANES];

  EACH(l, LANES) lane[l] = target[l];
  EACH(j, stages) {
    from[U][j]   = u[j];
    from[RHO][j] = rho[j];
  }
  for (ptrdiff_t row = 0; row < rows; row++)
    EACH(g, LANES / GROUP) {
      const ptrdiff_t i       = LANES * (top + row) + GROUP * g;
      const Group     old_u   = base ? *(const Group *)(base_u + i) : (Group){0};
      const Group     old_rho = base ? *(const Group *)(base_rho + i) : (Group){0};
      EACH(j, stages)
        WritePairs(lane + GROUP * g, FIELDS * (stages * row + j), *(const Group *)(from[U][j] + i) - old_u,
                   *(const Group *)(from[RHO][j] + i) - old_rho);
    }
}

static void ScatterKernel(int stages, double *const target[], ptrdiff_t top, ptrdiff_t rows, const LaneFields *base,
                          double *const u[], double *const rho[])
{
  WITH_STAGES(stages, Scatter(STAGES, target, top, rows, base, u, rho))
}

/* Copies rows of one column of packs. The lanes in the mask take their entries from one row further down. */
SPECIALISED void CopySkewed(PackBits from_next_row, ptrdiff_t rows, const double *from, double *to)
{
  Pack row = Load(from);

  for (ptrdiff_t i = 0; i < LANES * rows; i += LANES) {
    const Pack next_row = Load(from + i + LANES);
    Store(to + i, Select(from_next_row, next_row, row));
    row = next_row;
  }
}

/* Ghost rows are other rows, read one entry to the side. That is one row off where a lane ends a row later than most,
 * and for the lane that wraps round, whose entry has then moved into another row. */
static void WrapKernel(ptrdiff_t rows, int longer, ptrdiff_t ghosts, double *array)
{
  EACH(p, PACKS) {
    double *const first_row = array + p * WIDTH;
    double *const extra_row = first_row + LANES * rows;
    PackBits      lane;
    EACH(l, WIDTH) lane[l] = p * WIDTH + l;
    const PackBits is_longer = lane < longer;
    const Pack     own       = Load(extra_row);

    /* Below comes first. Its first load would otherwise wait for the last stores above. */
    CopySkewed(~is_longer & (lane < LANES - 1), ghosts + (longer > 0), first_row - LANES + 1, extra_row);
    Store(extra_row, Select(is_longer, own, Load(extra_row)));
    CopySkewed(lane <= longer, ghosts, extra_row - LANES * ghosts - 1, first_row - LANES * ghosts);
  }
}

const TransposeKernels FOR_UNIT(transpose) = {GatherKernel, ScatterKernel, WrapKernel};
