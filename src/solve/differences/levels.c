#include "solve/differences/levels.h"

void DifferencesPointAtLevels(Stepper *stepper, double dt)
{
  Differences *scheme  = stepper->data;
  Problem     *problem = &scheme->problem;
  const bool   leap    = scheme->has_previous;

  if (scheme->previous) {
    problem->step.gauss = GaussCreate(2, (leap ? 2 : 1) * dt);
    problem->step.form  = leap ? FORM_FROZEN : FORM_CONSERVATIVE;
  }
  problem->levels[0]    = (Field){leap ? scheme->previous : stepper->fields, FIELDS};
  problem->levels[1]    = (Field){scheme->previous ? stepper->fields : NULL, FIELDS};
  problem->step.old     = problem->levels[0].values;
  problem->step.frozen  = problem->levels[1].values;
  problem->step.forcing = scheme->sources.arrays.first;
  problem->next         = scheme->spare;
}

void DifferencesRestart(Stepper *stepper, double dt)
{
  Differences *scheme = stepper->data;

  scheme->problem.step.gauss       = GaussCreate(stepper->method.order_t, dt);
  scheme->problem.predictor.memory = (PredictorMemory){0};
  scheme->newton.memory            = (NewtonMemory){0};
  scheme->has_previous             = false;
  scheme->kept_step                = -1;
  scheme->has_seen_rho             = false;
}

PetscErrorCode DifferencesPrepare(Stepper *stepper, double start, int64_t steps, double dt)
{
  Differences *scheme   = stepper->data;
  const double old_time = start + (double)(steps - scheme->has_previous) * dt;

  DifferencesPointAtLevels(stepper, dt);
  return SourcesPrepare(&scheme->sources, &scheme->problem, old_time);
}

/* Where rho is zero and nothing forces it, it stays zero and need not be computed. */
static PetscErrorCode LookForRho(Differences *scheme)
{
  Problem *problem = &scheme->problem;
  double   found   = scheme->sources.forcing.program[RHO] != NULL;

  for (ptrdiff_t i = 0; i < problem->domain.count && found == 0; i++) found = problem->step.old[FIELDS * i + RHO] != 0;
  PetscCall(DomainMax(&problem->domain, 1, &found));
  problem->with_rho    = found != 0;
  scheme->has_seen_rho = true;
  return 0;
}

PetscErrorCode DifferencesIterate(Differences *scheme, SNESConvergedReason *reason, PetscInt *iterations)
{
  if (!scheme->has_seen_rho) PetscCall(LookForRho(scheme));
  PetscCall(SNESSolve(scheme->fixed_point, NULL, PredictorVector(&scheme->problem.predictor)));
  PetscCall(SNESGetConvergedReason(scheme->fixed_point, reason));
  return SNESGetIterationNumber(scheme->fixed_point, iterations);
}

PetscErrorCode DifferencesAccept(Stepper *stepper, int64_t *steps)
{
  Differences *scheme  = stepper->data;
  double      *retired = scheme->previous ? scheme->previous : stepper->fields;

  if (StepIsOpen(&scheme->problem.step)) {
    const double before    = scheme->has_previous ? scheme->added_previous : stepper->energy_added;
    scheme->added_previous = stepper->energy_added;
    PetscCall(SourcesEnergyAdded(&scheme->problem, &stepper->energy_added));
    stepper->energy_added += before;
  }
  if (scheme->previous) scheme->previous = stepper->fields;
  stepper->fields = scheme->spare;
  scheme->spare   = retired;
  ++*steps;
  PetscCall(PredictorAccept(&scheme->problem.predictor));
  if (scheme->previous && !scheme->has_previous) { /* the three-level scheme's first step was the main scheme's */
    scheme->has_previous             = true;
    scheme->newton.memory.anchored   = false;
    scheme->problem.predictor.memory = (PredictorMemory){0};
  }
  return 0;
}

static size_t StateBytes(const Stepper *stepper)
{
  return sizeof(double) * FIELDS * (size_t)stepper->domain->count;
}

void DifferencesKeepState(Stepper *stepper)
{
  Differences *scheme = stepper->data;

  memcpy(scheme->kept, stepper->fields, StateBytes(stepper));
}

void DifferencesRestoreState(Stepper *stepper)
{
  const Differences *scheme = stepper->data;

  memcpy(stepper->fields, scheme->kept, StateBytes(stepper));
}
