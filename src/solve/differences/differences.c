#include "solve/differences/differences.h"

#include "solve/differences/stepping.h"
#include "solve/tuned/tuned.h"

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

/* The errors in time and in space are about alike at these Courant numbers. The tuned iteration is quick while it
 * contracts by a half, which leaves the twins room too. */
static double LongestStep(const Method *method, Ranges ranges)
{
  static const double courant[MAX_STAGES] = {0.3, 0.7, 1.4, 4};
  const Model         m                   = MethodModel(method);
  const Gauss         gauss               = GaussCreate(method->order_t, 1);

  return fmin(0.5 / (gauss.radius * StepTopRate(&m, ranges)),
              courant[gauss.stages - 1] * m.h / WaveSpeed(method->coefficients, ranges));
}

static bool CanTune(const Method *method, Green *green)
{
  const Model m = MethodModel(method);

  return method->solver == SOLVER_AUTO && GreenCreate(&m, green);
}

/* A twin steps over the few spacings at which only Newton's method would work. */
static void Coarsen(Method *method)
{
  Green green;

  GridCoarsen(method);
  while (method->solver == SOLVER_AUTO && method->grid.nx > 1 && !CanTune(method, &green)) method->grid.nx--;
}

static Step StepOf(const Method *method)
{
  return (Step){.model = MethodModel(method),
                .gauss = GaussCreate(method->order_t, method->dt),
                .form  = method->scheme == SCHEME_CRANK_NICOLSON ? FORM_ADVECTIVE : FORM_CONSERVATIVE};
}

/* Two twins may have more points than their run, and then keep a shorter history so as not to have more bytes. */
static int DepthOf(const Method *method, int stages)
{
  const bool many = method->coarseness > 1 && (method->order_x > 4 || method->order_t > 4);

  return many ? HistoryDepth(stages) * 3 / 4 : HistoryDepth(stages);
}

/* A step takes about this many iterations for each stage, from a good guess. */
enum { USUAL_ITERATIONS = 2 };

static Cost CostOf(const Method *method, int ranks)
{
  const Step      step   = StepOf(method);
  const ptrdiff_t piece  = PetscMax(method->grid.nx / ranks, 1);
  const int       stages = step.gauss.stages, depth = DepthOf(method, stages);
  Green           green;
  const bool      tuned   = CanTune(method, &green);
  const Windows   windows = tuned ? WindowsPlan(TunedNeeds(&green, &step), ranks, piece, piece) : (Windows){0};
  const bool      open = method->forcing.at || StepIsOpen(&step), three_level = method->scheme == SCHEME_THREE_LEVEL;
  const bool      defers   = tuned && !windows.joined && ranks > 1 && !open && !three_level;
  const double    unknowns = StepUnknowns(&step), states = 1 + three_level + defers, nx = (double)method->grid.nx;
  /* The states and a spare one, the history, the forcing, and the lanes or Newton's matrix. */
  const double doubles = FIELDS * (states + 1) + (PredictorSlots(depth) + (method->forcing.at != NULL)) * unknowns +
                         (2 + 4.0 * stages) * (double)windows.points / (double)piece;

  return (Cost){.bytes =
                    nx * (sizeof(double) * doubles + DMDA_BYTES * unknowns + (tuned ? 0 : NewtonBytesPerPoint(&step))),
                .snapshot_bytes = nx * sizeof(double) * (FIELDS * states + (depth + !tuned) * unknowns),
                .redundancy     = tuned ? WindowsRedundancy(windows, piece) : 1,
                .exchanges      = 1 + open + (tuned && !windows.joined ? 0 : 2 * USUAL_ITERATIONS * stages),
                .reductions     = defers ? 1.5 / STEPPER_BATCH : 1 + open};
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
  Differences *d       = stepper->data;
  Problem     *problem = &d->problem;
  Domain      *domain  = &problem->domain;
  stepper->domain      = domain;
  problem->step        = StepOf(method);
  Try(MethodKernels(comm, stepper, &problem->kernels));
  int size;
  MPI_Comm_size(comm, &size);
  Try(GridCheck(comm, method, 2LL * StepGhosts(&problem->step), StepUnknowns(&problem->step), CostOf(method, size)));
  PetscCall(DomainCreate(comm, method->grid, StepUnknowns(&problem->step), method->order_x, method->beside, domain));
  problem->prefix = method->beside ? "twin_" : NULL;

  const bool    tuned = CanTune(method, &green);
  const Windows windows =
      tuned ? WindowsPlan(TunedNeeds(&green, &problem->step), size, domain->least, domain->count) : (Windows){0};
  /* One more than the ghosts: a lane without the extra row reads a point further than it needs. */
  const ptrdiff_t margin = PetscMax(windows.ghosts, (ptrdiff_t)MAX_GHOSTS) + 1;
  Try(Agree(comm, ArraysCreate(4, FIELDS * domain->count, FIELDS * margin, &d->arrays)));
  stepper->fields = ArraysAt(&d->arrays, 0);
  d->spare        = ArraysAt(&d->arrays, 1);
  d->previous     = three_level ? ArraysAt(&d->arrays, 2) : NULL;
  PetscCall(SourcesCreate(problem, method->forcing, windows.ghosts + 1, &d->sources));
  d->kept      = ArraysAt(&d->arrays, 3);
  d->kept_step = -1;
  DifferencesPointAtLevels(stepper);
  d->may_defer =
      tuned && !windows.joined && domain->size > 1 && !three_level && !stepper->watched && !StepIsOpen(&problem->step);

  PetscCall(PredictorCreate(domain, problem->kernels, problem->step.gauss.stages,
                            DepthOf(method, problem->step.gauss.stages), margin, &problem->predictor));
  PetscCall(HaloCreate(domain, (ptrdiff_t)FIELDS * MeasureGhosts(&stepper->model), &d->halo));
  PetscCall(
      HaloCreate(domain, (ptrdiff_t)StepReach(&problem->step, U, U) * StepUnknowns(&problem->step), &problem->halo));
  PetscCall(NewtonCreate(problem, method->solver == SOLVER_TWO_LEVEL, method->tolerance, &d->newton));
  if (tuned) PetscCall(TunedCreate(problem, &green, windows, method->tolerance, &d->planned, &d->tuned));

  return 0;
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Differences *d = stepper->data;

  PetscCall(SNESDestroy(&d->tuned));
  PetscCall(NewtonDestroy(&d->newton));
  PetscCall(HaloDestroy(&d->halo));
  PetscCall(HaloDestroy(&d->problem.halo));
  PetscCall(PredictorDestroy(&d->problem.predictor));
  PetscCall(DomainDestroy(&d->problem.domain));
  SourcesDestroy(&d->sources);
  ArraysDestroy(&d->arrays);
  return PetscFree(stepper->data);
}

static PetscErrorCode Start(Stepper *stepper, const Profile *profile)
{
  Differences *d       = stepper->data;
  Problem     *problem = &d->problem;

  Try(ProfileToGrid(profile, stepper));
  DifferencesRetime(stepper);
  d->wait = d->next_wait = d->planned = 0;
  problem->scale                      = 0;
  for (ptrdiff_t i = 0; i < FIELDS * problem->domain.count; i++)
    if (fabs(stepper->fields[i]) > problem->scale) problem->scale = fabs(stepper->fields[i]);
  if (stepper->method.forcing.at) problem->scale = fmax(problem->scale, 1); /* it may start from nothing */
  return DomainMax(&problem->domain, 1, &problem->scale);
}

static PetscErrorCode Measure(Stepper *stepper, Measures *measures)
{
  Differences   *d       = stepper->data;
  const Problem *problem = &d->problem;
  const Field    state   = {stepper->fields, FIELDS};

  PetscCall(HaloFields(&d->halo, MeasureGhosts(&stepper->model), 1, &state));

  problem->kernels->state->measure(&problem->step.model, problem->domain.first, problem->domain.count, stepper->fields,
                                   measures);
  return 0;
}

static void List(Stepper *stepper, Snapshot *snapshot)
{
  Differences *d         = stepper->data;
  Predictor   *predictor = &d->problem.predictor;
  const int    unknowns  = StepUnknowns(&d->problem.step);

  SnapshotAddInteger(snapshot, "has_previous", &d->has_previous);
  SnapshotAddInteger(snapshot, "history_stored", &predictor->memory.stored);
  SnapshotAddInteger(snapshot, "history_age", &predictor->memory.age);
  SnapshotAddInteger(snapshot, "history_fitted", &predictor->memory.fitted);
  SnapshotAddReals(snapshot, "history_weights", predictor->depth * predictor->stages * predictor->stages,
                   predictor->memory.weight);
  SnapshotAddInteger(snapshot, "planned_iterations", &d->planned);
  SnapshotAddInteger(snapshot, "newton_wait", &d->wait);
  SnapshotAddInteger(snapshot, "newton_next_wait", &d->next_wait);
  SnapshotAddInteger(snapshot, "newton_anchored", &d->newton.memory.anchored);
  SnapshotAddInteger(snapshot, "newton_excess", &d->newton.memory.excess);
  SnapshotAddReal(snapshot, "scale", &d->problem.scale);
  snapshot->since = 2;
  SnapshotAddInteger(snapshot, "newton_advised", &d->advised);
  SnapshotAddReal(snapshot, "energy_added", &stepper->energy_added);
  SnapshotAddReal(snapshot, "energy_added_previous", &d->added_previous);
  SnapshotAddInteger(snapshot, "kept_step", &d->kept_step);

  const Share share = DomainShare(stepper->domain);
  SnapshotAddArray(snapshot, (SnapshotArray){"state", stepper->fields, FIELDS, share});
  if (d->has_previous && d->previous)
    SnapshotAddArray(snapshot, (SnapshotArray){"previous", d->previous, FIELDS, share});
  if (d->kept_step >= 0) SnapshotAddArray(snapshot, (SnapshotArray){"kept", d->kept, FIELDS, share});
  if (d->newton.memory.anchored)
    SnapshotAddArray(snapshot, (SnapshotArray){"newton_anchor", d->newton.anchor, unknowns, share});
  for (int k = 0; k < predictor->memory.stored && k < predictor->depth; k++) {
    SnapshotArray array = {.values = predictor->history[k], .width = unknowns, .share = share};
    snprintf(array.name, sizeof array.name, "history_%d", k);
    SnapshotAddArray(snapshot, array);
  }
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  Differences *d          = stepper->data;
  const double increments = (double)PetscMin(steps, d->problem.predictor.depth) + !d->tuned;
  const double values =
      FIELDS * (ProblemLevels(&d->problem) + d->may_defer) + increments * StepUnknowns(&d->problem.step);

  return sizeof(double) * values * (double)stepper->method.grid.nx;
}

const StepperOps differences_ops = {.on_grid        = true,
                                    .default_orders = {2, 2},
                                    .refined_by     = "use a larger nx and a smaller dt",
                                    .check          = Check,
                                    .describe       = Describe,
                                    .best_orders    = BestOrders,
                                    .longest_step   = LongestStep,
                                    .coarsen        = Coarsen,
                                    .step_error     = GridStepError,
                                    .quadrature     = QuadratureOf,
                                    .cost           = CostOf,
                                    .retime         = DifferencesRetime,
                                    .create         = Create,
                                    .destroy        = Destroy,
                                    .start          = Start,
                                    .step           = DifferencesStep,
                                    .settle         = DifferencesSettle,
                                    .probe          = GridProbe,
                                    .measure        = Measure,
                                    .snapshot       = List,
                                    .snapshot_bytes = Bytes};
