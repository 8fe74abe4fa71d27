/* A verdict in words. */
#include "accuracy/estimate.h"

typedef struct {
  const char *what;
  const char *advice; /* NULL for the method's own way of refining */
} Wording;

static const Wording wordings[CAUSES] = {
    [CAUSE_INITIAL_DATA]   = {"the grid misses a corner, a jump or a narrow feature of the initial data",
                              "use a larger nx, or smooth the data"},
    [CAUSE_FORCING_IN_X]   = {"the grid misses a corner, a jump or a narrow feature of the forcing",
                              "use a larger nx, or smooth the forcing"},
    [CAUSE_TERMS_IN_X]     = {"the grid misses a corner, a jump or a narrow feature of terms_u or terms_rho",
                              "make the term smooth and periodic in x, or use a larger nx"},
    [CAUSE_FORCING_IN_T]   = {"the forcing changes too fast for the steps", "use a smaller dt"},
    [CAUSE_TILTED_DATA]    = {"u0 has a small jump, which r2ch has removed", "widen the domain, or make u0 continuous"},
    [CAUSE_COARSENESS]     = {"the grid or the step is too coarse", NULL},
    [CAUSE_TIME_STEP]      = {"the steps are too long", "use a smaller dt"},
    [CAUSE_TOL]            = {"tol is too large", "use a smaller tol"},
    [CAUSE_ROUNDING]       = {"rounding errors are that large", "ask for a larger error"},
    [CAUSE_ROUGH]          = {"the solution has a corner or a front that this grid does not hold", "use a larger nx"},
    [CAUSE_DRIFT]          = {"the energy has drifted", "use a smaller tol and dt"},
    [CAUSE_NO_CONVERGENCE] = {"the run and its twins (two coarser companion runs) do not converge", NULL},
    [CAUSE_NO_TWINS]       = {"the run has no twins (the coarser companion runs that measure it)",
                              "the note 'no error estimate' says why"},
    [CAUSE_INTERPOLATION]  = {"the rows of the initial data leave it that uncertain between them",
                              "give closer rows or smoother data, or run on the rows' own grid"},
    [CAUSE_SINGLE_FRAMES]  = {"the frames are rounded to single precision", "use save_precision double"}};

static const Wording JUMP = {"the forcing jumps within a step", "smooth the jump, or use a dt that divides that time"};

Text EstimateOfFields(const Estimate *estimate, const double errors[FIELDS])
{
  Text text;

  if (estimate->evidence.of[RHO].size == 0) snprintf(text.text, sizeof text.text, "%.1e in u", errors[U]);
  else snprintf(text.text, sizeof text.text, "%.1e in u and %.1e in rho", errors[U], errors[RHO]);
  return text;
}

double EstimatePlace(const Estimate *estimate, Cause cause)
{
  switch (cause) {
  case CAUSE_INITIAL_DATA:
  case CAUSE_INTERPOLATION: return estimate->data_x;
  case CAUSE_FORCING_IN_X: return estimate->forcing_in_x.x;
  case CAUSE_TERMS_IN_X: return estimate->terms_x;
  default: return estimate->worst_x;
  }
}

void EstimateExplain(const Estimate *estimate, Cause cause, bool advice, Buffer *text)
{
  const Stepper *run      = estimate->run;
  const bool     is_jump  = cause == CAUSE_FORCING_IN_T && estimate->evidence.jump > 0;
  const bool     of_data  = CauseIsBetweenPoints(cause) || cause == CAUSE_INTERPOLATION;
  const Wording  wording  = is_jump ? JUMP : wordings[cause];
  const char    *if_rough = MethodAdviceForRoughness(&run->method);

  BufferPrint(text, "%s", wording.what);
  if (of_data) BufferPrint(text, ", near x = %.6g", EstimatePlace(estimate, cause));
  if (is_jump) BufferPrint(text, ", at t = %.7g", estimate->evidence.jump);
  if (!advice) return;
  BufferPrint(text, "; %s", wording.advice ? wording.advice : run->ops->refined_by);
  if (if_rough && (cause == CAUSE_ROUGH || cause == CAUSE_INITIAL_DATA))
    BufferPrint(text, ". If the solution has corners or breaks, %s", if_rough);
}
