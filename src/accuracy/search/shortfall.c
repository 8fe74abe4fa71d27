/* Why a search gives up, in words. */
#include "accuracy/search/search.h"

#include "case/resolve.h"

/* Whether the cause is just that the settings are too coarse, so that it has no advice of its own. */
static bool IsCoarseness(Cause cause)
{
  return cause == CAUSE_STEPS || cause == CAUSE_TIME_STEP || cause == CAUSE_TOL || cause == CAUSE_DRIFT ||
         cause == CAUSE_NO_CONVERGENCE;
}

static void DescribeError(const Case *c, const Estimate *estimate, Buffer *text)
{
  const double time = StepperTime(estimate->run);

  BufferPrint(text, "with nx = %lld and dt = %.3g the error is ", (long long)CaseInteger(c, nx), CaseReal(c, dt));
  if (VerdictIsKnown(&estimate->verdict))
    BufferPrint(text, "about %.1e at t = %.6g, and a run passes at %.1e: ", estimate->verdict.size, time,
                CaseReal(c, accuracy) / SAFETY);
  else BufferPrint(text, "not known at t = %.6g: ", time);
}

/* Names a key that the user fixed, if it could be to blame. Returns whether it did. */
static bool BlameFixedKey(const Case *c, const Estimate *estimate, Buffer *text)
{
  const Stepper *run      = estimate->run;
  const double   speed    = SystemWaveSpeed(CaseCoefficients(c), estimate->ranges);
  const double   from_tol = (double)CaseSteps(c) * run->ops->step_error(&run->method, speed);
  const bool     is_loose = IsCoarseness((Cause)estimate->verdict.cause) && SAFETY * from_tol > CaseReal(c, accuracy);

  if (is_loose && !CaseMayChoose(c, KEY_tol))
    BufferPrint(text, ". tol = %g is fixed, and could cause that; leave it open", CaseReal(c, tol));
  else if (!CaseMayChoose(c, KEY_dt)) BufferPrint(text, ". Leave dt open, so that it can be refined too");
  else if (run->ops->on_grid && !SettingsRefineGrid(c))
    BufferPrint(text, ". Leave nx open, so that it can be refined too");
  else return false;
  return true;
}

void SearchExplain(const Case *c, const Estimate *estimate, Course course, bool looks_hopeless, Buffer *text)
{
  const Cause cause      = (Cause)estimate->verdict.cause;
  const char *if_rough   = MethodAdviceForRoughness(&estimate->run->method);
  const bool  is_slowing = estimate->verdict.order < SettingsLowestOrder(c) / 2;

  DescribeError(c, estimate, text);
  EstimateExplain(estimate, !IsCoarseness(cause) || course == BEYOND_REFINING, text);
  if (course == BEYOND_REFINING) return;
  if (course == HORIZON && IsCoarseness(cause)) {
    BufferPrint(text, ". Each finer grid gains only a little time, as in a chaotic solution; use a shorter t_end");
    return;
  }
  if (!BlameFixedKey(c, estimate, text)) {
    if (course == NO_GAIN) BufferPrint(text, ". Refining no longer helps");
    else if (course == PAST_ROOM && cause != CAUSE_FORCING_IN_T)
      BufferPrint(text, ". It needs more points, and max_nx is %.0f", SettingsMostPoints(c));
  }
  if (looks_hopeless) BufferPrint(text, ". Each finer grid gains only a little time, so use a shorter t_end");
  if (if_rough && IsCoarseness(cause) && cause != CAUSE_TOL && (course == NO_GAIN || is_slowing))
    BufferPrint(text, "; if a wave breaks there, %s", if_rough);
}
