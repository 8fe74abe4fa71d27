#include "run/plan.h"

#include "accuracy/search/settings.h"
#include "accuracy/unseen.h"
#include "base/memory.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "grid/latency.h"
#include "record/launches.h"
#include "record/schedule.h"
#include "run/open.h"
#include "run/stored.h"
#include "simulation/libraries.h"
#include "simulation/series.h"
#include "simulation/trial.h"

/* There are two trials. A short stretch of this many points shows how the cost changes as the waves develop. A long one
 * shows what the caches add to it. */
enum { SHORT_POINTS = 16384 };

/* Each trial gets about this long, and the long one at most this much memory. */
static const double TRIAL_SECONDS = 1.5;
static const double TRIAL_BYTES   = 3e8;

/* A search chooses its first attempt from so many alpha of the data. */
static const double SEARCHED_LENGTH = 2000;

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
  int64_t steps;            /* that are left to take */
  Outline outline;          /* the trials lie around its steepest point */
  double  measured_latency; /* between the ranks of this launch; 0 for one rank */
  bool    resumes, from_last_frame;
} Planner;

static bool HasTwins(const Planner *planner, int64_t ranks)
{
  return planner->brief.has_twins &&
         (ranks == 1 || planner->method.grid.nx / ranks >= TwinsLeastPoints(&planner->method));
}

/* Of the run and its twins together. The communication is that in one of the run's steps. */
static Cost TotalCost(const Planner *planner, int64_t ranks)
{
  const Method *method = &planner->method;
  Cost          total  = MethodOps(method)->cost(method, (int)ranks);

  if (!HasTwins(planner, ranks)) return total;
  const Cost added = EstimateCost(method, (int)ranks);
  total.bytes += added.bytes;
  total.snapshot_bytes += added.snapshot_bytes;
  total.exchanges += added.exchanges;
  total.reductions += added.reductions;
  return total;
}

/* A reduction takes log2(ranks) messages in a row. */
static double Seconds(const Planner *planner, int64_t ranks)
{
  const Trial *brief = &planner->brief;
  const Trial *large = &planner->large;
  const Cost   cost  = TotalCost(planner, ranks);
  const double steps = (double)planner->steps;
  const double piece = ceil((double)planner->method.grid.nx / (double)ranks);

  /* The whole run on the short stretch, then on the long one, and then on a rank's piece. */
  const double on_brief  = brief->seconds + (steps - (double)brief->steps) * brief->late;
  const double on_large  = on_brief * large->early / brief->early;
  const double computing = on_large * piece / (double)large->points * cost.redundancy / large->redundancy;
  const double messages  = cost.exchanges + cost.reductions * log2((double)ranks);

  return ranks > 1 ? computing + steps * planner->method.latency * messages : computing;
}

/* Refuses the ranks if a run would. */
static int CheckRanks(const Planner *planner, int64_t ranks)
{
  const Method *method = &planner->method;
  const int64_t least  = TwinsLeastPoints(method);

  Require(ranks <= INT_MAX, FAULT_INPUT, "too many ranks: MPI cannot count %lld", (long long)ranks);
  Try(MethodOps(method)->check_ranks(method, (int)ranks));
  Require(!CaseHas(planner->keys, accuracy) || SettingsRefineGrid(planner->keys) || ranks == 1 ||
              method->grid.nx / ranks >= least,
          FAULT_INPUT, "accuracy is steered by the error estimate, which needs %lld points on each rank",
          (long long)least);
  return RecorderCheckRanks(planner->keys, (int)ranks);
}

static int64_t AdvisedRanks(const Planner *planner)
{
  int64_t ranks = 1;

  while (!CheckRanks(planner, 2 * ranks) &&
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
                   .bins      = CaseInteger(c, distributions),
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
  if (planner->brief.points < planner->method.grid.nx)
    printf(", around x = %.6g, where the waves are steepest",
           GridPoint(planner->method.grid, planner->outline.steepest));
  if (planner->outline.share < 1)
    printf(".\n# The formulas are slow to evaluate, so only the first %.2g%% of the domain was looked over",
           100 * planner->outline.share);
  printf(".\n# Modelled from that: later steps, the other ranks' pieces, the memory, and a latency of %g us.\n",
         1e6 * planner->method.latency);
  if (planner->resumes)
    printf("# This is the rest of the run in %s, timed on its %s.\n", CaseText(planner->keys, output),
           planner->from_last_frame ? "last frame" : "initial data, since its frames are thinned");
  if (CaseHas(planner->keys, accuracy))
    printf("# This is the %s attempt of the search for accuracy. Each later one may take up to 4 times as long as the "
           "last.\n",
           planner->resumes ? "present" : "first");
}

static void PrintMemory(const Planner *planner)
{
  Planner solving = *planner;

  if (planner->brief.needs_matrix) solving.method.solver = SOLVER_NEWTON;
  const double running = TotalCost(&solving, planner->ranks).bytes + planner->method.recording_bytes;
  const double arrays  = fmax(running, planner->brief.has_twins ? planner->scan_bytes : 0);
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
      floor(seconds / CaseReal(planner->keys, checkpoint_every)) + CaseOps(planner->keys)->needs_first_checkpoint;
  const int checkpoints = (int)fmin(1 + on_the_way, COUNT(remarks));

  PrintBytes("solution_bytes", SolutionBytes(shape), "");
  PrintBytes("checkpoint_bytes", checkpoint, "");
  PrintBytes("disk_bytes", SolutionBytes(shape) + checkpoints * checkpoint, remarks[checkpoints - 1]);
}

static void Print(const Planner *planner, const Shape *shape)
{
  const double seconds = Seconds(planner, planner->ranks);

  PrintBasis(planner);
  printf("nx: %lld\nsteps: %lld\nranks: %lld\n", (long long)planner->method.grid.nx, (long long)planner->steps,
         (long long)planner->ranks);
  printf("seconds_stepping: %.6f  # %s, %s the estimate, without start-up and output\n", seconds,
         TextDuration(seconds).text, HasTwins(planner, planner->ranks) ? "with" : "without");
  PrintMemory(planner);
  PrintDisk(planner, shape, seconds);
  printf("ranks_advised: %lld  # the largest power of 2 that is %g%% efficient\n", (long long)AdvisedRanks(planner),
         100 * EFFICIENCY);
  if (planner->measured_latency > 0)
    printf("latency_measured: %.1e  # between this launch's ranks; give it as -latency\n", planner->measured_latency);
  fflush(stdout);
}

/* The estimate scans the data between the grid's points, which on a small grid takes more memory than the steps. */
static double ScanBytes(const Initial *initial, int64_t nx)
{
  const double before = MemoryPeak();

  return UnseenInData(MPI_COMM_SELF, initial, nx, &(Unseen){0}) ? 0 : MemoryPeak() - before;
}

static int RunTrials(Planner *planner, Initial *initial)
{
  const int64_t nx    = planner->method.grid.nx;
  const int64_t least = PetscMin(nx, (int64_t)SHORT_POINTS / 16); /* a shorter stretch would be mostly its faded ends */
  const int64_t piece = PetscMax((nx + planner->ranks - 1) / planner->ranks, least);
  TrialRequest  request = {.centre  = planner->outline.steepest,
                           .points  = piece > 2LL * SHORT_POINTS ? SHORT_POINTS : piece,
                           .steps   = planner->steps,
                           .seconds = TRIAL_SECONDS};

  Try(TrialRun(planner->keys, initial, request, &planner->brief));
  planner->large = planner->brief;

  const double on_brief  = planner->brief.set_up + TRIAL_EARLY * planner->brief.early;
  const double in_time   = 2 * TRIAL_SECONDS / on_brief * (double)planner->brief.points;
  const double in_memory = TRIAL_BYTES * (double)nx / TotalCost(planner, planner->ranks).bytes;
  request.points         = (int64_t)fmin((double)piece, fmin(in_time, in_memory));
  request.seconds        = 0;
  return request.points > 2 * planner->brief.points ? TrialRun(planner->keys, initial, request, &planner->large) : 0;
}

static int ResolveNewRun(Simulation *simulation, Planner *planner, Initial *initial)
{
  Case *c = &simulation->keys;

  Try(CaseResolveDomain(c));
  const double share = fmin(SEARCHED_LENGTH * CaseReal(c, alpha) / c->scope.period, 1);
  const int    ranks = (int)PetscMin(planner->ranks, (int64_t)INT_MAX);
  if (CaseHas(c, accuracy)) Try(SearchBegin(MPI_COMM_SELF, ranks, initial, c, share, &simulation->search));
  Try(CaseResolveGrid(c));
  Try(CaseResolveTime(c));
  planner->steps = CaseSteps(c);
  return 0;
}

static int PlanAlone(Simulation *simulation, Planner *planner, Initial *initial)
{
  Case *c = &simulation->keys;
  Shape shape;

  if (planner->resumes && !planner->steps) {
    printf("# The run in %s has reached t_end.\nsteps: 0\nseconds_stepping: 0\n", CaseText(c, output));
    return 0;
  }
  planner->process_bytes = MemoryPeak() + PROCESS_GROWTH;
  Try(InitialOpen(MPI_COMM_SELF, c, initial));
  if (!planner->resumes) Try(ResolveNewRun(simulation, planner, initial));
  Try(FindShape(simulation, &shape));
  planner->method = CaseMethod(c);
  Try(CheckRanks(planner, planner->ranks));

  if (CaseOps(c)->on_grid && CaseInteger(c, estimate))
    planner->scan_bytes = ScanBytes(initial, planner->method.grid.nx);
  Try(TrialSurvey(c, initial, &planner->outline));
  Try(RunTrials(planner, initial));
  Print(planner, &shape);
  return 0;
}

/* The waves of a stopped run may have steepened, so its last frame stands in for its initial data. */
static int StartFromLastFrame(Case *c)
{
  static const KeyId replaced[] = {KEY_u0, KEY_m0, KEY_rho0, KEY_initial_time, KEY_initial_frame};

  for (int k = 0; k < COUNT(replaced); k++) Try(CaseReset(c, replaced[k]));
  return CaseDeriveText(c, KEY_initial, CaseText(c, output));
}

/* Takes the keys and the steps left from the stored run, and refuses what resuming would. */
static int ResolveStoredRun(Run *run, Stored *stored, Planner *planner)
{
  Case *c = planner->keys;

  Try(StoredOpen(run, stored));
  Try(StoredReconcile(run, stored));
  const int64_t done = PetscMax(run->provenance.checkpoint_step, 0) * (c->dt_division / stored->keys.dt_division);
  Require(done <= CaseSteps(c), FAULT_INPUT, "cannot resume %s: the run is already past t_end = %s", run->folder.path,
          TextReal(CaseReal(c, t_end)).text);
  planner->steps           = CaseSteps(c) - done;
  planner->from_last_frame = done > 0 && SelectionIsWhole(CaseSelection(c), CaseGrid(c));
  return planner->from_last_frame ? StartFromLastFrame(c) : 0;
}

static int LookForStoredRun(Simulation *simulation, Planner *planner)
{
  Run    run    = {.simulation = simulation};
  Stored stored = {0};
  int    fault  = RunInspect(&run, 0, &planner->resumes);

  if (!fault && planner->resumes) fault = ResolveStoredRun(&run, &stored, planner);
  StoredClose(&stored);
  RunDestroy(&run, false);
  return fault;
}

static int MakePlan(Simulation *simulation)
{
  Case   *c       = &simulation->keys;
  Planner planner = {.keys = c};
  Initial initial = {0};
  int     size;

  MPI_Comm_size(simulation->comm, &size);
  Try(CaseExpandPaths(simulation->comm, c));
  if (CaseInteger(c, resume)) Try(LookForStoredRun(simulation, &planner));
  Try(CaseRequire(c, KEY_t_end));
  if (!planner.resumes) Try(CaseResolveMethod(c));
  Require(!CaseHas(c, plan_ranks) || CaseInteger(c, plan_ranks) > 0, FAULT_INPUT, "plan_ranks must be at least 1");
  Try(LibrariesStart(simulation->comm, &simulation->petsc));
  if (size > 1) Try(LatencyMeasure(simulation->comm, &planner.measured_latency));
  planner.ranks   = CaseHas(c, plan_ranks) ? CaseInteger(c, plan_ranks) : size;
  const int fault = simulation->rank ? 0 : PlanAlone(simulation, &planner, &initial);
  InitialClose(&initial);
  return Agree(simulation->comm, fault);
}

int Plan(Simulation *simulation)
{
  const int fault = MakePlan(simulation);

  JournalExit(simulation, fault, false);
  return fault;
}
