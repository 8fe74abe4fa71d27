#include "accuracy/unseen.h"

#include "base/memory.h"
#include "grid/transfer.h"

/* A scan has so many samples for each unit of length, or for each cell if that is more. Their number is bounded to take
 * a tenth of a second. In time it has at least TIMES panels, a prime so that round times do not fall on their edges. */
enum { A_LENGTH = 256, A_CELL = 8, SAMPLES_MOST = 1 << 19, TIMES = 4099, PLACES = 4 * LINES };

/* A panel is halved until two rules agree to this share of its largest possible integral. A change of this share that
 * no split resolves is a jump. Past these splits, enough for a dozen jumps, the forcing is taken for noise. */
static const double AGREEMENT = 1e-10, JUMP = 1e-4;
enum { SPLITS_MOST = 400, JUMP_DEPTH = 12 };

typedef int Filler(const void *context, MPI_Comm comm, double t, Piece piece);

static int64_t ScanSize(Grid grid)
{
  return (int64_t)fmin(fmax(A_LENGTH * (grid.xmax - grid.xmin), A_CELL * (double)grid.nx), SAMPLES_MOST);
}

static void Compare(const Domain *own, const double *values, Piece fine, double found[4][FIELDS], Unseen *unseen)
{
  double between[FIELDS * TRANSFER_CHUNK], most = 0;

  for (int64_t start = 0; start < fine.count; start += TRANSFER_CHUNK) {
    const int64_t n = PetscMin(fine.count - start, (int64_t)TRANSFER_CHUNK);
    Transfer(own, values, 2 * TRANSFER_GHOSTS, fine.grid, fine.first + start, n, between);
    for (int64_t k = 0; k < FIELDS * n; k++) {
      const double value = fine.state[FIELDS * start + k], gap = fabs(value - between[k]),
                   seen[] = {gap, -value, value};
      if (gap > most) most = gap, unseen->x = GridPoint(fine.grid, fine.first + start + k / FIELDS);
      for (int j = 0; j < COUNT(seen); j++) found[j][k % FIELDS] = PetscMax(found[j][k % FIELDS], seen[j]);
      unseen->integral[k % FIELDS] += gap * GridSpacing(fine.grid);
    }
  }
}

static int Scan(MPI_Comm comm, Filler *fill, const void *context, double t, Grid grid, int64_t samples, double share,
                Unseen *unseen)
{
  Domain own              = {.comm = comm, .grid = grid};
  Arrays arrays           = {0};
  double found[4][FIELDS] = {{0}, {-INFINITY, -INFINITY}, {-INFINITY, -INFINITY}}; /* gap, -least, greatest, place */

  MPI_Comm_rank(comm, &own.rank);
  MPI_Comm_size(comm, &own.size);
  const int64_t scanned = llround(share * (double)grid.nx), from = (grid.nx - scanned) / 2;
  own.first = from + scanned * own.rank / own.size, own.count = from + scanned * (own.rank + 1) / own.size - own.first;
  Piece fine         = {{grid.xmin, grid.xmax, samples}, GridFirstFrom(grid, own.first, samples), 0, NULL};
  fine.count         = GridFirstFrom(grid, own.first + own.count, samples) - fine.first;
  const Piece coarse = {grid, own.first - TRANSFER_GHOSTS, own.count + (int64_t)2 * TRANSFER_GHOSTS, NULL};

  int fault = MemoryRequire(comm, sizeof(double) * FIELDS * (double)(fine.count + own.count), FAULT_INPUT, "the grid");
  if (!fault) fault = Agree(comm, ArraysCreate(2, FIELDS * PetscMax(fine.count, coarse.count), 0, &arrays));
  fine.state = arrays.first;
  if (!fault) fault = fill(context, comm, t, (Piece){grid, coarse.first, coarse.count, ArraysAt(&arrays, 1)});
  if (!fault) fault = fill(context, comm, t, fine);
  if (!fault) Compare(&own, ArraysAt(&arrays, 1) + (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, fine, found, unseen);
  ArraysDestroy(&arrays);
  Try(fault);
  const double most = fmax(found[0][U], found[0][RHO]);
  PetscCall(DomainMax(&own, 3 * FIELDS, (double *)found));
  if (most < fmax(found[0][U], found[0][RHO])) unseen->x = -INFINITY;
  for (int f = 0; f < FIELDS; f++)
    unseen->largest[f] = found[0][f], unseen->ranges.of[f][0] = -found[1][f], unseen->ranges.of[f][1] = found[2][f];
  PetscCall(DomainMax(&own, 1, &unseen->x));
  return DomainSum(&own, FIELDS, unseen->integral);
}

static int FillInitial(const void *initial, MPI_Comm comm, double t, Piece piece)
{
  (void)t;
  return InitialValues(comm, initial, ((const Initial *)initial)->keys, piece, &(bool){true});
}

/* A file says nothing of what lies between its own points. */
int UnseenInData(MPI_Comm comm, const Initial *initial, int64_t nx, bool always, double share, Unseen *unseen)
{
  const Grid    grid = {CaseReal(initial->keys, xmin), CaseReal(initial->keys, xmax), nx};
  const int64_t rows = initial->samples.read ? InitialGrid(initial).nx : INT64_MAX,
                most = PetscMax(ScanSize(grid), always ? 2 * nx : 0);

  *unseen = (Unseen){0};
  if (!always && (most < 2 * nx || rows <= nx)) return 0;
  return Scan(comm, FillInitial, initial, 0, grid, rows <= nx ? nx : rows <= SAMPLES_MOST ? rows : most, share, unseen);
}

/* Where the forcing is not finite, the run will say so if it ever samples it there. */
static double ForceAt(const Forcing *forcing, double x, double t, double pair[FIELDS])
{
  if (forcing->at(forcing->context, x, t, pair)) pair[U] = pair[RHO] = 0;
  return fmax(fabs(pair[U]), fabs(pair[RHO]));
}

static int FillForcing(const void *context, MPI_Comm comm, double t, Piece piece)
{
  (void)comm;
  for (int64_t i = 0; i < piece.count; i++)
    ForceAt(context, GridPoint(piece.grid, GridWrap(piece.grid, piece.first + i)), t, piece.state + FIELDS * i);
  return 0;
}

/* The places shift by the golden ratio from each time to the next, which covers the plane evenly. */
int ForcingScanCreate(MPI_Comm comm, const Method *method, double t_end, ForcingScan *scan)
{
  const Grid grid          = method->grid;
  double     change[LINES] = {0}, strongest = 0, at_onset = 0, now[FIELDS], later[FIELDS];

  *scan = (ForcingScan){.forcing = method->forcing, .panel = t_end / TIMES};
  for (int k = 0; k < TIMES * PLACES && scan->forcing.at; k++) {
    const int    row = k / PLACES, line = k % PLACES * LINES / PLACES;
    const double t    = (row + 0.5) * scan->panel,
                 x    = grid.xmin + (grid.xmax - grid.xmin) * (k % PLACES + fmod(row * (sqrt(5) - 1) / 2, 1)) / PLACES;
    const double size = ForceAt(&scan->forcing, x, t, now);
    if (size > scan->top) scan->top = size, strongest = t;
    if (size > 2 * at_onset) at_onset = size, scan->onset = t;
    if (scan->forcing.steady) continue;
    ForceAt(&scan->forcing, x, t - scan->panel * (row > 0), later);
    const double moved = fmax(fabs(now[U] - later[U]), fabs(now[RHO] - later[RHO]));
    if (moved >= change[line]) change[line] = moved, scan->x[line] = x;
  }
  if (!scan->forcing.at || ScanSize(grid) < 2 * grid.nx) return 0;
  return Scan(comm, FillForcing, &scan->forcing, strongest, grid, ScanSize(grid), 1, &scan->in_x);
}

/* Adds `factor` times a rule's integral along a line to `sum`. Returns how much the forcing varies at its nodes. */
static double Apply(ForcingScan *scan, const Quadrature *rule, double x, double start, double length, double factor,
                    double sum[FIELDS])
{
  double pair[FIELDS], first[FIELDS] = {0}, spread = 0;

  for (int j = 0; j < rule->count; j++) {
    scan->top = fmax(scan->top, ForceAt(&scan->forcing, x, TimeWithin(start, length, rule->node[j]), pair));
    for (int f = 0; f < FIELDS; f++) {
      if (!j) first[f] = pair[f];
      sum[f] += factor * length * rule->weight[j] * pair[f];
      spread = fmax(spread, fabs(pair[f] - first[f]));
    }
  }
  return spread;
}

/* Takes the integral from `sum`. Gauss's and Lobatto's rules of order 8 disagree on a jump wherever it is. */
static void Integrate(ForcingScan *scan, const Quadrature rules[2], double x, double start, double length, int depth,
                      double sum[FIELDS])
{
  double gauss[FIELDS] = {0}, lobatto[FIELDS] = {0};

  Apply(scan, &rules[0], x, start, length, 1, gauss);
  const double spread = Apply(scan, &rules[1], x, start, length, 1, lobatto);
  if (fmax(fabs(gauss[U] - lobatto[U]), fabs(gauss[RHO] - lobatto[RHO])) > AGREEMENT * scan->top * scan->panel &&
      scan->splits++ < SPLITS_MOST) {
    for (int half = 0; half < 2; half++)
      Integrate(scan, rules, x, start + half * length / 2, length / 2, depth + 1, sum);
    return;
  }
  for (int f = 0; f < FIELDS; f++) sum[f] -= (5 * gauss[f] + 4 * lobatto[f]) / 9; /* their leading errors cancel */
  bool noted = false;
  for (int k = 0; k < scan->jumps; k++) noted |= fabs(start - scan->jump[k]) < SAME_TIME * scan->panel;
  if (depth < JUMP_DEPTH && spread > 0) scan->rate = fmax(scan->rate, spread / scan->top / length);
  else if (spread > JUMP * scan->top && !noted && scan->jumps < JUMPS_MOST)
    scan->jump[scan->jumps++] = start + length / 2;
}

void ForcingScanSteps(ForcingScan *scan, Quadrature rule, double start, double dt, int64_t steps,
                      double largest[FIELDS])
{
  /* Their number is prime to that of the steps, so that no jump hides on an edge of both. */
  const double off = sqrt(3.0 / 28), span = (double)steps * dt,
               panels      = 6 * ceil((span / scan->panel - 1) / 6 - SAME_TIME) + 1;
  const Quadrature rules[] = {GaussQuadrature(8),
                              {5, {0, 0.5 - off, 0.5, 0.5 + off, 1}, {0.05, 49.0 / 180, 16.0 / 45, 49.0 / 180, 0.05}}};

  for (int line = 0; line < LINES && scan->forcing.at && !scan->forcing.steady; line++) {
    double so_far[FIELDS] = {0}; /* by Gauss's rule, for an error that comes and goes within these steps */
    for (int k = 0; k < steps; k++) {
      Apply(scan, &rule, scan->x[line], start + k * dt, dt, 1, scan->sum[line]);
      Apply(scan, &rules[0], scan->x[line], start + k * dt, dt, 1, so_far);
      for (int f = 0; f < FIELDS; f++) largest[f] = fmax(largest[f], fabs(scan->sum[line][f] - so_far[f]));
    }
    for (int p = 0; p < (int)panels && scan->splits <= SPLITS_MOST; p++) {
      scan->splits = 0;
      Integrate(scan, rules, scan->x[line], start + p * span / panels, span / panels, 0, scan->sum[line]);
    }
    for (int f = 0; f < FIELDS; f++) largest[f] = fmax(largest[f], fabs(scan->sum[line][f]));
  }
}
