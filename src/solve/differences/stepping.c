#include "solve/differences/stepping.h"

#include "solve/common/releases.h"

/* After the tuned iteration fails, Newton takes this many steps before it is tried again; repeated failures double it.
 */
enum { SHORTEST_WAIT = 2, LONGEST_WAIT = 256 };

void DifferencesPointAtLevels(Stepper *stepper)
{
  Differences *d       = stepper->data;
  Problem     *problem = &d->problem;
  const bool   leap    = d->has_previous;

  if (d->previous) {
    problem->step.gauss = GaussCreate(2, (leap ? 2 : 1) * stepper->method.dt);
    problem->step.form  = leap ? FORM_FROZEN : FORM_CONSERVATIVE;
  }
  problem->levels[0]    = (Field){leap ? d->previous : stepper->fields, FIELDS};
  problem->levels[1]    = (Field){d->previous ? stepper->fields : NULL, FIELDS};
  problem->step.old     = problem->levels[0].values;
  problem->step.frozen  = problem->levels[1].values;
  problem->step.forcing = d->sources.arrays.first;
  problem->next         = d->spare;
  problem->slack        = stepper->slack;
}

static PetscErrorCode TryTuned(Stepper *stepper, SNESConvergedReason *reason)
{
  Differences *d = stepper->data;
  PetscInt     iterations;

  PetscCall(SNESSolve(d->tuned, NULL, PredictorVector(&d->problem.predictor)));
  PetscCall(SNESGetConvergedReason(d->tuned, reason));
  PetscCall(SNESGetIterationNumber(d->tuned, &iterations));
  stepper->counts.iterations += iterations;
  if (*reason > 0) {
    d->next_wait -= d->next_wait > 0;
    return 0;
  }
  d->wait = d->next_wait = PetscMin(PetscMax(2 * d->next_wait, SHORTEST_WAIT), LONGEST_WAIT);
  PredictorRetreat(&d->problem.predictor);
  return 0;
}

static PetscErrorCode Explain(Stepper *stepper, SNESConvergedReason reason)
{
  Differences  *d      = stepper->data;
  const Method *method = &stepper->method;
  const char   *advice = "try a smaller dt";
  int64_t       point;

  PetscCall(NewtonWorstPoint(&d->newton, &point));
  PredictorRetreat(&d->problem.predictor);
  if (method->solver == SOLVER_TWO_LEVEL)
    advice = "the two-level iteration stalls at large dt/h, so use -solver newton or auto";
  return Fail(FAULT_SOLVER, "the step from t = %.10g %s near x = %.10g (%s); %s",
              (double)stepper->counts.steps * method->dt,
              reason == DIVERGED_NOT_FINITE ? "gave a NaN or an overflow" : "could not be solved",
              GridPoint(method->grid, point), SNESConvergedReasons[reason], advice);
}

/* Says, once, which dt would let the tuned iteration contract by a half. A step of Newton's costs about fifteen. */
static PetscErrorCode Advise(Stepper *stepper)
{
  Differences *d       = stepper->data;
  double       most[2] = {0}; /* of -u and u */

  for (ptrdiff_t i = 0; i < stepper->domain->count; i++) {
    most[0] = fmax(most[0], -stepper->fields[FIELDS * i + U]);
    most[1] = fmax(most[1], stepper->fields[FIELDS * i + U]);
  }
  PetscCall(DomainMax(stepper->domain, 2, most));
  const double excess =
      2 * d->problem.step.gauss.radius * StepTopRate(&stepper->model, (double[]){-most[0], most[1]}, d->problem.scale);
  const double dt = stepper->method.dt;
  d->advised      = excess > 1.2;
  if (d->advised)
    BufferPrint(&stepper->notes,
                "by t = %.6g Newton's method has taken over, as dt is large for this grid; dt = %.2g would %s\n",
                (double)stepper->counts.steps * dt, dt / excess,
                excess < 15 ? "be faster, and more accurate" : "do without it, and be more accurate but no faster");
  return 0;
}

static PetscErrorCode Accept(Stepper *stepper)
{
  Differences *d       = stepper->data;
  double      *retired = d->previous ? d->previous : stepper->fields;

  if (StepIsOpen(&d->problem.step)) {
    const double before = d->has_previous ? d->added_previous : stepper->energy_added;
    d->added_previous   = stepper->energy_added;
    PetscCall(SourcesEnergyAdded(&d->problem, &stepper->energy_added));
    stepper->energy_added += before;
  }
  if (d->previous) d->previous = stepper->fields;
  stepper->fields = d->spare;
  d->spare        = retired;
  stepper->counts.steps++;
  PetscCall(PredictorAccept(&d->problem.predictor));
  if (d->previous && !d->has_previous) { /* the three-level scheme's first step was the main scheme's */
    d->has_previous             = true;
    d->newton.memory.anchored   = false;
    d->problem.predictor.memory = (PredictorMemory){0};
  }
  return 0;
}

static PetscErrorCode StepTogether(Stepper *stepper)
{
  Differences        *d      = stepper->data;
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;

  d->kept_step = -1;
  DifferencesPointAtLevels(stepper);
  PetscCall(
      SourcesPrepare(&d->sources, &d->problem, (double)(stepper->counts.steps - d->has_previous) * stepper->method.dt));
  if (d->tuned && !d->wait) PetscCall(TryTuned(stepper, &reason));
  if (reason <= 0) {
    stepper->short_of_memory = true;
    PetscCall(NewtonAllocate(&d->newton));
    stepper->short_of_memory = false;
    PetscCall(NewtonSolve(&d->newton, &reason, &stepper->counts.iterations));
    if (reason <= 0) return Explain(stepper, reason);
    d->wait -= d->wait > 0;
    stepper->counts.newton_steps++;
    if (d->tuned && !d->advised && d->next_wait > SHORTEST_WAIT) PetscCall(Advise(stepper));
  }
  return Accept(stepper);
}

static size_t StateBytes(const Stepper *stepper)
{
  return sizeof(double) * FIELDS * (size_t)stepper->domain->count;
}

/* States are kept at fixed steps, so that where a run goes back to does not depend on when its ranks settle. */
static PetscErrorCode StepProvisionally(Stepper *stepper)
{
  Differences        *d = stepper->data;
  SNESConvergedReason reason;
  PetscInt            iterations;

  if (d->kept_step < 0 || stepper->counts.steps % STEPPER_BATCH == 0) {
    memcpy(d->kept, stepper->fields, StateBytes(stepper));
    d->kept_step = stepper->counts.steps;
  }
  DifferencesPointAtLevels(stepper);
  d->problem.provisional = true;
  PetscCall(SNESSolve(d->tuned, NULL, PredictorVector(&d->problem.predictor)));
  d->problem.provisional = false;
  PetscCall(SNESGetConvergedReason(d->tuned, &reason));
  PetscCall(SNESGetIterationNumber(d->tuned, &iterations));
  d->problem.idle            = reason < 0;
  d->taken[d->provisional++] = reason < 0 ? INFINITY : (double)iterations;
  return Accept(stepper);
}

PetscErrorCode DifferencesStep(Stepper *stepper)
{
  const Differences *d = stepper->data;

  return d->may_defer && !d->next_wait ? StepProvisionally(stepper) : StepTogether(stepper);
}

/* The history has been overwritten since the kept state, so the steps up to the failure are taken again without it. */
static PetscErrorCode GoBack(Stepper *stepper, int64_t last_good)
{
  Differences *d = stepper->data;

  memcpy(stepper->fields, d->kept, StateBytes(stepper));
  stepper->counts.steps       = d->kept_step;
  d->kept_step                = -1;
  d->problem.predictor.memory = (PredictorMemory){0};
  d->problem.idle             = false;
  while (stepper->counts.steps < last_good) PetscCall(StepTogether(stepper));
  d->next_wait = PetscMax(d->next_wait, 1);
  return 0;
}

PetscErrorCode DifferencesSettle(Stepper *stepper, double ballots[BALLOTS])
{
  Differences *d     = stepper->data;
  const int    steps = d->provisional;
  double       report[BALLOTS + STEPPER_BATCH];

  memcpy(report, ballots, BALLOTS * sizeof *report);
  memcpy(report + BALLOTS, d->taken, (size_t)steps * sizeof *report);
  PetscCall(DomainMax(stepper->domain, BALLOTS + steps, report));
  memcpy(ballots, report, BALLOTS * sizeof *report);
  d->provisional = 0;
  for (int64_t k = 0, step = stepper->counts.steps - steps; k < steps; k++) {
    if (isinf(report[BALLOTS + k])) return GoBack(stepper, step);
    stepper->counts.iterations += (int64_t)report[BALLOTS + k];
    stepper->iterations_at[++step % STEPPER_BATCH] = stepper->counts.iterations;
  }
  return 0;
}
