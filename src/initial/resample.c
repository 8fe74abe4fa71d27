#include "initial/resample.h"

#include "model/interpolate.h"

#include <math.h>
#include <string.h>

enum { MAX_NODES = RESAMPLE_ORDER_MOST };

typedef struct {
  const Samples *samples;
  Period         period;
  int            order;
  Piece          piece;
  bool           even, uneven_row;
  int            filled;
  Row            window[MAX_NODES];
} Stream;

static void Interpolate(const Stream *s, double x, double *pair)
{
  const Grid   grid = s->piece.grid;
  const double same = 2e-15 * (fabs(grid.xmin) + fabs(grid.xmax) + s->period.length);
  double       nodes[MAX_NODES], weights[MAX_NODES];

  for (int k = 0; k < s->order; k++) {
    nodes[k] = s->window[k].x;
    if (fabs(nodes[k] - x) <= same) x = nodes[k];
  }
  LagrangeWeights(s->order, nodes, x, weights);
  for (int f = 0; f < FIELDS; f++) {
    pair[f] = 0;
    for (int k = 0; k < s->order; k++) pair[f] += weights[k] * s->window[k].value[f];
  }
}

/* Serves the piece's points that lie between the window's two middle rows, or between periodic images of them. */
static void Serve(const Stream *s)
{
  const Piece *piece = &s->piece;
  const double h = GridSpacing(piece->grid), length = s->period.length, xmin = piece->grid.xmin;
  const double from = s->window[s->order / 2 - 1].x, to = s->window[s->order / 2].x;
  const double left = GridPoint(piece->grid, piece->first), right = GridPoint(piece->grid, piece->first + piece->count);

  for (int64_t lap = (int64_t)floor((left - to) / length); from + (double)lap * length < right; lap++) {
    const double shift = (double)lap * length;
    const double begin = fmax(ceil((from + shift - xmin) / h), (double)piece->first);
    const double end   = fmin(ceil((to + shift - xmin) / h), (double)(piece->first + piece->count));
    for (int64_t i = (int64_t)begin; i < (int64_t)end; i++)
      Interpolate(s, GridPoint(piece->grid, i) - shift, piece->state + FIELDS * (i - piece->first));
  }
}

/* Takes the next row. Its index may lie a little outside the period, for the image of a row at the other end. */
static int Push(Stream *s, int64_t index, Row row)
{
  const Period *p     = &s->period;
  const double  place = p->first + (double)index * (p->length / (double)p->points);

  if (index < 0 || index >= p->points) row.x += index < 0 ? -p->length : p->length;
  s->uneven_row |= !(fabs(row.x - place) <= p->leeway);
  if (s->even) row.x = place;
  Require(!s->filled || row.x > s->window[s->filled - 1].x, FAULT_INPUT, "x must rise, but does not at index %lld",
          (long long)index);
  if (s->filled == s->order) memmove(s->window, s->window + 1, (size_t)--s->filled * sizeof row);
  s->window[s->filled++] = row;
  if (s->filled == s->order) Serve(s);
  return 0;
}

/* Streams the rows from ... to - 1, with enough on each side to interpolate between them all. */
static int Pass(Stream *s, int64_t from, int64_t to)
{
  const Survey *survey = &s->samples->survey;
  const int64_t points = s->period.points, extra = s->order / 2 + 1, last = to + extra < points ? to + extra : points;
  int64_t       index = from - extra;
  Row           block[SAMPLES_BLOCK];

  s->filled = 0;
  for (; index < 0; index++) Try(Push(s, index, survey->tail[SAMPLES_END + index - (survey->rows - points)]));
  while (index < last) {
    const int count = (int)(last - index < SAMPLES_BLOCK ? last - index : SAMPLES_BLOCK);
    Try(s->samples->read(s->samples->reader, index, count, block));
    for (int k = 0; k < count; k++) Try(Push(s, index++, block[k]));
  }
  for (; index < to + extra; index++) Try(Push(s, index, survey->head[index - points]));
  return 0;
}

/* Evenly spaced rows in a file with random access: only those under the piece. */
static int PassOwnRows(Stream *s)
{
  const Period *p       = &s->period;
  const double  spacing = p->length / (double)p->points, width = (double)s->piece.count * GridSpacing(s->piece.grid);
  const double  offset = GridPoint(s->piece.grid, s->piece.first) - p->first;
  const int64_t from = (int64_t)fmin((offset - floor(offset / p->length) * p->length) / spacing, (double)p->points - 1);
  const int64_t to   = from + (int64_t)fmin(width / spacing + 2, (double)p->points);

  Try(Pass(s, from, to < p->points ? to : p->points));
  return to > p->points ? Pass(s, 0, to - p->points) : 0;
}

int Resample(MPI_Comm comm, const Samples *samples, Period period, int order, Piece piece, bool *even)
{
  Stream       s    = {.samples = samples, .period = period, .order = order, .piece = piece, .even = true};
  const double laps = (piece.grid.xmax - piece.grid.xmin) / period.length;

  Require(laps * (double)period.points <= 1e4 * (double)(piece.grid.nx + period.points) &&
              fabs(piece.grid.xmin - period.first) < 1e9 * period.length,
          FAULT_INPUT, "its x spans %g from %g, out of all proportion to the case's domain", period.length,
          period.first);
  Try(Agree(comm, samples->random_access ? PassOwnRows(&s) : Pass(&s, 0, period.points)));
  MPI_Allreduce(MPI_IN_PLACE, &s.uneven_row, 1, MPI_C_BOOL, MPI_LOR, comm);
  *even = s.even = !s.uneven_row;
  return *even ? 0 : Agree(comm, Pass(&s, 0, period.points));
}
