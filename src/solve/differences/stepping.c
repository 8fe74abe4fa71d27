#include "solve/differences/stepping.h"

#include "solve/method/releases.h"

/* After the tuned iteration fails, Newton takes this many steps before it is tried again; repeated failures
 * double it. */
enum { SHORTEST_WAIT = 2, LONGEST_WAIT = 256 };

/* Without a matrix, a step is halved until the tuned iteration solves it, into at most this many substeps. */
enum { MOST_SUBSTEPS = 256 };

void DifferencesPointAtLevels(Stepper *stepper)
{
  Differences *scheme  = stepper->data;
  Problem     *problem = &scheme->problem;
  const bool   leap    = scheme->has_previous;

  if (scheme->previous) {
    problem->step.gauss = GaussCreate(2, (leap ? 2 : 1) * stepper->method.dt);
    problem->step.form  = leap ? FORM_FROZEN : FORM_CONSERVATIVE;
  }
  problem->levels[0]    = (Field){leap ? scheme->previous : stepper->fields, FIELDS};
  problem->levels[1]    = (Field){scheme->previous ? stepper->fields : NULL, FIELDS};
  problem->step.old     = problem->levels[0].values;
  problem->step.frozen  = problem->levels[1].values;
  problem->step.forcing = scheme->sources.arrays.first;
  problem->next         = scheme->spare;
}

void DifferencesRetime(Stepper *stepper)
{
  Differences *scheme = stepper->data;

  scheme->problem.step.gauss       = GaussCreate(stepper->method.order_t, stepper->method.dt);
  scheme->problem.predictor.memory = (PredictorMemory){0};
  scheme->newton.memory            = (NewtonMemory){0};
  scheme->has_previous             = false;
  scheme->kept_step                = -1;
}

static PetscErrorCode SolveTuned(Differences *scheme, SNESConvergedReason *reason, PetscInt *iterations)
{
  PetscCall(SNESSolve(scheme->tuned, NULL, PredictorVector(&scheme->problem.predictor)));
  PetscCall(SNESGetConvergedReason(scheme->tuned, reason));
  return SNESGetIterationNumber(scheme->tuned, iterations);
}

static PetscErrorCode TryTuned(Stepper *stepper, SNESConvergedReason *reason)
{
  Differences *scheme = stepper->data;
  PetscInt     iterations;

  PetscCall(SolveTuned(scheme, reason, &iterations));
  stepper->counts.iterations += iterations;
  if (*reason > 0) {
    if (scheme->next_wait > 0) scheme->next_wait--;
    return 0;
  }
  scheme->next_wait = PetscMin(PetscMax(2 * scheme->next_wait, SHORTEST_WAIT), LONGEST_WAIT);
  scheme->wait      = scheme->next_wait;
  PredictorRetreat(&scheme->problem.predictor);
  return 0;
}

static PetscErrorCode Explain(Stepper *stepper, SNESConvergedReason reason)
{
  Differences  *scheme = stepper->data;
  const Method *method = &stepper->method;
  const char   *advice = "try a smaller dt";
  int64_t       point;

  PetscCall(NewtonWorstPoint(&scheme->newton, &point));
  PredictorRetreat(&scheme->problem.predictor);
  if (method->solver == SOLVER_TWO_LEVEL)
    advice = "the two-level iteration stalls at large dt/h, so use -solver newton or auto";
  return Fail(FAULT_SOLVER, "the step from t = %.10g %s near x = %.10g (%s); %s", StepperTime(stepper),
              reason == DIVERGED_NOT_FINITE ? "gave a NaN or an overflow" : "could not be solved",
              GridPoint(method->grid, point), SNESConvergedReasons[reason], advice);
}

/* Says, once, which dt would let the tuned iteration contract by a half. A step of Newton's costs about fifteen. */
static PetscErrorCode Advise(Stepper *stepper)
{
  Differences *scheme  = stepper->data;
  double       most[2] = {0}; /* of -u and u */

  for (ptrdiff_t i = 0; i < stepper->domain->count; i++) {
    most[0] = fmax(most[0], -stepper->fields[FIELDS * i + U]);
    most[1] = fmax(most[1], stepper->fields[FIELDS * i + U]);
  }
  PetscCall(DomainMax(stepper->domain, 2, most));
  const double excess = 2 * scheme->problem.step.gauss.radius *
                        StepTopRate(&stepper->model, (Ranges){{{-most[0], most[1]}, {0, scheme->problem.scale}}});
  const double dt = stepper->method.dt;
  scheme->advised = excess > 1.2;
  if (scheme->advised)
    BufferPrint(&stepper->notes,
                "by t = %.6g Newton's method has taken over, as dt is large for this grid; dt = %.2g would %s\n",
                StepperTime(stepper), dt / excess,
                excess < 15 ? "be faster, and more accurate" : "do without it, and be more accurate but no faster");
  return 0;
}

static PetscErrorCode Accept(Stepper *stepper)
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
  stepper->counts.steps++;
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

static PetscErrorCode Prepare(Stepper *stepper)
{
  Differences *scheme = stepper->data;

  DifferencesPointAtLevels(stepper);
  return SourcesPrepare(&scheme->sources, &scheme->problem,
                        stepper->epoch + (double)(stepper->counts.steps - scheme->has_previous) * stepper->method.dt);
}

/* Steps on until the count of steps is `substeps`, or one fails. */
static PetscErrorCode TakeSubsteps(Stepper *stepper, int substeps, SNESConvergedReason *reason)
{
  PetscInt iterations;

  DifferencesRetime(stepper);
  while (stepper->counts.steps < substeps) {
    Try(Prepare(stepper));
    PetscCall(SolveTuned(stepper->data, reason, &iterations));
    stepper->counts.iterations += iterations;
    if (*reason < 0) return 0;
    PetscCall(Accept(stepper));
  }
  return 0;
}

/* For a step that needs Newton's method and cannot have it. The present message says why not. While the substeps last,
 * the stepper's clock counts them from the start of the step. */
static PetscErrorCode StepInSubsteps(Stepper *stepper)
{
  Differences        *scheme   = stepper->data;
  const Stepper       whole    = *stepper;
  SNESConvergedReason reason   = SNES_DIVERGED_MAX_IT;
  int                 substeps = 1;
  int                 fault    = 0;
  char                why[256];

  snprintf(why, sizeof why, "a step is too long for the tuned iteration, and %.*s. So",
           (int)strcspn(FaultMessage(), ";"), FaultMessage());
  memcpy(scheme->kept, stepper->fields, StateBytes(stepper));
  while (!fault && reason < 0 && substeps < MOST_SUBSTEPS) {
    substeps *= 2;
    stepper->epoch        = StepperTime(&whole);
    stepper->counts.steps = 0;
    stepper->method.dt    = whole.method.dt / substeps;
    fault                 = TakeSubsteps(stepper, substeps, &reason);
    if (!fault && reason > 0) break;
    memcpy(stepper->fields, scheme->kept, StateBytes(stepper));
    stepper->energy_added = whole.energy_added;
  }
  stepper->epoch        = whole.epoch;
  stepper->counts.steps = whole.counts.steps;
  stepper->method.dt    = whole.method.dt;
  DifferencesRetime(stepper);
  Try(fault);
  Require(reason > 0, FAULT_SOLVER, "the step from t = %.10g could not be solved in %d parts (%s); try a smaller dt",
          StepperTime(stepper), substeps, SNESConvergedReasons[reason]);
  StepperCountSubsteps(stepper, substeps, why, stepper->method.dt / substeps);
  return 0;
}

/* A twin builds no matrix that its run does without. A refusal holds for the rest of the launch. */
static PetscErrorCode AllocateMatrix(Stepper *stepper)
{
  Differences         *scheme = stepper->data;
  const StepperCounts *leader = stepper->method.leader;
  const double         bytes  = NewtonBytesPerPoint(&scheme->problem.step) * (double)stepper->method.grid.nx;

  if (scheme->newton.jacobian) return 0;
  const bool run_has_none = leader && !leader->newton_steps;
  Require(!scheme->tuned || !(scheme->lacks_memory || run_has_none), FAULT_SOLVER, "it has no matrix");
  const int fault      = NewtonAllocate(&scheme->newton);
  scheme->lacks_memory = fault;
  if (!fault && scheme->tuned && !stepper->counts.newton_steps)
    BufferPrint(&stepper->notes,
                "at t = %.6g a step needs Newton's method, whose matrix takes %s of memory from here on\n",
                StepperTime(stepper), TextBytes(bytes).text);
  return fault;
}

static PetscErrorCode StepTogether(Stepper *stepper)
{
  Differences        *scheme = stepper->data;
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;

  scheme->kept_step = -1;
  PetscCall(Prepare(stepper));
  if (scheme->tuned && !scheme->wait) PetscCall(TryTuned(stepper, &reason));
  if (reason > 0) return Accept(stepper);

  /* Substeps begin with the main scheme, which would make a three-level twin as accurate as its run. */
  const bool is_three_level_twin = scheme->previous && stepper->method.leader;
  const int  refused             = AllocateMatrix(stepper);
  if (refused > FAULT_BASE && scheme->tuned && !is_three_level_twin) {
    scheme->wait = 0; /* a whole step is worth trying each time */
    return StepInSubsteps(stepper);
  }
  Try(refused);
  PetscCall(NewtonSolve(&scheme->newton, &reason, &stepper->counts.iterations));
  if (reason <= 0) return Explain(stepper, reason);
  if (scheme->wait > 0) scheme->wait--;
  stepper->counts.newton_steps++;
  if (scheme->tuned && !scheme->advised && scheme->next_wait > SHORTEST_WAIT) PetscCall(Advise(stepper));
  return Accept(stepper);
}

/* States are kept at fixed steps, so that where a run goes back to does not depend on when its ranks settle. */
static PetscErrorCode StepProvisionally(Stepper *stepper)
{
  Differences        *scheme = stepper->data;
  SNESConvergedReason reason;
  PetscInt            iterations;

  if (scheme->kept_step < 0 || stepper->counts.steps % STEPPER_BATCH == 0) {
    memcpy(scheme->kept, stepper->fields, StateBytes(stepper));
    scheme->kept_step = stepper->counts.steps;
  }
  DifferencesPointAtLevels(stepper);
  scheme->problem.provisional = true;
  PetscCall(SolveTuned(scheme, &reason, &iterations));
  scheme->problem.provisional          = false;
  scheme->problem.idle                 = reason < 0;
  scheme->taken[scheme->provisional++] = reason < 0 ? INFINITY : (double)iterations;
  return Accept(stepper);
}

PetscErrorCode DifferencesStep(Stepper *stepper)
{
  const Differences *scheme = stepper->data;

  return scheme->may_defer && !scheme->next_wait ? StepProvisionally(stepper) : StepTogether(stepper);
}

/* The history has been overwritten since the kept state, so the steps up to the failure are taken again without it. */
static PetscErrorCode GoBack(Stepper *stepper, int64_t last_good)
{
  Differences *scheme = stepper->data;

  memcpy(stepper->fields, scheme->kept, StateBytes(stepper));
  stepper->counts.steps            = scheme->kept_step;
  scheme->kept_step                = -1;
  scheme->problem.predictor.memory = (PredictorMemory){0};
  scheme->problem.idle             = false;
  while (stepper->counts.steps < last_good) PetscCall(StepTogether(stepper));
  scheme->next_wait = PetscMax(scheme->next_wait, 1);
  return 0;
}

PetscErrorCode DifferencesSettle(Stepper *stepper, double ballots[BALLOTS])
{
  Differences *scheme = stepper->data;
  const int    steps  = scheme->provisional;
  double       report[BALLOTS + STEPPER_BATCH];

  memcpy(report, ballots, BALLOTS * sizeof *report);
  memcpy(report + BALLOTS, scheme->taken, (size_t)steps * sizeof *report);
  PetscCall(DomainMax(stepper->domain, BALLOTS + steps, report));
  memcpy(ballots, report, BALLOTS * sizeof *report);
  scheme->provisional = 0;
  for (int k = 0; k < steps; k++) {
    const int64_t step = stepper->counts.steps - steps + k;
    if (isinf(report[BALLOTS + k])) return GoBack(stepper, step);
    stepper->counts.iterations += (int64_t)report[BALLOTS + k];
    stepper->iterations_at[(step + 1) % STEPPER_BATCH] = stepper->counts.iterations;
  }
  return 0;
}
