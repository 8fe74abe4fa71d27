#include "accuracy/unseen.h"

#include "base/memory.h"
#include "grid/transfer.h"

/* A scan has so many samples for each length alpha, or for each cell if that is more. */
enum { SAMPLES_A_LENGTH = 256, SAMPLES_A_CELL = 8 };

/* So many take a tenth of a second. */
enum { SAMPLES_MOST = 1 << 19 };

/* The widest interpolant that a rank's ghost points allow. It misses little but what the points themselves miss. */
enum { WIDEST = 2 * TRANSFER_GHOSTS };

typedef struct {
  MPI_Comm       comm;
  const Initial *initial; /* the data; or NULL, for the forcing at `time` */
  const Forcing *forcing;
  double         time;
  Grid           grid;
  int64_t        samples;
  int            nodes;
  Section        section;
} Scan;

static int64_t SamplesFor(Grid grid, double alpha)
{
  return (int64_t)fmin(
      fmax(round(SAMPLES_A_LENGTH * (grid.xmax - grid.xmin) / alpha), SAMPLES_A_CELL * (double)grid.nx), SAMPLES_MOST);
}

/* Where the forcing is not finite, the run will say so if it ever samples it there. */
static int Fill(const Scan *scan, Piece piece)
{
  if (scan->initial) return InitialValues(scan->comm, scan->initial, piece, NULL);
  ForcingFill(scan->forcing, piece.grid, piece.first, piece.count, scan->time,
              (ForcingTarget){{piece.state + U, piece.state + RHO}, FIELDS});
  for (int64_t i = 0; i < FIELDS * piece.count; i++)
    if (isnan(piece.state[i])) piece.state[i] = 0;
  return 0;
}

/* The integral of the difference from the left: its last value, and its range. */
typedef struct {
  double last[FIELDS];
  Ranges range;
} Running;

/* `values` is this rank's piece of the grid, with ghost points. */
static void Compare(const Domain *own, const double *values, int nodes, Piece fine, Running *running, Unseen *unseen)
{
  double between[FIELDS * TRANSFER_CHUNK];
  double larger = 0;

  for (int64_t start = 0; start < fine.count; start += TRANSFER_CHUNK) {
    const int64_t count = PetscMin(fine.count - start, (int64_t)TRANSFER_CHUNK);
    Transfer(own, values, nodes, fine.grid, fine.first + start, count, between);
    for (int64_t i = 0; i < count; i++)
      for (int f = 0; f < FIELDS; f++) {
        const double value = fine.state[FIELDS * (start + i) + f];
        const double gap   = fabs(value - between[FIELDS * i + f]);
        if (gap > larger) unseen->x = GridPoint(fine.grid, fine.first + start + i);
        larger                  = PetscMax(larger, gap);
        unseen->largest[f]      = PetscMax(unseen->largest[f], gap);
        unseen->ranges.of[f][0] = PetscMin(unseen->ranges.of[f][0], value);
        unseen->ranges.of[f][1] = PetscMax(unseen->ranges.of[f][1], value);
        running->last[f] += (value - between[FIELDS * i + f]) * GridSpacing(fine.grid);
        running->range.of[f][0] = PetscMin(running->range.of[f][0], running->last[f]);
        running->range.of[f][1] = PetscMax(running->range.of[f][1], running->last[f]);
      }
  }
}

static int Combine(Domain *own, const Running *running, Unseen *unseen)
{
  const double own_larger = fmax(unseen->largest[U], unseen->largest[RHO]);
  double       up_to_end[FIELDS];

  PetscCallMPI(MPI_Scan(running->last, up_to_end, FIELDS, MPI_DOUBLE, MPI_SUM, own->comm));
  for (int f = 0; f < FIELDS; f++) {
    const double before   = up_to_end[f] - running->last[f];
    double       maxima[] = {unseen->largest[f], -unseen->ranges.of[f][0], unseen->ranges.of[f][1],
                             -before - running->range.of[f][0], before + running->range.of[f][1]};
    PetscCall(DomainMax(own, COUNT(maxima), maxima));
    unseen->largest[f]      = maxima[0];
    unseen->ranges.of[f][0] = -maxima[1];
    unseen->ranges.of[f][1] = maxima[2];
    unseen->integral[f]     = maxima[3] + maxima[4];
  }
  if (own_larger < fmax(unseen->largest[U], unseen->largest[RHO])) unseen->x = -INFINITY;
  return DomainMax(own, 1, &unseen->x);
}

/* This rank's share of the points that are scanned. It has no DMDA, since PETSc may not have started. */
static Domain ShareOut(const Scan *scan)
{
  const int64_t from    = llround(scan->section.from * (double)scan->grid.nx);
  const int64_t scanned = llround(scan->section.to * (double)scan->grid.nx) - from;
  Domain        own     = {.comm = scan->comm, .grid = scan->grid};

  MPI_Comm_rank(scan->comm, &own.rank);
  MPI_Comm_size(scan->comm, &own.size);
  own.first = from + scanned * own.rank / own.size;
  own.count = from + scanned * (own.rank + 1) / own.size - own.first;
  return own;
}

static int FillAndCompare(const Scan *scan, const Domain *own, Arrays *arrays, Running *running, Unseen *unseen)
{
  const Grid    grid   = scan->grid;
  const int64_t first  = GridFirstFrom(grid, own->first, scan->samples);
  const int64_t end    = GridFirstFrom(grid, own->first + own->count, scan->samples);
  Piece         fine   = {.grid = {grid.xmin, grid.xmax, scan->samples}, .first = first, .count = end - first};
  Piece         coarse = {
              .grid  = grid,
              .first = own->first - TRANSFER_GHOSTS,
              .count = own->count + (int64_t)2 * TRANSFER_GHOSTS,
  };

  Try(MemoryRequire(scan->comm, sizeof(double) * FIELDS * (double)(fine.count + coarse.count), FAULT_INPUT,
                    "the grid"));
  Try(Agree(scan->comm, ArraysCreate(2, FIELDS * PetscMax(fine.count, coarse.count), 0, arrays)));
  fine.state   = ArraysAt(arrays, 0);
  coarse.state = ArraysAt(arrays, 1);
  Try(Fill(scan, coarse));
  Try(Fill(scan, fine));
  Compare(own, coarse.state + (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, scan->nodes, fine, running, unseen);
  return 0;
}

static int TakeScan(const Scan *scan, Unseen *unseen)
{
  Domain  own     = ShareOut(scan);
  Arrays  arrays  = {0};
  Running running = {0};

  *unseen         = (Unseen){.ranges = {{{INFINITY, -INFINITY}, {INFINITY, -INFINITY}}}};
  const int fault = FillAndCompare(scan, &own, &arrays, &running, unseen);
  ArraysDestroy(&arrays);
  return fault ? fault : Combine(&own, &running, unseen);
}

static Grid GridOf(const Initial *initial, int64_t nx)
{
  return (Grid){CaseReal(initial->keys, xmin), CaseReal(initial->keys, xmax), nx};
}

int UnseenByStencil(MPI_Comm comm, const Initial *initial, int64_t nx, int nodes, double share, Unseen *unseen)
{
  const Grid    grid   = GridOf(initial, nx);
  const Section middle = {(1 - share) / 2, (1 + share) / 2};
  Scan          scan   = {.comm = comm, .initial = initial, .grid = grid, .nodes = nodes, .section = middle};

  /* A file says nothing of what lies between its own rows. */
  const int64_t rows = InitialHasFile(initial) ? InitialGrid(initial).nx : INT64_MAX;
  scan.samples       = rows <= PetscMax(nx, SAMPLES_MOST)
                           ? PetscMax(rows, nx)
                           : PetscMax(SamplesFor(grid, CaseReal(initial->keys, alpha)), 2 * nx);
  return TakeScan(&scan, unseen);
}

int UnseenInData(MPI_Comm comm, const Initial *initial, int64_t nx, Unseen *unseen)
{
  const bool is_too_large   = SamplesFor(GridOf(initial, nx), CaseReal(initial->keys, alpha)) < 2 * nx;
  const bool holds_all_rows = InitialHasFile(initial) && InitialGrid(initial).nx <= nx;

  *unseen = (Unseen){0};
  return is_too_large || holds_all_rows ? 0 : UnseenByStencil(comm, initial, nx, WIDEST, 1, unseen);
}

int UnseenInForcing(MPI_Comm comm, const Method *method, double time, Section section, Unseen *unseen)
{
  const Grid grid = method->grid;
  const Scan scan = {.comm    = comm,
                     .forcing = &method->forcing,
                     .time    = time,
                     .grid    = grid,
                     .samples = SamplesFor(grid, method->coefficients.alpha),
                     .nodes   = WIDEST,
                     .section = section};

  *unseen = (Unseen){0};
  return scan.samples < 2 * grid.nx ? 0 : TakeScan(&scan, unseen);
}
