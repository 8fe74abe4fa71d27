#include "solve/differences/differences.h"

#include "solve/differences/provisional.h"
#include "solve/fixed_point/fixed_point.h"
#include "solve/lanes/map.h"
#include "solve/method/on_grid.h"

static int Check(const Method *method)
{
  const bool main_scheme = method->scheme == SCHEME_CONSERVATIVE;

  Require(main_scheme || method->order_t == 2, FAULT_INPUT,
          "it is second order in time by definition; use order_t 2 or scheme conservative");
  Require(method->solver != SOLVER_TWO_LEVEL || (main_scheme && method->order_t == 2), FAULT_INPUT,
          "solver two-level is the paper's iteration for the conservative scheme's midpoint step (order_t 2); use "
          "solver auto");
  return 0;
}

static void Describe(const Method *method, Buffer *text)
{
  static const char *const solvers[] = {"auto", "newton", "two-level"};

  BufferPrint(text, "order %d in x and %d in t, solver %s, tol = %g", method->order_x, method->order_t,
              solvers[method->solver], method->tolerance);
}

static Orders BestOrders(const Method *method)
{
  const bool midpoint = method->scheme != SCHEME_CONSERVATIVE || method->solver == SOLVER_TWO_LEVEL;

  return midpoint ? (Orders){4, 2} : (Orders){12, 8};
}

static bool CanIterate(const Method *method, Green *green)
{
  const Model m = MethodModel(method);

  return method->solver == SOLVER_AUTO && GreenCreate(&m, green);
}

/* A twin steps over the few spacings at which only Newton's method would work. */
static void Coarsen(Method *method)
{
  Green green;

  GridCoarsen(method);
  while (method->solver == SOLVER_AUTO && method->grid.nx > 1 && !CanIterate(method, &green)) method->grid.nx--;
}

static Step StepOf(const Method *method)
{
  return (Step){.model = MethodModel(method),
                .gauss = GaussCreate(method->order_t, method->dt),
                .form  = method->scheme == SCHEME_CRANK_NICOLSON ? FORM_ADVECTIVE : FORM_CONSERVATIVE};
}

static double LongestStep(const Method *method, Ranges ranges)
{
  const Step of_unit_length = {.model = MethodModel(method), .gauss = GaussCreate(method->order_t, 1)};

  return FixedPointCheapShare(&of_unit_length, ranges);
}

static int CheckRanks(const Method *method, int ranks)
{
  const Step step = StepOf(method);

  return GridCheckRanks(method, ranks, 2LL * StepGhosts(&step), StepUnknowns(&step));
}

/* The shortest history that the predictor works with. */
enum { BRIEF_HISTORY = 3 };

/* Two twins may have more points than their run, and then keep a shorter history so as not to have more bytes. */
static int DepthOf(const Method *method, int stages)
{
  const bool many = method->coarseness > 1 && GridTwinRatio(method) == TWIN_RATIO_HIGH_ORDER;

  if (method->brief) return BRIEF_HISTORY;
  return many ? HistoryDepth(stages) * 3 / 4 : HistoryDepth(stages);
}

static WindowNeeds NeedsOf(const Method *method, const Green *green, const Step *step)
{
  WindowNeeds needs = FixedPointNeeds(green, step, method->tolerance);

  needs.latency = method->latency;
  return needs;
}

static Cost CostOf(const Method *method, int ranks)
{
  const Step           step        = StepOf(method);
  const ptrdiff_t      piece       = PetscMax(method->grid.nx / ranks, 1);
  const int            stages      = step.gauss.stages;
  const int            depth       = DepthOf(method, stages);
  const bool           open        = MethodIsOpen(method);
  const bool           three_level = method->scheme == SCHEME_THREE_LEVEL;
  const FixedPointCost of_newton   = {.exchanges = 4 * stages}; /* two iterations a stage, of two rounds */
  Green                green;
  const bool           iterates = CanIterate(method, &green);
  const Windows windows = iterates ? WindowsPlan(NeedsOf(method, &green, &step), ranks, piece, piece) : (Windows){0};
  const FixedPointCost own =
      iterates ? FixedPointCostOf(&step, NeedsOf(method, &green, &step), windows, ranks) : of_newton;
  const bool windowed = iterates && !windows.joined;
  const bool defers   = windowed && ranks > 1 && !open && !three_level;

  /* Doubles for each point. */
  const double unknowns = StepUnknowns(&step);
  const double states   = FIELDS * (1 + three_level + defers);
  const double history  = PredictorSlots(depth) * unknowns;
  const double forcing  = method->forcing.at ? unknowns + MethodTabulatedArrays(method) : 0;
  const double lanes    = own.arrays * (double)windows.points / (double)piece;
  const double doubles  = states + FIELDS + history + forcing + lanes; /* with a spare state */
  const double saved    = states + (depth + !iterates) * unknowns;     /* with Newton's anchor */

  const double matrix = iterates ? 0 : NewtonBytesPerPoint(&step);
  const double nx     = (double)method->grid.nx;
  return (Cost){.bytes          = nx * (sizeof(double) * doubles + DMDA_BYTES + matrix),
                .snapshot_bytes = nx * sizeof(double) * saved,
                .redundancy     = iterates ? WindowsRedundancy(windows, piece) : 1,
                .exchanges      = 1 + open + own.exchanges,
                .reductions     = defers ? 1.5 / STEPPER_BATCH : 1 + open + own.reductions};
}

/* The three-level scheme takes the midpoint rule over two steps. Its rule here has the same error, -dt^3 f_tt / 6. */
static Quadrature QuadratureOf(const Method *method)
{
  if (method->scheme == SCHEME_THREE_LEVEL) return (Quadrature){3, {0, 0.5, 1}, {-0.5, 2, -0.5}};
  return GaussQuadrature(method->order_t);
}

static PetscErrorCode Create(MPI_Comm comm, Stepper *stepper)
{
  const Method *method      = &stepper->method;
  const bool    three_level = method->scheme == SCHEME_THREE_LEVEL;
  Green         green;

  PetscCall(PetscNew((Differences **)&stepper->data));
  Differences *scheme  = stepper->data;
  Problem     *problem = &scheme->problem;
  Domain      *domain  = &problem->domain;
  stepper->domain      = domain;
  problem->step        = StepOf(method);
  Try(MethodKernels(comm, stepper, &problem->kernels));
  int size;
  MPI_Comm_size(comm, &size);
  Try(MethodRequireMemory(comm, stepper));
  PetscCall(DomainCreate(comm, method->grid, StepUnknowns(&problem->step), method->order_x, method->beside, domain));
  problem->prefix = method->beside ? "twin_" : NULL;

  const bool    iterates = CanIterate(method, &green);
  const Windows windows  = iterates
                               ? WindowsPlan(NeedsOf(method, &green, &problem->step), size, domain->least, domain->count)
                               : (Windows){0};
  /* One more than the ghosts: a lane without the extra row reads a point further than it needs. */
  const ptrdiff_t margin = PetscMax(windows.ghosts, (ptrdiff_t)MAX_GHOSTS) + 1;
  Try(Agree(comm, ArraysCreate(4, FIELDS * domain->count, FIELDS * margin, &scheme->arrays)));
  stepper->fields  = ArraysAt(&scheme->arrays, 0);
  scheme->spare    = ArraysAt(&scheme->arrays, 1);
  scheme->previous = three_level ? ArraysAt(&scheme->arrays, 2) : NULL;
  PetscCall(SourcesCreate(problem, method->forcing, windows.ghosts + 1, &scheme->sources));
  scheme->kept      = ArraysAt(&scheme->arrays, 3);
  scheme->kept_step = -1;
  DifferencesPointAtLevels(stepper, method->dt);
  scheme->may_defer = iterates && !windows.joined && domain->size > 1 && !three_level && !stepper->watched &&
                      !StepIsOpen(&problem->step);

  PetscCall(PredictorCreate(domain, problem->kernels, problem->step.gauss.stages,
                            DepthOf(method, problem->step.gauss.stages), margin, &problem->predictor));
  PetscCall(HaloCreate(domain, (ptrdiff_t)FIELDS * MeasureGhosts(&stepper->model), &scheme->halo));
  PetscCall(
      HaloCreate(domain, (ptrdiff_t)StepReach(&problem->step, U, U) * StepUnknowns(&problem->step), &problem->halo));
  PetscCall(NewtonCreate(problem, method->solver == SOLVER_TWO_LEVEL, method->tolerance, &scheme->newton));
  if (iterates)
    PetscCall(FixedPointCreate(problem, &green, windows, method->tolerance, &scheme->planned, &scheme->fixed_point));

  return 0;
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Differences *scheme = stepper->data;

  PetscCall(SNESDestroy(&scheme->fixed_point));
  PetscCall(NewtonDestroy(&scheme->newton));
  PetscCall(HaloDestroy(&scheme->halo));
  PetscCall(HaloDestroy(&scheme->problem.halo));
  PetscCall(PredictorDestroy(&scheme->problem.predictor));
  PetscCall(DomainDestroy(&scheme->problem.domain));
  SourcesDestroy(&scheme->sources);
  ArraysDestroy(&scheme->arrays);
  return PetscFree(stepper->data);
}

static void Retime(Stepper *stepper)
{
  DifferencesRestart(stepper, stepper->method.dt);
}

static PetscErrorCode Start(Stepper *stepper, const Profile *profile)
{
  Differences *scheme  = stepper->data;
  Problem     *problem = &scheme->problem;

  Try(ProfileToGrid(profile, stepper));
  Retime(stepper);
  scheme->wait      = 0;
  scheme->next_wait = 0;
  scheme->planned   = 0;
  problem->scale    = 0;
  for (ptrdiff_t i = 0; i < FIELDS * problem->domain.count; i++)
    if (fabs(stepper->fields[i]) > problem->scale) problem->scale = fabs(stepper->fields[i]);
  if (stepper->method.forcing.at) problem->scale = fmax(problem->scale, 1); /* it may start from nothing */
  return DomainMax(&problem->domain, 1, &problem->scale);
}

static PetscErrorCode Measure(Stepper *stepper, Measures *measures)
{
  Differences   *scheme  = stepper->data;
  const Problem *problem = &scheme->problem;
  const Field    state   = {stepper->fields, FIELDS};

  PetscCall(HaloFields(&scheme->halo, MeasureGhosts(&stepper->model), 1, &state));

  problem->kernels->state->measure(&problem->step.model, problem->domain.first, problem->domain.count, stepper->fields,
                                   measures);
  return 0;
}

static void List(Stepper *stepper, Snapshot *snapshot)
{
  Differences *scheme    = stepper->data;
  Predictor   *predictor = &scheme->problem.predictor;
  const int    unknowns  = StepUnknowns(&scheme->problem.step);

  SnapshotAddInteger(snapshot, "has_previous", &scheme->has_previous);
  SnapshotAddInteger(snapshot, "history_stored", &predictor->memory.stored);
  SnapshotAddInteger(snapshot, "history_age", &predictor->memory.age);
  SnapshotAddInteger(snapshot, "history_fitted", &predictor->memory.fitted);
  SnapshotAddReals(snapshot, "history_weights", predictor->depth * predictor->stages * predictor->stages,
                   predictor->memory.weight);
  SnapshotAddInteger(snapshot, "planned_iterations", &scheme->planned);
  SnapshotAddInteger(snapshot, "newton_wait", &scheme->wait);
  SnapshotAddInteger(snapshot, "newton_next_wait", &scheme->next_wait);
  SnapshotAddInteger(snapshot, "newton_anchored", &scheme->newton.memory.anchored);
  SnapshotAddInteger(snapshot, "newton_excess", &scheme->newton.memory.excess);
  SnapshotAddReal(snapshot, "scale", &scheme->problem.scale);
  snapshot->since = 2;
  snapshot->until = 4;
  SnapshotAddInteger(snapshot, "newton_advised", &scheme->retired);
  snapshot->until = 0;

  SnapshotAddReal(snapshot, "energy_added", &stepper->energy_added);
  SnapshotAddReal(snapshot, "energy_added_previous", &scheme->added_previous);
  SnapshotAddInteger(snapshot, "kept_step", &scheme->kept_step);

  const Share share = DomainShare(stepper->domain);
  SnapshotAddArray(snapshot, (SnapshotArray){"state", stepper->fields, FIELDS, share});
  if (scheme->has_previous && scheme->previous)
    SnapshotAddArray(snapshot, (SnapshotArray){"previous", scheme->previous, FIELDS, share});
  if (scheme->kept_step >= 0) SnapshotAddArray(snapshot, (SnapshotArray){"kept", scheme->kept, FIELDS, share});
  if (scheme->newton.memory.anchored)
    SnapshotAddArray(snapshot, (SnapshotArray){"newton_anchor", scheme->newton.anchor, unknowns, share});
  for (int k = 0; k < PetscMin(predictor->memory.stored, predictor->depth); k++) {
    SnapshotArray array = {.values = predictor->history[k], .width = unknowns, .share = share};
    snprintf(array.name, sizeof array.name, "history_%d", k);
    SnapshotAddArray(snapshot, array);
  }
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  Differences *scheme     = stepper->data;
  const double increments = (double)PetscMin(steps, scheme->problem.predictor.depth) + !scheme->fixed_point;
  const double values =
      FIELDS * (ProblemLevels(&scheme->problem) + scheme->may_defer) + increments * StepUnknowns(&scheme->problem.step);

  return sizeof(double) * values * (double)stepper->method.grid.nx;
}

const StepperOps differences_ops = {.on_grid        = true,
                                    .default_orders = {2, 2},
                                    .refined_by     = "use a larger nx and a smaller dt",
                                    .unused_options = "options of Newton's method need -solver newton",
                                    .check          = Check,
                                    .check_ranks    = CheckRanks,
                                    .describe       = Describe,
                                    .best_orders    = BestOrders,
                                    .longest_step   = LongestStep,
                                    .coarsen        = Coarsen,
                                    .step_error     = GridStepError,
                                    .quadrature     = QuadratureOf,
                                    .cost           = CostOf,
                                    .retime         = Retime,
                                    .create         = Create,
                                    .destroy        = Destroy,
                                    .start          = Start,
                                    .step           = DifferencesStep,
                                    .commit         = DifferencesCommit,
                                    .probe          = GridProbe,
                                    .measure        = Measure,
                                    .snapshot       = List,
                                    .snapshot_bytes = Bytes};
