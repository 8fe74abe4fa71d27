#include "solve/stepper.h"

#include "model/losses.h"
#include "solve/characteristics/characteristics.h"
#include "solve/common/releases.h"
#include "solve/common/subnormal.h"
#include "solve/differences/differences.h"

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
  PetscCall(PetscNew(out));
  Stepper *stepper = *out;
  stepper->ops     = method->scheme == SCHEME_CHARACTERISTICS ? &characteristics_ops : &differences_ops;
  stepper->method  = *method;
  stepper->model   = ModelCreate(method->coefficients, GridSpacing(method->grid), method->order_x);
  if (!method->beside) PetscCall(FindWatchers(&stepper->watched));
  ModelAddLosses(&stepper->model, method->dissipation);
  return stepper->ops->create(comm, stepper);
}

PetscErrorCode StepperDestroy(Stepper **out)
{
  if (!*out) return 0;
  free((*out)->notes.text);
  if ((*out)->data) PetscCall((*out)->ops->destroy(*out));
  return PetscFree(*out);
}

PetscErrorCode StepperStart(Stepper *stepper, const Profile *profile)
{
  return stepper->ops->start(stepper, profile);
}

/* Settling can take steps too. */
static PetscErrorCode Compute(Stepper *stepper, double *ballots)
{
  if (!stepper->watched) PetscCall(PushViewersOff(PETSC_TRUE));
  const unsigned long  mode  = SubnormalsFlush();
  const PetscErrorCode fault = ballots ? stepper->ops->settle(stepper, ballots) : stepper->ops->step(stepper);
  SubnormalsRestore(mode);
  if (!stepper->watched) PetscCall(PopViewersOff());
  return fault;
}

PetscErrorCode StepperStep(Stepper *stepper)
{
  stepper->short_of_memory = false;
  Try(Compute(stepper, NULL));
  stepper->iterations_at[stepper->counts.steps % STEPPER_BATCH] = stepper->counts.iterations;
  return 0;
}

PetscErrorCode StepperSettle(Stepper *stepper, double ballots[BALLOTS])
{
  return stepper->ops->settle ? Compute(stepper, ballots) : DomainMax(stepper->domain, BALLOTS, ballots);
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
  *measures                  = MeasuresEmpty();
  const unsigned long  mode  = SubnormalsFlush();
  const PetscErrorCode fault = stepper->ops->measure(stepper, measures);
  SubnormalsRestore(mode);
  return fault;
}

void StepperSnapshot(Stepper *stepper, Snapshot *snapshot)
{
  *snapshot = (Snapshot){0};
  SnapshotAddInteger(snapshot, "step", &stepper->counts.steps);
  SnapshotAddInteger(snapshot, "iterations", &stepper->counts.iterations);
  SnapshotAddInteger(snapshot, "newton_steps", &stepper->counts.newton_steps);
  stepper->ops->snapshot(stepper, snapshot);
}

double StepperSnapshotBytes(const Stepper *stepper, int64_t steps)
{
  return stepper->ops->snapshot_bytes(stepper, steps);
}
