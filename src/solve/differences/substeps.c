#include "solve/differences/substeps.h"

/* A step that this many substeps do not solve has failed for another reason than its length. */
enum { MOST_SUBSTEPS = 256 };

/* Takes the step in so many substeps. If one of them fails, the state is left as it was. */
static PetscErrorCode TrySubsteps(Stepper *stepper, int substeps, SNESConvergedReason *reason)
{
  const double length       = stepper->method.dt / substeps;
  const double energy_added = stepper->energy_added;
  int64_t      taken        = 0;
  int          fault        = 0;

  DifferencesRestart(stepper, length);
  do {
    PetscInt iterations = 0;
    fault               = DifferencesPrepare(stepper, StepperTime(stepper), taken, length);
    if (!fault) fault = DifferencesIterate(stepper->data, reason, &iterations);
    stepper->counts.iterations += iterations;
    if (!fault && *reason > 0) fault = DifferencesAccept(stepper, &taken);
  } while (!fault && *reason > 0 && taken < substeps);

  if (fault || *reason < 0) {
    DifferencesRestoreState(stepper);
    stepper->energy_added = energy_added;
  }
  DifferencesRestart(stepper, stepper->method.dt);
  return fault;
}

PetscErrorCode DifferencesStepInSubsteps(Stepper *stepper)
{
  SNESConvergedReason reason   = SNES_DIVERGED_MAX_IT;
  int                 substeps = 1;
  char                why[256];

  snprintf(why, sizeof why, "a step is too long for the fixed-point iteration, and %.*s. So",
           (int)strcspn(FaultMessage(), ";"), FaultMessage());
  DifferencesKeepState(stepper);
  while (reason < 0 && substeps < MOST_SUBSTEPS) {
    substeps *= 2;
    Try(TrySubsteps(stepper, substeps, &reason));
  }
  Require(reason > 0, FAULT_SOLVER, "the step from t = %.10g could not be solved in %d substeps (%s); try a smaller dt",
          StepperTime(stepper), substeps, SNESConvergedReasons[reason]);
  StepperCountSubsteps(stepper, substeps, why, stepper->method.dt / substeps);
  return 0;
}
