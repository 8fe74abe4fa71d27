#include "solve/differences/stepping.h"

#include "solve/differences/substeps.h"
#include "solve/method/releases.h"

/* After the fixed-point iteration fails, Newton takes this many steps before it is tried again; repeated failures
 * double it. */
enum { SHORTEST_WAIT = 2, LONGEST_WAIT = 256 };

static PetscErrorCode TryFixedPoint(Stepper *stepper, SNESConvergedReason *reason)
{
  Differences *scheme = stepper->data;
  PetscInt     iterations;

  PetscCall(DifferencesIterate(scheme, reason, &iterations));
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

/* A twin builds no matrix that its run does without. A refusal holds for the rest of the launch. */
static PetscErrorCode AllocateMatrix(Stepper *stepper)
{
  Differences         *scheme = stepper->data;
  const StepperCounts *leader = stepper->method.leader;
  const double         bytes  = NewtonBytesPerPoint(&scheme->problem.step) * (double)stepper->method.grid.nx;

  if (scheme->newton.jacobian) return 0;
  const bool run_has_none = leader && !leader->newton_steps;
  Require(!scheme->fixed_point || !(scheme->lacks_memory || run_has_none), FAULT_SOLVER, "it has no matrix");
  const int fault      = NewtonAllocate(&scheme->newton);
  scheme->lacks_memory = fault;
  if (!fault && scheme->fixed_point && !stepper->counts.newton_steps)
    BufferPrint(&stepper->notes,
                "at t = %.6g a step needs Newton's method, whose matrix takes %s of memory from here on; a shorter dt "
                "would do without it\n",
                StepperTime(stepper), TextBytes(bytes).text);
  return fault;
}

PetscErrorCode DifferencesStepTogether(Stepper *stepper)
{
  Differences        *scheme = stepper->data;
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;

  scheme->kept_step = -1;
  PetscCall(DifferencesPrepare(stepper, stepper->epoch, stepper->counts.steps, stepper->method.dt));
  if (scheme->fixed_point && !scheme->wait) PetscCall(TryFixedPoint(stepper, &reason));
  if (reason > 0) return DifferencesAccept(stepper, &stepper->counts.steps);

  /* Substeps begin with the main scheme, which would make a three-level twin as accurate as its run. */
  const bool is_three_level_twin = scheme->previous && stepper->method.leader;
  const int  refused             = AllocateMatrix(stepper);
  if (refused > FAULT_BASE && scheme->fixed_point && !is_three_level_twin) {
    scheme->wait = 0; /* a whole step is worth trying each time */
    return DifferencesStepInSubsteps(stepper);
  }
  Try(refused);
  PetscCall(NewtonSolve(&scheme->newton, &reason, &stepper->counts.iterations));
  if (reason <= 0) return Explain(stepper, reason);
  if (scheme->wait > 0) scheme->wait--;
  stepper->counts.newton_steps++;

  return DifferencesAccept(stepper, &stepper->counts.steps);
}
