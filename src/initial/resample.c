#include "initial/resample.h"

#include "math/interpolate.h"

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

static void Interpolate(const Stream *stream, double x, double *pair)
{
  const Grid   grid = stream->piece.grid;
  const double same = 2e-15 * (fabs(grid.xmin) + fabs(grid.xmax) + stream->period.length);
  double       nodes[MAX_NODES], weights[MAX_NODES];

  for (int k = 0; k < stream->order; k++) {
    nodes[k] = stream->window[k].x;
    if (fabs(nodes[k] - x) <= same) x = nodes[k];
  }
  LagrangeWeights(stream->order, nodes, x, weights);
  for (int f = 0; f < FIELDS; f++) {
    pair[f] = 0;
    for (int k = 0; k < stream->order; k++) pair[f] += weights[k] * stream->window[k].value[f];
  }
}

/* Serves the piece's points that lie between the window's two middle rows, or between periodic images of them. */
static void Serve(const Stream *stream)
{
  const Piece *piece  = &stream->piece;
  const double h      = GridSpacing(piece->grid);
  const double length = stream->period.length;
  const double xmin   = piece->grid.xmin;
  const double from   = stream->window[stream->order / 2 - 1].x;
  const double to     = stream->window[stream->order / 2].x;
  const double left   = GridPoint(piece->grid, piece->first);
  const double right  = GridPoint(piece->grid, piece->first + piece->count);

  for (int64_t lap = (int64_t)floor((left - to) / length); from + (double)lap * length < right; lap++) {
    const double shift = (double)lap * length;
    const double begin = fmax(ceil((from + shift - xmin) / h), (double)piece->first);
    const double end   = fmin(ceil((to + shift - xmin) / h), (double)(piece->first + piece->count));
    for (int64_t i = (int64_t)begin; i < (int64_t)end; i++)
      Interpolate(stream, GridPoint(piece->grid, i) - shift, piece->state + FIELDS * (i - piece->first));
  }
}

/* Takes the next row. Its index may lie a little outside the period, for the image of a row at the other end. */
static int Push(Stream *stream, int64_t index, Row row)
{
  const Period *p     = &stream->period;
  const double  place = p->first + (double)index * (p->length / (double)p->points);

  if (index < 0 || index >= p->points) row.x += index < 0 ? -p->length : p->length;
  stream->uneven_row |= !(fabs(row.x - place) <= p->leeway);
  if (stream->even) row.x = place;
  Require(!stream->filled || row.x > stream->window[stream->filled - 1].x, FAULT_INPUT,
          "x must rise, but does not at index %lld", (long long)index);
  if (stream->filled == stream->order) {
    stream->filled--;
    memmove(stream->window, stream->window + 1, (size_t)stream->filled * sizeof row);
  }
  stream->window[stream->filled++] = row;
  if (stream->filled == stream->order) Serve(stream);
  return 0;
}

/* Streams the rows from ... to - 1, with enough on each side to interpolate between them all. */
static int Pass(Stream *stream, int64_t from, int64_t to)
{
  const Survey *survey = &stream->samples->survey;
  const int64_t points = stream->period.points;
  const int64_t extra  = stream->order / 2 + 1;
  const int64_t last   = to + extra < points ? to + extra : points;
  int64_t       index  = from - extra;
  Row           block[SAMPLES_BLOCK];

  stream->filled = 0;
  for (; index < 0; index++) Try(Push(stream, index, survey->tail[SAMPLES_END + index - (survey->rows - points)]));
  while (index < last) {
    const int count = (int)(last - index < SAMPLES_BLOCK ? last - index : SAMPLES_BLOCK);
    Try(stream->samples->read(stream->samples->reader, index, count, block));
    for (int k = 0; k < count; k++) Try(Push(stream, index++, block[k]));
  }
  for (; index < to + extra; index++) Try(Push(stream, index, survey->head[index - points]));
  return 0;
}

/* Evenly spaced rows in a file with random access: only those under the piece. */
static int PassOwnRows(Stream *stream)
{
  const Period *p       = &stream->period;
  const double  spacing = p->length / (double)p->points;
  const double  width   = (double)stream->piece.count * GridSpacing(stream->piece.grid);
  const double  offset  = GridPoint(stream->piece.grid, stream->piece.first) - p->first;
  const int64_t from = (int64_t)fmin((offset - floor(offset / p->length) * p->length) / spacing, (double)p->points - 1);
  const int64_t to   = from + (int64_t)fmin(width / spacing + 2, (double)p->points);

  Try(Pass(stream, from, to < p->points ? to : p->points));
  return to > p->points ? Pass(stream, 0, to - p->points) : 0;
}

int Resample(MPI_Comm comm, const Samples *samples, Period period, int order, Piece piece, bool *even)
{
  Stream       stream = {.samples = samples, .period = period, .order = order, .piece = piece, .even = true};
  const double laps   = (piece.grid.xmax - piece.grid.xmin) / period.length;

  Require(laps * (double)period.points <= 1e4 * (double)(piece.grid.nx + period.points) &&
              fabs(piece.grid.xmin - period.first) < 1e9 * period.length,
          FAULT_INPUT, "its x spans %g from %g, out of all proportion to the case's domain", period.length,
          period.first);
  Try(Agree(comm, samples->random_access ? PassOwnRows(&stream) : Pass(&stream, 0, period.points)));
  MPI_Allreduce(MPI_IN_PLACE, &stream.uneven_row, 1, MPI_C_BOOL, MPI_LOR, comm);
  *even = stream.even = !stream.uneven_row;
  return *even ? 0 : Agree(comm, Pass(&stream, 0, period.points));
}
