#include "run/plan.h"

#include "accuracy/unseen.h"
#include "base/memory.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "run/schedule.h"
#include "simulation/libraries.h"
#include "simulation/series.h"
#include "simulation/trial.h"

/* A short stretch shows how the cost changes as the waves develop, and a long one what the caches add to it. Each gets
 * about so many seconds, and the long one at most so many bytes. A search looks at so long a part of the data. */
enum { SHORT_POINTS = 16384 };
static const double SECONDS = 1.5, TRIAL_BYTES = 3e8, SEARCHED_LENGTH = 2000;

/* The network that is assumed, in seconds a message; and the efficiency down to which more ranks are advised. */
static const double LATENCY = 2e-6, EFFICIENCY = 0.8;

/* What a process takes on after PETSc has started: HDF5, MPI-IO and their buffers. */
static const double PROCESS_GROWTH = 8e6;

typedef struct {
  Case   *keys;
  Method  method;
  Trial   brief, large;
  double  process_bytes, scan_bytes;
  int64_t ranks;
} Planner;

/* Of the run and its twins together. The communication is that in one of the run's steps. */
static Cost TotalCost(const Planner *p, int64_t ranks)
{
  Method method = p->method;
  Cost   total  = MethodOps(&method)->cost(&method, (int)ranks);

  for (int k = 0; k < TWINS && p->brief.has_twins; k++) {
    MethodOps(&method)->coarsen(&method);
    const Cost twin = MethodOps(&method)->cost(&method, (int)ranks);
    total.bytes += twin.bytes, total.snapshot_bytes += twin.snapshot_bytes;
    total.exchanges += twin.exchanges / method.coarseness, total.reductions += twin.reductions / method.coarseness;
  }
  return total;
}

/* A reduction takes log2(ranks) messages in a row. */
static double Seconds(const Planner *p, int64_t ranks)
{
  const Trial *brief = &p->brief, *large = &p->large;
  const Cost   cost  = TotalCost(p, ranks);
  const double steps = (double)CaseSteps(p->keys), piece = ceil((double)p->method.grid.nx / (double)ranks);
  const double alone = (brief->seconds + (steps - (double)brief->steps) * brief->late) * large->early / brief->early;

  return alone * piece / (double)large->points * cost.redundancy / large->redundancy +
         (ranks > 1 ? steps * LATENCY * (cost.exchanges + cost.reductions * log2((double)ranks)) : 0);
}

static int64_t MostRanks(const Planner *p)
{
  return PetscMin(p->method.grid.nx / (2LL * p->method.order_x), (int64_t)INT_MAX);
}

static int64_t AdvisedRanks(const Planner *p)
{
  int64_t ranks = 1;

  while (2 * ranks <= MostRanks(p) && EFFICIENCY * 2 * (double)ranks * Seconds(p, 2 * ranks) <= Seconds(p, 1))
    ranks *= 2;
  return ranks;
}

static int Count(const Case *c, double every, const Value *times, int64_t *count)
{
  Schedule  schedule;
  const int fault = ScheduleCreate(CaseSteps(c), CaseReal(c, dt), every, times->integer, times->list, &schedule);

  *count = fault ? 0 : ScheduleRemaining(&schedule, -1);
  ScheduleDestroy(&schedule);
  return fault;
}

static int FindShape(const Simulation *simulation, Shape *shape)
{
  const Case *c = &simulation->keys;

  *shape = (Shape){.grid      = CaseGrid(c),
                   .crests.nx = CaseInteger(c, crests),
                   .saved     = CaseSelection(c),
                   .columns   = SeriesCreate(simulation, -1).columns,
                   .probes    = (int)CaseInteger(c, probes)};
  Try(Count(c, CaseReal(c, save_every), &c->value[KEY_save_at], &shape->frames));
  return Count(c, CaseReal(c, series_every), &(Value){0}, &shape->rows);
}

static void PrintBytes(const char *name, double bytes, const char *remark)
{
  printf("%s: %.0f  # %s%s\n", name, bytes, TextBytes(bytes).text, remark);
}

/* A new checkpoint is drafted beside the two that are kept. A method without a grid starts with one. */
static void Print(Planner *p, const Shape *shape)
{
  const Case   *c       = p->keys;
  const double  seconds = Seconds(p, p->ranks), nx = (double)p->method.grid.nx;
  const double  checkpoint  = fmax(p->brief.checkpoint_bytes * nx / (double)p->brief.points,
                                 p->ranks > 1 ? TotalCost(p, p->ranks).snapshot_bytes : 0);
  const double  checkpoints = fmin(1 + !CaseOps(c)->on_grid + floor(seconds / CaseReal(c, checkpoint_every)), 3);
  const int64_t advised     = AdvisedRanks(p);

  printf("# Measured on this processor: %lld steps on %lld points", (long long)p->brief.steps,
         (long long)p->brief.points);
  if (p->large.points > p->brief.points)
    printf(", and %lld on %lld", (long long)p->large.steps, (long long)p->large.points);
  printf("%s.\n# Modelled from that: later steps, the other ranks' pieces, the memory, and a network of %g us a "
         "message.\n",
         p->brief.points < p->method.grid.nx ? ", from the middle of the domain" : "", 1e6 * LATENCY);
  if (CaseHas(c, accuracy))
    puts("# This is the first attempt of the search for accuracy. Each later one may take up to 4 times as long as the "
         "last.");
  printf("nx: %.0f\nsteps: %lld\nranks: %lld\n", nx, (long long)CaseSteps(c), (long long)p->ranks);
  printf("seconds_stepping: %.6f  # %s, %s the estimate, without start-up and output\n", seconds,
         TextDuration(seconds).text, p->brief.has_twins ? "with" : "without");
  if (p->brief.needs_matrix) p->method.solver = SOLVER_NEWTON;
  PrintBytes("memory_bytes",
             fmax(TotalCost(p, p->ranks).bytes, p->brief.has_twins ? p->scan_bytes : 0) +
                 (double)p->ranks * p->process_bytes,
             p->brief.needs_matrix ? " over all ranks, with Newton's matrix" : " over all ranks");
  PrintBytes("solution_bytes", SolutionBytes(shape), "");
  PrintBytes("checkpoint_bytes", checkpoint, "");
  PrintBytes("disk_bytes", SolutionBytes(shape) + checkpoints * checkpoint,
             checkpoints > 2   ? ", with three checkpoints at a time"
             : checkpoints > 1 ? ", with two checkpoints"
                               : ", with one checkpoint");
  printf("ranks_advised: %lld  # the largest power of 2 that is %g%% efficient\n", (long long)advised,
         100 * EFFICIENCY);
  fflush(stdout);
}

/* The estimate scans the data between the grid's points, which on a small grid takes more memory than the steps. */
static double ScanBytes(const Initial *initial, int64_t nx)
{
  const double before = MemoryPeak();

  return UnseenInData(MPI_COMM_SELF, initial, nx, false, 1, &(Unseen){0}) ? 0 : MemoryPeak() - before;
}

static int PlanAlone(Simulation *simulation, int64_t ranks, Initial *initial)
{
  Case   *c = &simulation->keys;
  Planner p = {.keys = c, .process_bytes = MemoryPeak() + PROCESS_GROWTH, .ranks = ranks};
  Shape   shape;

  Try(InitialOpen(MPI_COMM_SELF, c, initial));
  Try(CaseResolveDomain(c));
  if (CaseHas(c, accuracy))
    Try(SearchBegin(MPI_COMM_SELF, initial, c, fmin(SEARCHED_LENGTH / c->scope.period, 1), &simulation->search));
  Try(CaseResolveGrid(c));
  Try(CaseResolveTime(c));
  Try(FindShape(simulation, &shape));
  p.method = CaseMethod(c);
  Require(ranks == 1 || ranks <= MostRanks(&p), FAULT_INPUT,
          "too many ranks for the grid: nx = %lld allows at most %lld ranks, not %lld", (long long)p.method.grid.nx,
          (long long)MostRanks(&p), (long long)ranks);

  const int64_t nx    = p.method.grid.nx,
                piece = PetscMax((nx + ranks - 1) / ranks, PetscMin(nx, (int64_t)SHORT_POINTS / 16));
  if (CaseOps(c)->on_grid && CaseInteger(c, estimate)) p.scan_bytes = ScanBytes(initial, nx);
  Try(TrialRun(c, initial, piece > 2LL * SHORT_POINTS ? SHORT_POINTS : piece, SECONDS, &p.brief));
  const double  affordable = fmin(2 * SECONDS / (TRIAL_EARLY * p.brief.early) * (double)p.brief.points,
                                  TRIAL_BYTES * (double)nx / TotalCost(&p, ranks).bytes);
  const int64_t points     = (int64_t)fmin((double)piece, affordable);
  p.large                  = p.brief;
  if (points > 2 * p.brief.points) Try(TrialRun(c, initial, points, 0, &p.large));
  Print(&p, &shape);
  return 0;
}

int Plan(Simulation *simulation)
{
  Case   *c       = &simulation->keys;
  Initial initial = {0};
  int     size;

  MPI_Comm_size(simulation->comm, &size);
  Try(CaseRequire(c, KEY_t_end));
  Try(CaseExpandPaths(simulation->comm, c));
  Try(CaseResolveMethod(c));
  Require(!CaseHas(c, plan_ranks) || CaseInteger(c, plan_ranks) > 0, FAULT_INPUT, "plan_ranks must be at least 1");
  Try(LibrariesStart(simulation->comm, &simulation->petsc));
  const int fault = simulation->rank
                        ? 0
                        : PlanAlone(simulation, CaseHas(c, plan_ranks) ? CaseInteger(c, plan_ranks) : size, &initial);
  InitialClose(&initial);
  return Agree(simulation->comm, fault);
}
