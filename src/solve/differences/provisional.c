#include "solve/differences/provisional.h"

#include "solve/differences/stepping.h"

/* States are kept at fixed steps, so that where a run goes back to does not depend on when its ranks commit. */
static PetscErrorCode StepProvisionally(Stepper *stepper)
{
  Differences        *scheme = stepper->data;
  SNESConvergedReason reason;
  PetscInt            iterations;

  if (scheme->kept_step < 0 || stepper->counts.steps % STEPPER_BATCH == 0) {
    DifferencesKeepState(stepper);
    scheme->kept_step = stepper->counts.steps;
  }
  DifferencesPointAtLevels(stepper, stepper->method.dt);
  scheme->problem.provisional = true;
  PetscCall(DifferencesIterate(scheme, &reason, &iterations));
  scheme->problem.provisional          = false;
  scheme->problem.idle                 = reason < 0;
  scheme->taken[scheme->provisional++] = reason < 0 ? INFINITY : (double)iterations;
  return DifferencesAccept(stepper, &stepper->counts.steps);
}

PetscErrorCode DifferencesStep(Stepper *stepper)
{
  const Differences *scheme = stepper->data;

  return scheme->may_defer && !scheme->next_wait ? StepProvisionally(stepper) : DifferencesStepTogether(stepper);
}

/* The history has been overwritten since the kept state, so the steps up to the failure are taken again without it. */
static PetscErrorCode GoBack(Stepper *stepper, int64_t last_good)
{
  Differences *scheme = stepper->data;

  DifferencesRestoreState(stepper);
  stepper->counts.steps            = scheme->kept_step;
  scheme->kept_step                = -1;
  scheme->problem.predictor.memory = (PredictorMemory){0};
  scheme->problem.idle             = false;
  while (stepper->counts.steps < last_good) PetscCall(DifferencesStepTogether(stepper));
  scheme->next_wait = PetscMax(scheme->next_wait, 1);
  return 0;
}

PetscErrorCode DifferencesCommit(Stepper *stepper, double maxima[COMMIT_MAXIMA])
{
  Differences *scheme = stepper->data;
  const int    steps  = scheme->provisional;
  double       report[COMMIT_MAXIMA + STEPPER_BATCH];

  memcpy(report, maxima, COMMIT_MAXIMA * sizeof *report);
  memcpy(report + COMMIT_MAXIMA, scheme->taken, (size_t)steps * sizeof *report);
  PetscCall(DomainMax(stepper->domain, COMMIT_MAXIMA + steps, report));
  memcpy(maxima, report, COMMIT_MAXIMA * sizeof *report);
  scheme->provisional = 0;
  for (int k = 0; k < steps; k++) {
    const int64_t step = stepper->counts.steps - steps + k;
    if (isinf(report[COMMIT_MAXIMA + k])) return GoBack(stepper, step);
    stepper->counts.iterations += (int64_t)report[COMMIT_MAXIMA + k];
    stepper->iterations_at[(step + 1) % STEPPER_BATCH] = stepper->counts.iterations;
  }
  return 0;
}
