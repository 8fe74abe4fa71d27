#include "run/plan.h"

#include "accuracy/unseen.h"
#include "base/memory.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "record/schedule.h"
#include "simulation/libraries.h"
#include "simulation/series.h"
#include "simulation/trial.h"

/* There are two trials. A short stretch of this many points shows how the cost changes as the waves develop. A long one
 * shows what the caches add to it. */
enum { SHORT_POINTS = 16384 };

/* Each trial gets about this long, and the long one at most this much memory. */
static const double TRIAL_SECONDS = 1.5;
static const double TRIAL_BYTES   = 3e8;

/* A search chooses its first attempt from this length of the data. */
static const double SEARCHED_LENGTH = 2000;

/* The network that is assumed, in seconds a message. */
static const double LATENCY = 2e-6;

/* More ranks are advised down to this efficiency. */
static const double EFFICIENCY = 0.8;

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
static Cost TotalCost(const Planner *planner, int64_t ranks)
{
  Method method = planner->method;
  Cost   total  = MethodOps(&method)->cost(&method, (int)ranks);

  if (!planner->brief.has_twins) return total;
  for (int k = 0; k < TWINS; k++) {
    MethodOps(&method)->coarsen(&method);
    const Cost twin = MethodOps(&method)->cost(&method, (int)ranks);
    total.bytes += twin.bytes;
    total.snapshot_bytes += twin.snapshot_bytes;
    total.exchanges += twin.exchanges / method.coarseness;
    total.reductions += twin.reductions / method.coarseness;
  }
  return total;
}

/* A reduction takes log2(ranks) messages in a row. */
static double Seconds(const Planner *planner, int64_t ranks)
{
  const Trial *brief = &planner->brief;
  const Trial *large = &planner->large;
  const Cost   cost  = TotalCost(planner, ranks);
  const double steps = (double)CaseSteps(planner->keys);
  const double piece = ceil((double)planner->method.grid.nx / (double)ranks);

  /* The whole run on the short stretch, then on the long one, and then on a rank's piece. */
  const double on_brief  = brief->seconds + (steps - (double)brief->steps) * brief->late;
  const double on_large  = on_brief * large->early / brief->early;
  const double computing = on_large * piece / (double)large->points * cost.redundancy / large->redundancy;
  const double messages  = cost.exchanges + cost.reductions * log2((double)ranks);

  return ranks > 1 ? computing + steps * LATENCY * messages : computing;
}

static int64_t MostRanks(const Planner *planner)
{
  return PetscMin(planner->method.grid.nx / (2LL * planner->method.order_x), (int64_t)INT_MAX);
}

static int64_t AdvisedRanks(const Planner *planner)
{
  int64_t ranks = 1;

  while (2 * ranks <= MostRanks(planner) &&
         EFFICIENCY * 2 * (double)ranks * Seconds(planner, 2 * ranks) <= Seconds(planner, 1))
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
  Try(Count(c, CaseReal(c, save_every), CaseValue(c, KEY_save_at), &shape->frames));
  return Count(c, CaseReal(c, series_every), &(Value){0}, &shape->rows);
}

static void PrintBytes(const char *name, double bytes, const char *remark)
{
  printf("%s: %.0f  # %s%s\n", name, bytes, TextBytes(bytes).text, remark);
}

static void PrintBasis(const Planner *planner)
{
  printf("# Measured on this processor: %lld steps on %lld points", (long long)planner->brief.steps,
         (long long)planner->brief.points);
  if (planner->large.points > planner->brief.points)
    printf(", and %lld on %lld", (long long)planner->large.steps, (long long)planner->large.points);
  if (planner->brief.points < planner->method.grid.nx) printf(", from the middle of the domain");
  printf(
      ".\n# Modelled from that: later steps, the other ranks' pieces, the memory, and a network of %g us a message.\n",
      1e6 * LATENCY);
  if (CaseHas(planner->keys, accuracy))
    puts("# This is the first attempt of the search for accuracy. Each later one may take up to 4 times as long as the "
         "last.");
}

static void PrintMemory(const Planner *planner)
{
  Planner solving = *planner;

  if (planner->brief.needs_matrix) solving.method.solver = SOLVER_NEWTON;
  const double arrays =
      fmax(TotalCost(&solving, planner->ranks).bytes, planner->brief.has_twins ? planner->scan_bytes : 0);
  PrintBytes("memory_bytes", arrays + (double)planner->ranks * planner->process_bytes,
             planner->brief.needs_matrix ? " over all ranks, with Newton's matrix" : " over all ranks");
}

/* A new checkpoint is drafted beside the two that are kept. A method without a grid starts with one. */
static void PrintDisk(const Planner *planner, const Shape *shape, double seconds)
{
  static const char *const remarks[] = {", with one checkpoint", ", with two checkpoints",
                                        ", with three checkpoints at a time"};
  const double             scaled =
      planner->brief.checkpoint_bytes * (double)planner->method.grid.nx / (double)planner->brief.points;
  const double checkpoint = fmax(scaled, planner->ranks > 1 ? TotalCost(planner, planner->ranks).snapshot_bytes : 0);
  const double on_the_way =
      floor(seconds / CaseReal(planner->keys, checkpoint_every)) + !CaseOps(planner->keys)->on_grid;
  const int checkpoints = (int)fmin(1 + on_the_way, COUNT(remarks));

  PrintBytes("solution_bytes", SolutionBytes(shape), "");
  PrintBytes("checkpoint_bytes", checkpoint, "");
  PrintBytes("disk_bytes", SolutionBytes(shape) + checkpoints * checkpoint, remarks[checkpoints - 1]);
}

static void Print(const Planner *planner, const Shape *shape)
{
  const double seconds = Seconds(planner, planner->ranks);

  PrintBasis(planner);
  printf("nx: %lld\nsteps: %lld\nranks: %lld\n", (long long)planner->method.grid.nx,
         (long long)CaseSteps(planner->keys), (long long)planner->ranks);
  printf("seconds_stepping: %.6f  # %s, %s the estimate, without start-up and output\n", seconds,
         TextDuration(seconds).text, planner->brief.has_twins ? "with" : "without");
  PrintMemory(planner);
  PrintDisk(planner, shape, seconds);
  printf("ranks_advised: %lld  # the largest power of 2 that is %g%% efficient\n", (long long)AdvisedRanks(planner),
         100 * EFFICIENCY);
  fflush(stdout);
}

/* The estimate scans the data between the grid's points, which on a small grid takes more memory than the steps. */
static double ScanBytes(const Initial *initial, int64_t nx)
{
  const double before = MemoryPeak();

  return UnseenInData(MPI_COMM_SELF, initial, nx, false, 1, &(Unseen){0}) ? 0 : MemoryPeak() - before;
}

static int RunTrials(Planner *planner, Initial *initial)
{
  const int64_t nx    = planner->method.grid.nx;
  const int64_t least = PetscMin(nx, (int64_t)SHORT_POINTS / 16); /* a shorter stretch would be mostly its faded ends */
  const int64_t piece = PetscMax((nx + planner->ranks - 1) / planner->ranks, least);

  Try(TrialRun(planner->keys, initial, piece > 2LL * SHORT_POINTS ? SHORT_POINTS : piece, TRIAL_SECONDS,
               &planner->brief));
  planner->large = planner->brief;

  const double  in_time   = 2 * TRIAL_SECONDS / (TRIAL_EARLY * planner->brief.early) * (double)planner->brief.points;
  const double  in_memory = TRIAL_BYTES * (double)nx / TotalCost(planner, planner->ranks).bytes;
  const int64_t points    = (int64_t)fmin((double)piece, fmin(in_time, in_memory));
  return points > 2 * planner->brief.points ? TrialRun(planner->keys, initial, points, 0, &planner->large) : 0;
}

static int PlanAlone(Simulation *simulation, int64_t ranks, Initial *initial)
{
  Case   *c       = &simulation->keys;
  Planner planner = {.keys = c, .process_bytes = MemoryPeak() + PROCESS_GROWTH, .ranks = ranks};
  Shape   shape;

  Try(InitialOpen(MPI_COMM_SELF, c, initial));
  Try(CaseResolveDomain(c));
  if (CaseHas(c, accuracy))
    Try(SearchBegin(MPI_COMM_SELF, initial, c, fmin(SEARCHED_LENGTH / c->scope.period, 1), &simulation->search));
  Try(CaseResolveGrid(c));
  Try(CaseResolveTime(c));
  Try(FindShape(simulation, &shape));
  planner.method = CaseMethod(c);
  Require(ranks == 1 || ranks <= MostRanks(&planner), FAULT_INPUT,
          "too many ranks for the grid: nx = %lld allows at most %lld ranks, not %lld",
          (long long)planner.method.grid.nx, (long long)MostRanks(&planner), (long long)ranks);

  if (CaseOps(c)->on_grid && CaseInteger(c, estimate)) planner.scan_bytes = ScanBytes(initial, planner.method.grid.nx);
  Try(RunTrials(&planner, initial));
  Print(&planner, &shape);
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
  const int64_t ranks = CaseHas(c, plan_ranks) ? CaseInteger(c, plan_ranks) : size;
  const int     fault = simulation->rank ? 0 : PlanAlone(simulation, ranks, &initial);
  InitialClose(&initial);
  return Agree(simulation->comm, fault);
}
