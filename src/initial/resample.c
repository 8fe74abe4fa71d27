#include "initial/resample.h"

#include "initial/interpolant.h"

#include <math.h>
#include <string.h>

enum { ROWS = INTERPOLANT_ROWS, MIDDLE = ROWS / 2 };

typedef struct {
  const Samples *samples;
  Period         period;
  Piece          piece;
  bool           taken_as_even; /* the rows are moved onto their places on an even grid */
  Resampling     found;         /* on this rank */
  int            filled;
  Row            window[ROWS];
  bool           has_interpolant; /* for the present window */
  Interpolant    interpolant;
} Stream;

/* `x` is in the window's own lap. */
static void Interpolate(Stream *stream, int64_t point, double x)
{
  const Grid   grid  = stream->piece.grid;
  const double same  = 2e-15 * (fabs(grid.xmin) + fabs(grid.xmax) + 2 * stream->period.length);
  Resampling  *found = &stream->found;
  double      *pair  = stream->piece.state + FIELDS * (point - stream->piece.first);

  for (int k = MIDDLE - 1; k <= MIDDLE; k++)
    if (fabs(stream->window[k].x - x) <= same) {
      memcpy(pair, stream->window[k].value, FIELDS * sizeof *pair);
      return;
    }
  if (!stream->has_interpolant) InterpolantCreate(stream->window, stream->taken_as_even, &stream->interpolant);
  stream->has_interpolant = true;
  for (int f = 0; f < FIELDS; f++) {
    double error;
    pair[f] = InterpolantAt(&stream->interpolant, f, x, &error);
    if (error > fmax(found->error[U], found->error[RHO])) found->worst_x = GridPoint(grid, point);
    found->error[f] = fmax(found->error[f], error);
  }
}

/* Serves the piece's points that lie between the window's two middle rows, or between periodic images of them. Rounding
 * may move a row's images apart, so a point that is nearly on a row is served from both sides of it. */
static void Serve(Stream *stream)
{
  const Piece *piece  = &stream->piece;
  const double h      = GridSpacing(piece->grid);
  const double xmin   = piece->grid.xmin;
  const double length = stream->period.length;
  const double slack  = 1e-15 * (fabs(xmin) + fabs(piece->grid.xmax) + 2 * length);
  const double from   = stream->window[MIDDLE - 1].x - slack;
  const double to     = stream->window[MIDDLE].x + slack;
  const double left   = GridPoint(piece->grid, piece->first);
  const double right  = GridPoint(piece->grid, piece->first + piece->count);

  stream->has_interpolant = false;
  for (int64_t lap = (int64_t)floor((left - to) / length); from + (double)lap * length < right; lap++) {
    const double shift = (double)lap * length;
    const double begin = fmax(ceil((from + shift - xmin) / h), (double)piece->first);
    const double end   = fmin(ceil((to + shift - xmin) / h), (double)(piece->first + piece->count));
    for (int64_t i = (int64_t)begin; i < (int64_t)end; i++) Interpolate(stream, i, GridPoint(piece->grid, i) - shift);
  }
}

/* Takes the next row. An index past the period stands for a row's image in a later lap. */
static int Push(Stream *stream, int64_t index, Row row)
{
  const Period *period = &stream->period;
  const int64_t lap    = index / period->points;
  const double  place  = period->first + (double)index * (period->length / (double)period->points);

  row.x += (double)lap * period->length;
  stream->found.uneven |= !(fabs(row.x - place) <= period->leeway);
  if (stream->taken_as_even) row.x = place;
  Require(!stream->filled || row.x > stream->window[stream->filled - 1].x, FAULT_INPUT,
          "x must rise, but does not at index %lld", (long long)index);
  if (stream->filled == ROWS) {
    stream->filled--;
    memmove(stream->window, stream->window + 1, (size_t)stream->filled * sizeof row);
  }
  stream->window[stream->filled++] = row;
  if (stream->filled == ROWS) Serve(stream);
  return 0;
}

/* Streams so many windows, the first of which begins at this row. */
static int StreamRows(Stream *stream, int64_t first, int64_t windows)
{
  const int64_t points = stream->period.points;
  const int64_t end    = first + windows + ROWS - 1;
  Row           block[SAMPLES_BLOCK];

  stream->filled = 0;
  for (int64_t index = first; index < end;) {
    const int64_t row   = index % points;
    const int     count = (int)fmin(fmin((double)(end - index), (double)(points - row)), SAMPLES_BLOCK);
    Try(stream->samples->read(stream->samples->reader, row, count, block));
    for (int k = 0; k < count; k++) Try(Push(stream, index++, block[k]));
  }
  return 0;
}

/* For evenly spaced rows in a file with random access: only those under the piece. */
static int StreamOwnRows(Stream *stream)
{
  const Period *period  = &stream->period;
  const Piece  *piece   = &stream->piece;
  const double  points  = (double)period->points;
  const double  spacing = period->length / points;
  const double  behind  = floor((GridPoint(piece->grid, piece->first) - period->first) / spacing) - MIDDLE;
  const double  windows = ceil((double)piece->count * GridSpacing(piece->grid) / spacing) + 3;

  return StreamRows(stream, (int64_t)(behind - floor(behind / points) * points), (int64_t)fmin(windows, points));
}

static void Combine(MPI_Comm comm, Resampling *found)
{
  const double own_larger = fmax(found->error[U], found->error[RHO]);

  MPI_Allreduce(MPI_IN_PLACE, found->error, FIELDS, MPI_DOUBLE, MPI_MAX, comm);
  if (own_larger < fmax(found->error[U], found->error[RHO])) found->worst_x = -INFINITY;
  MPI_Allreduce(MPI_IN_PLACE, &found->worst_x, 1, MPI_DOUBLE, MPI_MAX, comm);
}

int Resample(MPI_Comm comm, const Samples *samples, Period period, Piece piece, Resampling *found)
{
  Stream       stream = {.samples = samples, .period = period, .piece = piece, .taken_as_even = true};
  const double laps   = (piece.grid.xmax - piece.grid.xmin) / period.length;

  Require(laps * (double)period.points <= 1e4 * (double)(piece.grid.nx + period.points) &&
              fabs(piece.grid.xmin - period.first) < 1e9 * period.length,
          FAULT_INPUT, "its x spans %g from %g, out of all proportion to the case's domain", period.length,
          period.first);
  Try(Agree(comm, samples->random_access ? StreamOwnRows(&stream) : StreamRows(&stream, 0, period.points)));
  MPI_Allreduce(MPI_IN_PLACE, &stream.found.uneven, 1, MPI_C_BOOL, MPI_LOR, comm);
  if (stream.found.uneven) {
    stream.taken_as_even = false;
    stream.found         = (Resampling){.uneven = true};
    Try(Agree(comm, StreamRows(&stream, 0, period.points)));
  }
  Combine(comm, &stream.found);
  *found = stream.found;
  return 0;
}
