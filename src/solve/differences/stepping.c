#include "solve/differences/stepping.h"

#include "solve/common/releases.h"

/* After the tuned iteration fails, Newton takes this many steps before it is tried again; repeated failures
 * double it. */
enum { SHORTEST_WAIT = 2, LONGEST_WAIT = 256 };

/* Without a matrix, a step is halved until the tuned iteration solves it, into at most this many parts. */
enum { MOST_PARTS = 256 };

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
}

void DifferencesRetime(Stepper *stepper)
{
  Differences *d = stepper->data;

  d->problem.step.gauss       = GaussCreate(stepper->method.order_t, stepper->method.dt);
  d->problem.predictor.memory = (PredictorMemory){0};
  d->newton.memory            = (NewtonMemory){0};
  d->has_previous             = false;
  d->kept_step                = -1;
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
  return Fail(FAULT_SOLVER, "the step from t = %.10g %s near x = %.10g (%s); %s", StepperTime(stepper),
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
  const double excess = 2 * d->problem.step.gauss.radius *
                        StepTopRate(&stepper->model, (Ranges){{{-most[0], most[1]}, {0, d->problem.scale}}});
  const double dt = stepper->method.dt;
  d->advised      = excess > 1.2;
  if (d->advised)
    BufferPrint(&stepper->notes,
                "by t = %.6g Newton's method has taken over, as dt is large for this grid; dt = %.2g would %s\n",
                StepperTime(stepper), dt / excess,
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

static size_t StateBytes(const Stepper *stepper)
{
  return sizeof(double) * FIELDS * (size_t)stepper->domain->count;
}

static PetscErrorCode Prepare(Stepper *stepper)
{
  Differences *d = stepper->data;

  DifferencesPointAtLevels(stepper);
  return SourcesPrepare(&d->sources, &d->problem,
                        stepper->epoch + (double)(stepper->counts.steps - d->has_previous) * stepper->method.dt);
}

static PetscErrorCode TakeParts(Stepper *stepper, int parts, SNESConvergedReason *reason)
{
  Differences *d = stepper->data;
  PetscInt     iterations;

  DifferencesRetime(stepper);
  for (*reason = SNES_CONVERGED_ITERATING; *reason >= 0 && stepper->counts.steps < parts;) {
    Try(Prepare(stepper));
    PetscCall(SNESSolve(d->tuned, NULL, PredictorVector(&d->problem.predictor)));
    PetscCall(SNESGetConvergedReason(d->tuned, reason));
    PetscCall(SNESGetIterationNumber(d->tuned, &iterations));
    stepper->counts.iterations += iterations;
    if (*reason > 0) PetscCall(Accept(stepper));
  }
  return 0;
}

/* For a step that needs Newton's method and cannot have it. The present message says why not. */
static PetscErrorCode StepInParts(Stepper *stepper)
{
  Differences        *d      = stepper->data;
  const Stepper       whole  = *stepper;
  SNESConvergedReason reason = SNES_DIVERGED_MAX_IT;
  int                 parts = 1, fault = 0;

  memcpy(d->kept, stepper->fields, StateBytes(stepper));
  while (!fault && reason < 0 && parts < MOST_PARTS) {
    parts *= 2;
    stepper->epoch        = StepperTime(&whole);
    stepper->counts.steps = 0;
    stepper->method.dt    = whole.method.dt / parts;
    fault                 = TakeParts(stepper, parts, &reason);
    if (!fault && reason > 0) break;
    memcpy(stepper->fields, d->kept, StateBytes(stepper));
    stepper->energy_added = whole.energy_added;
  }
  stepper->epoch        = whole.epoch;
  stepper->counts.steps = whole.counts.steps;
  stepper->method.dt    = whole.method.dt;
  DifferencesRetime(stepper);
  Try(fault);
  Require(reason > 0, FAULT_SOLVER, "the step from t = %.10g could not be solved in %d parts (%s); try a smaller dt",
          StepperTime(stepper), parts, SNESConvergedReasons[reason]);
  if (!stepper->counts.extra_parts)
    BufferPrint(&stepper->notes,
                "at t = %.6g a step is too long for the tuned iteration, and %.*s. So such steps are taken in parts; "
                "dt = %.2g would avoid that\n",
                StepperTime(stepper), (int)strcspn(FaultMessage(), ";"), FaultMessage(), stepper->method.dt / parts);
  stepper->counts.steps++;
  stepper->counts.extra_parts += parts - 1;
  return 0;
}

/* A twin builds no matrix that its run does without. A refusal holds for the rest of the launch. */
static PetscErrorCode AllocateMatrix(Stepper *stepper)
{
  Differences         *d      = stepper->data;
  const StepperCounts *leader = stepper->method.leader;
  const double         bytes  = NewtonBytesPerPoint(&d->problem.step) * (double)stepper->method.grid.nx;

  if (d->newton.jacobian) return 0;
  Require(!d->tuned || !(d->lacks_memory || (leader && !leader->newton_steps)), FAULT_SOLVER, "it has no matrix");
  const int fault = NewtonAllocate(&d->newton);
  d->lacks_memory = fault;
  if (!fault && d->tuned && !stepper->counts.newton_steps)
    BufferPrint(&stepper->notes,
                "at t = %.6g a step needs Newton's method, whose matrix takes %s of memory from here on\n",
                StepperTime(stepper), TextBytes(bytes).text);
  return fault;
}

static PetscErrorCode StepTogether(Stepper *stepper)
{
  Differences        *d      = stepper->data;
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;

  d->kept_step = -1;
  PetscCall(Prepare(stepper));
  if (d->tuned && !d->wait) PetscCall(TryTuned(stepper, &reason));
  if (reason > 0) return Accept(stepper);

  /* Parts begin with the main scheme, which would make a three-level twin as accurate as its run. */
  const int refused = AllocateMatrix(stepper);
  if (refused > FAULT_BASE && d->tuned && !(d->previous && stepper->method.leader)) {
    d->wait = 0; /* a whole step is worth trying each time */
    return StepInParts(stepper);
  }
  Try(refused);
  PetscCall(NewtonSolve(&d->newton, &reason, &stepper->counts.iterations));
  if (reason <= 0) return Explain(stepper, reason);
  d->wait -= d->wait > 0;
  stepper->counts.newton_steps++;
  if (d->tuned && !d->advised && d->next_wait > SHORTEST_WAIT) PetscCall(Advise(stepper));
  return Accept(stepper);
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
