#include "grid/transfer.h"

#include "math/interpolate.h"

enum { MAX_NODES = 2 * TRANSFER_GHOSTS };

/* With the nodes at 0 ... n - 1: weight_k(s) = prod_{j < k} (s - j) prod_{j > k} (s - j) / prod_{j != k} (k - j) */
static void Weights(int nodes, const double s[TRANSFER_CHUNK], double weight[][TRANSFER_CHUNK])
{
  double product[TRANSFER_CHUNK];
  double scale = -1;

  for (int k = 1; k < nodes; k++) scale /= k;
  for (int i = 0; i < TRANSFER_CHUNK; i++) {
    weight[0][i] = scale;
    product[i]   = 1;
  }
  for (int k = 1; k < nodes; k++)
    for (int i = 0; i < TRANSFER_CHUNK; i++)
      weight[k][i] = weight[k - 1][i] * (s[i] - (k - 1)) * ((double)(k - nodes) / k);
  for (int k = nodes - 1; k >= 0; k--)
    for (int i = 0; i < TRANSFER_CHUNK; i++) {
      weight[k][i] *= product[i];
      product[i] *= s[i] - k;
    }
}

void Transfer(const Domain *from, const double *pairs, int nodes, Grid to, int64_t first, ptrdiff_t count, double *out)
{
  /* A point lies rest / to.nx of a cell to the right of `cell`. Whole numbers keep that exact on any grid. */
  const int64_t stride = from->grid.nx / to.nx;
  const int64_t extra  = from->grid.nx % to.nx;
  const int64_t behind = nodes / 2 - 1;
  int64_t       cell   = (int64_t)((__int128)first * from->grid.nx / to.nx) - from->first;
  int64_t       rest   = (int64_t)((__int128)first * from->grid.nx % to.nx);

  if (!extra) { /* every point is a node */
    for (ptrdiff_t i = 0; i < count; i++)
      for (int f = 0; f < FIELDS; f++) out[FIELDS * i + f] = pairs[FIELDS * (cell + stride * i) + f];
    return;
  }
  for (ptrdiff_t start = 0; start < count; start += TRANSFER_CHUNK) {
    const ptrdiff_t n = PetscMin(count - start, (ptrdiff_t)TRANSFER_CHUNK);
    double          s[TRANSFER_CHUNK], weight[MAX_NODES][TRANSFER_CHUNK];
    int64_t         leftmost[TRANSFER_CHUNK];
    for (int i = 0; i < TRANSFER_CHUNK; i++) {
      leftmost[i]      = cell - behind;
      s[i]             = (double)behind + (double)rest / (double)to.nx;
      const bool carry = rest + extra >= to.nx;
      cell += stride + carry;
      rest += carry ? extra - to.nx : extra;
    }
    Weights(nodes, s, weight);
    for (ptrdiff_t i = 0; i < n; i++) {
      /* Differences from the middle node leave a uniform state exact. */
      const double *node        = pairs + FIELDS * leftmost[i];
      const double *middle      = node + FIELDS * behind;
      double        sum[FIELDS] = {0};
      for (int k = 0; k < nodes; k++)
        for (int f = 0; f < FIELDS; f++) sum[f] += weight[k][i] * (node[FIELDS * k + f] - middle[f]);
      for (int f = 0; f < FIELDS; f++) out[FIELDS * (start + i) + f] = middle[f] + sum[f];
    }
  }
}

void TransferToPlaces(const Domain *from, const double *pairs, int nodes, int64_t count, const double x[],
                      double values[])
{
  const int behind = nodes / 2 - 1;
  double    offsets[MAX_NODES], weights[MAX_NODES];

  for (int k = 0; k < nodes; k++) offsets[k] = k - behind;
  for (int64_t p = 0; p < count; p++) {
    const double place = (x[p] - from->grid.xmin) / GridSpacing(from->grid);
    LagrangeWeights(nodes, offsets, place - floor(place), weights);
    for (int k = 0; k < nodes; k++) {
      const int64_t i = GridWrap(from->grid, (int64_t)(floor(place) + offsets[k])) - from->first;
      if (i < 0 || i >= from->count) continue;
      for (int f = 0; f < FIELDS; f++) values[f * count + p] += weights[k] * pairs[FIELDS * i + f];
    }
  }
}
