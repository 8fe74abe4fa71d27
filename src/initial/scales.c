#include "initial/scales.h"

#include "base/memory.h"
#include "model/measure.h"

static const int strides[] = {1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 28, 40, 56, 80};

enum { STRIDES = COUNT(strides), MARGIN = 80 * SAWTOOTH_REACH };

/* Maxima, for each field: of the value, of its negative, and of the sawtooth on a grid of each stride. */
enum { TOP, MINUS_BOTTOM, SAWTOOTH, EXTREMES = SAWTOOTH + STRIDES };

/* The widest stride whose sawtooth, like every narrower one's, is within the limit. */
static int Widest(double found[EXTREMES][FIELDS], double limit)
{
  int k = 1;

  while (k < STRIDES && fmax(found[SAWTOOTH + k][U], found[SAWTOOTH + k][RHO]) <= limit) k++;
  return strides[k - 1];
}

int ScalesFind(MPI_Comm comm, const Initial *initial, const Case *c, int64_t points, double allowed, Scales *scales)
{
  const Grid grid = {CaseReal(c, xmin), CaseReal(c, xmax), points};
  double     found[EXTREMES][FIELDS];
  Arrays     arrays = {0};
  int        rank, size;
  bool       even;

  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  const int64_t count = (points + size - 1) / size;
  Try(MemoryRequire(comm, (double)count * FIELDS * sizeof(double), FAULT_INPUT, "the grid"));
  int fault = Agree(comm, ArraysCreate(1, FIELDS * count, (size_t)FIELDS * MARGIN, &arrays));
  if (!fault)
    fault = InitialValues(
        comm, initial, c,
        (Piece){grid, rank * count - MARGIN, count + (int64_t)2 * MARGIN, arrays.first - (ptrdiff_t)FIELDS * MARGIN},
        &even);
  for (int k = 0; k < EXTREMES * FIELDS; k++) found[k / FIELDS][k % FIELDS] = -INFINITY;
  for (int64_t i = 0; !fault && i < FIELDS * count; i++) {
    const double *f                = arrays.first + i;
    double        values[EXTREMES] = {*f, -*f};
    for (int k = 0; k < STRIDES; k++) values[SAWTOOTH + k] = Sawtooth(f, (ptrdiff_t)FIELDS * strides[k]);
    for (int k = 0; k < EXTREMES; k++)
      if (values[k] > found[k][i % FIELDS]) found[k][i % FIELDS] = values[k];
  }
  ArraysDestroy(&arrays);
  Try(fault);
  MPI_Allreduce(MPI_IN_PLACE, found, EXTREMES * FIELDS, MPI_DOUBLE, MPI_MAX, comm);

  /* A hump of rho splits into two waves, whose u is about this. */
  const double rise      = found[TOP][RHO] + found[MINUS_BOTTOM][RHO],
               flow      = 0.3 * sqrt(CoefficientsG(CaseCoefficients(c))) * rise;
  const double amplitude = fmax(found[TOP][U] + found[MINUS_BOTTOM][U], rise),
               rounding  = 1e-14 * (amplitude + fabs(found[TOP][RHO]));
  *scales                = (Scales){.coarse = GridSpacing(grid) *
                                              Widest(found, fmin(fmax(30 * allowed, 3e-5 * amplitude), 3e-3 * amplitude) + rounding),
                                    .fine      = GridSpacing(grid) * Widest(found, allowed + rounding),
                                    .range_u   = {fmin(-found[MINUS_BOTTOM][U], -flow), fmax(found[TOP][U], flow)},
                                    .range_rho = {-found[MINUS_BOTTOM][RHO], found[TOP][RHO]}};
  return 0;
}
