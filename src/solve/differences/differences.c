#include "solve/differences/differences.h"

#include "grid/transfer.h"
#include "solve/differences/stepping.h"
#include "solve/tuned/tuned.h"

/* A twin has nearly as many points as its run where order_x is far above order_t, and then keeps a shorter history. */
static int DepthOf(const Method *method, int stages)
{
  if (!method->beside) return HistoryDepth(stages);
  const double others = 1 + 2.0 / stages; /* the spare slot and two states, in arrays of unknowns */
  const double allowed =
      0.55 * (HistoryDepth(stages) + others) * (double)method->beside->grid.nx / (double)method->grid.nx;
  return (int)fmin(fmax(allowed - others, 3), HistoryDepth(stages));
}

static PetscErrorCode CheckGrid(MPI_Comm comm, const Method *method, const Step *step)
{
  const long long nx = method->grid.nx, least = 2LL * StepGhosts(step);
  const long long most = PETSC_MAX_INT / StepUnknowns(step) - 2LL * method->order_x;
  int             size;

  PetscCallMPI(MPI_Comm_size(comm, &size));
  Require(nx >= least + 2, FAULT_INPUT, "nx = %lld is too small: order_x = %d needs at least %lld points", nx,
          method->order_x, least + 2);
  Require(nx / size >= least, FAULT_INPUT,
          "too many ranks for the grid: each needs %lld points, so nx = %lld allows at most %lld ranks, not %d", least,
          nx, nx / least, size);
  Require(nx <= most, FAULT_INPUT,
          "nx = %lld is past the %lld points that this PETSc's %d-bit indices allow; build with a 64-bit-index PETSc",
          nx, most, (int)(8 * sizeof(PetscInt)));

  /* States and the DMDA's maps, the history, and the tuned iteration's lanes or Newton's matrix. */
  const double unknowns = StepUnknowns(step), own = method->solver == SOLVER_AUTO ? 0 : NewtonBytesPerPoint(step);
  const double bytes =
      sizeof(double) * (4 * FIELDS + PredictorSlots(DepthOf(method, step->gauss.stages)) * unknowns) + own;
  if (method->beside) return MemoryRequireMore(comm, 1.25 * bytes * (double)nx / size + 2e7, FAULT_INPUT, "it");
  return MemoryRequire(comm, bytes * (double)nx / size, FAULT_INPUT, "the grid");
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
  problem->step        = (Step){.model = stepper->model,
                                .gauss = GaussCreate(method->order_t, method->dt),
                                .form  = method->scheme == SCHEME_CRANK_NICOLSON ? FORM_ADVECTIVE : FORM_CONSERVATIVE};
  problem->kernels     = KernelsFind(method->vector_unit);
  Try(Agree(comm,
            problem->kernels ? 0 : Fail(FAULT_INPUT, "this processor lacks the vector_unit %s", method->vector_unit)));
  Try(CheckGrid(comm, method, &problem->step));
  PetscCall(DomainCreate(comm, method->grid, StepUnknowns(&problem->step), method->order_x, method->beside, domain));
  problem->prefix = method->beside ? "twin_" : NULL;

  const bool    tuned   = method->solver == SOLVER_AUTO && GreenCreate(&problem->step.model, &green);
  const Windows windows = tuned ? WindowsPlan(domain, &green, &problem->step) : (Windows){0};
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
  stepper->vector_unit = problem->kernels->unit;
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

  if (profile->fields != stepper->fields)
    Transfer(profile->domain, profile->fields, stepper->method.order_x + 4, problem->domain.grid, problem->domain.first,
             problem->domain.count, stepper->fields);
  problem->predictor.memory = (PredictorMemory){0};
  d->newton.memory          = (NewtonMemory){0};
  d->has_previous = d->wait = d->next_wait = d->planned = 0;
  d->kept_step                                          = -1;
  problem->scale                                        = 0;
  for (ptrdiff_t i = 0; i < FIELDS * problem->domain.count; i++)
    if (fabs(stepper->fields[i]) > problem->scale) problem->scale = fabs(stepper->fields[i]);
  if (stepper->method.forcing.at) problem->scale = fmax(problem->scale, 1); /* it may start from nothing */
  return DomainMax(&problem->domain, 1, &problem->scale);
}

static PetscErrorCode Probe(Stepper *stepper, int64_t count, const double x[], double values[])
{
  TransferToPlaces(stepper->domain, stepper->fields, stepper->method.order_x, count, x, values);
  return 0;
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
                                    .create         = Create,
                                    .destroy        = Destroy,
                                    .start          = Start,
                                    .step           = DifferencesStep,
                                    .settle         = DifferencesSettle,
                                    .probe          = Probe,
                                    .measure        = Measure,
                                    .snapshot       = List,
                                    .snapshot_bytes = Bytes};
