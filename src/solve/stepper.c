#include "solve/stepper.h"

#include "solve/characteristics/characteristics.h"
#include "solve/differences/differences.h"
#include "solve/explicit/explicit.h"
#include "solve/method/releases.h"
#include "solve/method/subnormal.h"

const StepperOps *MethodOps(const Method *method)
{
  static const StepperOps *const table[] = {[SCHEME_CONSERVATIVE]    = &differences_ops,
                                            [SCHEME_CRANK_NICOLSON]  = &differences_ops,
                                            [SCHEME_THREE_LEVEL]     = &differences_ops,
                                            [SCHEME_CHARACTERISTICS] = &characteristics_ops,
                                            [SCHEME_EXPLICIT]        = &explicit_ops};

  return table[method->scheme];
}

/* The explicit scheme has no order 2. The filter carries a front past breaking in the paper's equations; terms can make
 * it a shock, at which the filtered run blows up too. */
const char *MethodAdviceForRoughness(const Method *method)
{
  const bool is_explicit = method->scheme == SCHEME_EXPLICIT;
  const bool is_filtered = method->dissipation.filter > 0;

  if (method->scheme == SCHEME_CHARACTERISTICS) return NULL;
  if (MethodHasTerms(method) && is_filtered)
    return "use order_x 4 and compare two grids. If the terms form a shock, the filter cannot hold it; viscosity "
           "smooths "
           "a shock, but changes the equations";
  if (MethodHasTerms(method))
    return "try filter 1 with order_x 4. If the terms form a shock, the filter cannot hold it; viscosity smooths a "
           "shock, "
           "but changes the equations";
  if (is_filtered)
    return is_explicit
               ? "keep the filter, with order_x 4, and compare two grids, since no error is claimed past breaking"
               : "keep the filter, with order_x 2 or 4, and compare two grids, since no error is claimed past breaking";
  if (EquationsRefused(method->changed, BY_CHARACTERISTICS))
    return is_explicit ? "use filter 1 with order_x 4, which takes energy out at the front"
                       : "use filter 1 with order_x 2 or 4, which takes energy out at the front";
  return is_explicit ? "use scheme characteristics, which keeps the energy, or filter 1 with order_x 4, which takes it "
                       "out at the front"
                     : "use scheme characteristics, which keeps the energy, or filter 1 with order_x 2 or 4, which "
                       "takes it out at the front";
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

PetscErrorCode StepperCreate(MPI_Comm comm, const Method *method, Stepper **out)
{
  int ranks;

  PetscCall(EventsRegister());
  PetscCall(PetscNew(out));
  Stepper *stepper       = *out;
  stepper->ops           = MethodOps(method);
  stepper->method        = *method;
  stepper->model         = MethodModel(method);
  stepper->breaking_time = NAN;
  if (!method->beside) PetscCall(FindWatchers(&stepper->watched));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  Try(stepper->ops->check_ranks(method, ranks));
  return stepper->ops->create(comm, stepper);
}

PetscErrorCode StepperDestroy(Stepper **out)
{
  if (!*out) return 0;
  free((*out)->notes.text);
  free((*out)->warnings.text);
  if ((*out)->data) PetscCall((*out)->ops->destroy(*out));
  return PetscFree(*out);
}

PetscErrorCode StepperStart(Stepper *stepper, const Profile *profile)
{
  return stepper->ops->start(stepper, profile);
}

/* Takes a step or, with maxima, commits; committing can take steps too. */
static PetscErrorCode Compute(Stepper *stepper, double *maxima)
{
  if (!stepper->watched) PetscCall(PushViewersOff(PETSC_TRUE));
  const unsigned long  mode  = SubnormalsFlush();
  const PetscErrorCode fault = maxima ? stepper->ops->commit(stepper, maxima) : stepper->ops->step(stepper);
  SubnormalsRestore(mode);
  if (!stepper->watched) PetscCall(PopViewersOff());
  return fault;
}

PetscErrorCode StepperStep(Stepper *stepper)
{
  EventBegin(EVENT_STEP);
  const PetscErrorCode fault = Compute(stepper, NULL);
  EventEnd(EVENT_STEP);
  Try(fault);
  stepper->iterations_at[stepper->counts.steps % STEPPER_BATCH] = stepper->counts.iterations;
  return 0;
}

PetscErrorCode StepperCommit(Stepper *stepper, double maxima[COMMIT_MAXIMA])
{
  return stepper->ops->commit ? Compute(stepper, maxima) : DomainMax(stepper->domain, COMMIT_MAXIMA, maxima);
}

PetscErrorCode StepperAdvance(Stepper *stepper, int64_t last)
{
  double maxima[COMMIT_MAXIMA] = {0};

  while (stepper->counts.steps < last) {
    const int64_t horizon = PetscMin(last, StepperHorizon(stepper));
    while (stepper->counts.steps < horizon) Try(StepperStep(stepper));
    Try(StepperCommit(stepper, maxima));
  }
  return 0;
}

void StepperSetStep(Stepper *stepper, double dt, int64_t steps, double epoch)
{
  stepper->method.dt    = dt;
  stepper->counts.steps = steps;
  stepper->epoch        = epoch;
  if (stepper->ops->retime) stepper->ops->retime(stepper);
}

PetscErrorCode StepperSample(Stepper *stepper)
{
  return stepper->ops->sample ? stepper->ops->sample(stepper) : 0;
}

PetscErrorCode StepperProbe(Stepper *stepper, int64_t count, const double x[], double values[])
{
  return count ? stepper->ops->probe(stepper, count, x, values) : 0;
}

PetscErrorCode StepperMeasure(Stepper *stepper, Measures *measures)
{
  *measures                = MeasuresEmpty();
  const unsigned long mode = SubnormalsFlush();
  EventBegin(EVENT_MEASURE);
  const PetscErrorCode fault = stepper->ops->measure(stepper, measures);
  EventEnd(EVENT_MEASURE);
  SubnormalsRestore(mode);
  return fault;
}

PetscErrorCode StepperMeasureAll(Stepper *stepper, Measures *measures)
{
  Domain *domain = stepper->domain;
  double  values[PEAKS], points[PEAKS];

  PetscCall(StepperMeasure(stepper, measures));
  if (domain->size == 1) return 0;
  PetscCall(DomainSum(domain, 2 * SUMS, (double *)measures->sum));
  for (int k = 0; k < PEAKS; k++) values[k] = measures->peak[k].value;
  PetscCall(DomainMax(domain, PEAKS, values));
  for (int k = 0; k < PEAKS; k++) points[k] = measures->peak[k].value == values[k] ? measures->peak[k].point : 0;
  PetscCall(DomainMax(domain, PEAKS, points));
  for (int k = 0; k < PEAKS; k++) measures->peak[k] = (Peak){values[k], points[k]};
  return 0;
}

void StepperSnapshot(Stepper *stepper, Snapshot *snapshot)
{
  *snapshot = (Snapshot){0};
  SnapshotAddInteger(snapshot, "step", &stepper->counts.steps);
  SnapshotAddInteger(snapshot, "iterations", &stepper->counts.iterations);
  SnapshotAddInteger(snapshot, "newton_steps", &stepper->counts.newton_steps);
  snapshot->since = 3;
  SnapshotAddInteger(snapshot, "extra_parts", &stepper->counts.extra_substeps);
  snapshot->since = 4;
  SnapshotAddReal(snapshot, "epoch", &stepper->epoch);
  SnapshotAddReal(snapshot, "breaking_time", &stepper->breaking_time);
  snapshot->since = 1;
  stepper->ops->snapshot(stepper, snapshot);
}

double StepperSnapshotBytes(const Stepper *stepper, int64_t steps)
{
  return stepper->ops->snapshot_bytes(stepper, steps);
}
