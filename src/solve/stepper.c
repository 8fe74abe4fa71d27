#include "solve/stepper.h"

#include "base/text.h"
#include "solve/newton.h"
#include "solve/subnormal.h"
#include "solve/tuned.h"

/* After the tuned iteration fails, Newton takes this many steps before it is tried again; repeated failures double it.
 */
enum { SHORTEST_WAIT = 2, LONGEST_WAIT = 256 };

struct Stepper {
  Method  method;
  Problem problem;
  Arrays  arrays;
  double *state, *previous, *spare; /* only the three-level scheme has a previous state */
  Halo    halo;                     /* for measuring */
  SNES    tuned;                    /* NULL if only Newton is used */
  Newton  newton;
  bool    watched; /* whether PETSc was asked to view anything during a solve */

  StepperCounts counts;
  int64_t       has_previous, planned, wait, next_wait;
};

static Step StepOf(const Method *method, bool leap)
{
  const Form form = leap ? FORM_FROZEN : method->scheme == SCHEME_CRANK_NICOLSON ? FORM_ADVECTIVE : FORM_CONSERVATIVE;

  return (Step){.model = ModelCreate(method->coefficients, GridSpacing(method->grid), method->order_x),
                .gauss = GaussCreate(method->order_t, leap ? 2 * method->dt : method->dt),
                .form  = form};
}

static PetscErrorCode CheckGrid(MPI_Comm comm, const Method *method, const Step *step)
{
  const long long nx = method->grid.nx, least = BlockGhosts(step);
  const long long most = PETSC_MAX_INT / StepUnknowns(step) - 2LL * method->order_x;
  int             size;

  PetscCallMPI(MPI_Comm_size(comm, &size));
  Require(nx >= 2LL * method->order_x + 2, FAULT_INPUT, "nx = %lld is too small: order_x = %d needs at least %d points",
          nx, method->order_x, 2 * method->order_x + 2);
  Require(nx / size >= least, FAULT_INPUT,
          "too many ranks for the grid: each needs %lld points, so nx = %lld allows at most %lld ranks, not %d", least,
          nx, nx / least, size);
  Require(nx <= most, FAULT_INPUT,
          "nx = %lld is past the %lld points that this PETSc's %d-bit indices allow; build with a 64-bit-index PETSc",
          nx, most, (int)(8 * sizeof(PetscInt)));

  /* States and the DMDA's maps, the history, and the tuned iteration's lanes or Newton's matrix. */
  const double unknowns = StepUnknowns(step), own = method->solver == SOLVER_AUTO ? 0 : NewtonBytesPerPoint(step);
  const double bytes = sizeof(double) * (4 * FIELDS + PredictorSlots(step->gauss.stages) * unknowns) + own;
  return MemoryRequire(comm, bytes * (double)nx / size, FAULT_INPUT, "the grid");
}

/* SNESSolve looks for a dozen viewer options on every call, which would be a tenth of a small step. */
static PetscErrorCode FindWatchers(bool *watched)
{
  char *options;

  PetscCall(PetscOptionsGetAll(NULL, &options));
  *watched =
      strstr(options, "-snes_") || strstr(options, "-ksp_") || strstr(options, "-mat_") || strstr(options, "-pc_");
  PetscCall(PetscFree(options));
  return 0;
}

static void Aim(Stepper *stepper)
{
  Problem   *problem = &stepper->problem;
  const bool leap    = stepper->has_previous;

  if (stepper->previous) problem->step = StepOf(&stepper->method, leap);
  problem->levels[0]   = (Field){leap ? stepper->previous : stepper->state, FIELDS};
  problem->levels[1]   = (Field){stepper->previous ? stepper->state : NULL, FIELDS};
  problem->step.old    = problem->levels[0].values;
  problem->step.frozen = problem->levels[1].values;
  problem->next        = stepper->spare;
}

PetscErrorCode StepperCreate(MPI_Comm comm, const Method *method, Stepper **out)
{
  const bool three_level = method->scheme == SCHEME_THREE_LEVEL;
  Green      green;

  PetscCall(PetscNew(out));
  Stepper *stepper = *out;
  Problem *problem = &stepper->problem;
  Domain  *domain  = &problem->domain;
  stepper->method  = *method;
  problem->step    = StepOf(method, false);
  problem->kernels = KernelsFind(method->vector_unit);
  Try(Agree(comm,
            problem->kernels ? 0 : Fail(FAULT_INPUT, "this processor lacks the vector_unit %s", method->vector_unit)));
  Try(CheckGrid(comm, method, &problem->step));
  PetscCall(DomainCreate(comm, method->grid, StepUnknowns(&problem->step), method->order_x, domain));

  const bool    tuned   = method->solver == SOLVER_AUTO && GreenCreate(&problem->step.model, &green);
  const Windows windows = tuned ? WindowsPlan(domain, &green, &problem->step) : (Windows){0};
  /* One more than the ghosts: a lane without the extra row reads a point further than it needs. */
  const ptrdiff_t margin = PetscMax(windows.ghosts, (ptrdiff_t)MAX_GHOSTS) + 1;
  Try(Agree(comm, ArraysCreate(3, FIELDS * domain->count, FIELDS * margin, &stepper->arrays)));
  stepper->state    = ArraysAt(&stepper->arrays, 0);
  stepper->spare    = ArraysAt(&stepper->arrays, 1);
  stepper->previous = three_level ? ArraysAt(&stepper->arrays, 2) : NULL;
  Aim(stepper);

  PetscCall(PredictorCreate(domain, problem->kernels, problem->step.gauss.stages, margin, &problem->predictor));
  PetscCall(HaloCreate(domain, (ptrdiff_t)FIELDS * MEASURE_GHOSTS, &stepper->halo));
  PetscCall(
      HaloCreate(domain, (ptrdiff_t)StepReach(&problem->step, U, U) * StepUnknowns(&problem->step), &problem->halo));
  PetscCall(NewtonCreate(problem, method->solver == SOLVER_TWO_LEVEL, method->tolerance, &stepper->newton));
  if (tuned) PetscCall(TunedCreate(problem, &green, windows, method->tolerance, &stepper->planned, &stepper->tuned));
  return FindWatchers(&stepper->watched);
}

PetscErrorCode StepperDestroy(Stepper **out)
{
  Stepper *stepper = *out;

  if (!stepper) return 0;
  PetscCall(SNESDestroy(&stepper->tuned));
  PetscCall(NewtonDestroy(&stepper->newton));
  PetscCall(HaloDestroy(&stepper->halo));
  PetscCall(HaloDestroy(&stepper->problem.halo));
  PetscCall(PredictorDestroy(&stepper->problem.predictor));
  PetscCall(DomainDestroy(&stepper->problem.domain));
  ArraysDestroy(&stepper->arrays);
  return PetscFree(*out);
}

Domain *StepperDomain(Stepper *stepper)
{
  return &stepper->problem.domain;
}

const Model *StepperModel(const Stepper *stepper)
{
  return &stepper->problem.step.model;
}

double *StepperState(const Stepper *stepper)
{
  return stepper->state;
}

const char *StepperVectorUnit(const Stepper *stepper)
{
  return stepper->problem.kernels->unit;
}

StepperCounts StepperGetCounts(const Stepper *stepper)
{
  return stepper->counts;
}

PetscErrorCode StepperRestart(Stepper *stepper)
{
  Problem *problem = &stepper->problem;

  problem->predictor.memory = (PredictorMemory){0};
  stepper->newton.memory    = (NewtonMemory){0};
  stepper->has_previous = stepper->wait = stepper->next_wait = stepper->planned = 0;
  problem->scale                                                                = 0;
  for (ptrdiff_t i = 0; i < FIELDS * problem->domain.count; i++)
    if (fabs(stepper->state[i]) > problem->scale) problem->scale = fabs(stepper->state[i]);
  return DomainMax(&problem->domain, 1, &problem->scale);
}

static PetscErrorCode TryTuned(Stepper *stepper, SNESConvergedReason *reason)
{
  PetscInt iterations;

  PetscCall(SNESSolve(stepper->tuned, NULL, PredictorVector(&stepper->problem.predictor)));
  PetscCall(SNESGetConvergedReason(stepper->tuned, reason));
  PetscCall(SNESGetIterationNumber(stepper->tuned, &iterations));
  stepper->counts.iterations += iterations;
  if (*reason > 0) {
    stepper->next_wait -= stepper->next_wait > 0;
    return 0;
  }
  stepper->wait = stepper->next_wait = PetscMin(PetscMax(2 * stepper->next_wait, SHORTEST_WAIT), LONGEST_WAIT);
  PredictorRetreat(&stepper->problem.predictor);
  return 0;
}

static PetscErrorCode Explain(Stepper *stepper, SNESConvergedReason reason)
{
  const Method *method = &stepper->method;
  const char   *advice = "try a smaller dt";
  int64_t       point;

  PetscCall(NewtonWorstPoint(&stepper->newton, &point));
  PredictorRetreat(&stepper->problem.predictor);
  if (method->solver == SOLVER_TWO_LEVEL)
    advice = "the two-level iteration stalls at large dt/h, so use -solver newton or auto";
  return Fail(FAULT_SOLVER, "the step from t = %.10g %s near x = %.10g (%s); %s",
              (double)stepper->counts.steps * method->dt,
              reason == SNES_DIVERGED_FNORM_NAN ? "gave a NaN or an overflow" : "could not be solved",
              GridPoint(method->grid, point), SNESConvergedReasons[reason], advice);
}

static PetscErrorCode Advance(Stepper *stepper)
{
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;

  Aim(stepper);
  if (stepper->tuned && !stepper->wait) PetscCall(TryTuned(stepper, &reason));
  if (reason <= 0) {
    PetscCall(NewtonSolve(&stepper->newton, &reason, &stepper->counts.iterations));
    if (reason <= 0) return Explain(stepper, reason);
    stepper->wait -= stepper->wait > 0;
    stepper->counts.newton_steps++;
  }

  double *retired = stepper->previous ? stepper->previous : stepper->state;
  if (stepper->previous) stepper->previous = stepper->state;
  stepper->state = stepper->spare;
  stepper->spare = retired;
  stepper->counts.steps++;
  PetscCall(PredictorAccept(&stepper->problem.predictor));
  if (stepper->previous && !stepper->has_previous) { /* the three-level scheme's first step was the main scheme's */
    stepper->has_previous             = true;
    stepper->newton.memory.anchored   = false;
    stepper->problem.predictor.memory = (PredictorMemory){0};
  }
  return 0;
}

PetscErrorCode StepperStep(Stepper *stepper, int *vote)
{
  stepper->problem.vote = *vote;
  if (!stepper->watched) PetscCall(PetscOptionsPushGetViewerOff(PETSC_TRUE));
  const unsigned long  mode  = SubnormalsFlush();
  const PetscErrorCode fault = Advance(stepper);
  SubnormalsRestore(mode);
  if (!stepper->watched) PetscCall(PetscOptionsPopGetViewerOff());
  *vote = (int)stepper->problem.vote;
  return fault;
}

PetscErrorCode StepperMeasure(Stepper *stepper, Measures *measures)
{
  const Problem *problem = &stepper->problem;
  const Field    state   = {stepper->state, FIELDS};

  PetscCall(HaloFieldsBegin(&stepper->halo, MEASURE_GHOSTS, 1, &state));
  PetscCall(HaloFieldsEnd(&stepper->halo, MEASURE_GHOSTS, 1, &state));
  const unsigned long mode = SubnormalsFlush();
  *measures                = MeasuresEmpty();
  problem->kernels->measure(&problem->step.model, problem->domain.first, problem->domain.count, stepper->state,
                            measures);
  SubnormalsRestore(mode);
  return 0;
}

void StepperGetMemory(Stepper *stepper, Snapshot *snapshot)
{
  Predictor *predictor = &stepper->problem.predictor;
  const int  unknowns  = StepUnknowns(&stepper->problem.step);

  *snapshot = (Snapshot){0};
  SnapshotAddInteger(snapshot, "step", &stepper->counts.steps);
  SnapshotAddInteger(snapshot, "iterations", &stepper->counts.iterations);
  SnapshotAddInteger(snapshot, "newton_steps", &stepper->counts.newton_steps);
  SnapshotAddInteger(snapshot, "has_previous", &stepper->has_previous);
  SnapshotAddInteger(snapshot, "history_stored", &predictor->memory.stored);
  SnapshotAddInteger(snapshot, "history_age", &predictor->memory.age);
  SnapshotAddInteger(snapshot, "history_fitted", &predictor->memory.fitted);
  SnapshotAddReals(snapshot, "history_weights", predictor->depth * predictor->stages * predictor->stages,
                   predictor->memory.weight);
  SnapshotAddInteger(snapshot, "planned_iterations", &stepper->planned);
  SnapshotAddInteger(snapshot, "newton_wait", &stepper->wait);
  SnapshotAddInteger(snapshot, "newton_next_wait", &stepper->next_wait);
  SnapshotAddInteger(snapshot, "newton_anchored", &stepper->newton.memory.anchored);
  SnapshotAddInteger(snapshot, "newton_excess", &stepper->newton.memory.excess);
  SnapshotAddReal(snapshot, "scale", &stepper->problem.scale);

  snapshot->array[snapshot->arrays++] = (SnapshotArray){"state", stepper->state, FIELDS};
  if (stepper->has_previous && stepper->previous)
    snapshot->array[snapshot->arrays++] = (SnapshotArray){"previous", stepper->previous, FIELDS};
  if (stepper->newton.memory.anchored)
    snapshot->array[snapshot->arrays++] = (SnapshotArray){"newton_anchor", stepper->newton.anchor, unknowns};
  for (int k = 0; k < predictor->memory.stored && k < predictor->depth; k++) {
    SnapshotArray *array = &snapshot->array[snapshot->arrays++];
    *array               = (SnapshotArray){.values = predictor->history[k], .width = unknowns};
    snprintf(array->name, sizeof array->name, "history_%d", k);
  }
}

double StepperMemoryBytes(const Stepper *stepper, int64_t steps)
{
  const double increments = (double)PetscMin(steps, stepper->problem.predictor.depth) + !stepper->tuned;
  const double values = FIELDS * ProblemLevels(&stepper->problem) + increments * StepUnknowns(&stepper->problem.step);

  return sizeof(double) * values * (double)stepper->method.grid.nx;
}
