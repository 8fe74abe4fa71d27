/* Why a search cannot bring its bound within the target, in words. */
#include "accuracy/search/search.h"

#include "case/resolve.h"

/* Whether the cause is just that the settings are too coarse, so that it has no advice of its own. */
static bool IsCoarseness(Cause cause)
{
  return cause == CAUSE_COARSENESS || cause == CAUSE_TIME_STEP || cause == CAUSE_NO_CONVERGENCE;
}

static void DescribeError(const Case *c, const Estimate *estimate, Buffer *text)
{
  const Verdict *verdict = &estimate->verdict;
  const double   time    = StepperTime(estimate->run);

  BufferPrint(text, "with nx = %lld and dt = %.3g the error is ", (long long)CaseInteger(c, nx), CaseReal(c, dt));
  if (VerdictIsKnown(verdict))
    BufferPrint(text, "about %.1e, and at most about %.1e, at t = %.6g", verdict->size, verdict->bound_size, time);
  else BufferPrint(text, "not known at t = %.6g", time);
}

/* Names a key that the user fixed, if it could be to blame. Returns whether it did. */
static bool BlameFixedKey(const Case *c, const Estimate *estimate, Buffer *text)
{
  const Stepper *run      = estimate->run;
  const double   speed    = SystemWaveSpeed(CaseCoefficients(c), estimate->ranges);
  const double   from_tol = (double)CaseSteps(c) * run->ops->step_error(&run->method, speed);

  if (SAFETY * from_tol > CaseReal(c, accuracy) && !CaseMayChoose(c, KEY_tol))
    BufferPrint(text, ". tol = %g is fixed, and could cause that; leave tol out, so that it is chosen",
                CaseReal(c, tol));
  else if (!CaseMayChoose(c, KEY_dt)) BufferPrint(text, ". Leave dt open, so that it can be refined too");
  else if (run->ops->on_grid && !SettingsRefineGrid(c))
    BufferPrint(text, ". Leave nx open, so that it can be refined too");
  else return false;
  return true;
}

static void DescribeLimit(const Search *search, const Case *c, const Estimate *estimate, Limit limit, Buffer *text)
{
  const bool is_at_max_nx = SettingsRefineGrid(c) && (double)CaseInteger(c, nx) >= SettingsMostPoints(c);

  if (is_at_max_nx) BufferPrint(text, ". It needs more points, and max_nx is %.0f", SettingsMostPoints(c));
  if (limit == LIMIT_NO_GAIN)
    BufferPrint(text, ". Refining %.2g-fold has not lowered the bound", exp(search->next.wasted));
  if (BlameFixedKey(c, estimate, text) || estimate->accurate_until == 0) return;
  if (search->history.until > 0 && limit == LIMIT_ROOM)
    BufferPrint(text, ". The last refinement moved the time that the target holds from t = %.4g to %.4g",
                search->history.until, estimate->accurate_until);
  BufferPrint(text, ". A shorter t_end would do");
}

void SearchExplain(const Search *search, const Case *c, const Estimate *estimate, Limit limit, Buffer *text)
{
  const Verdict *verdict  = &estimate->verdict;
  const Cause    cause    = SearchBlame(c, estimate);
  const char    *if_rough = MethodAdviceForRoughness(&estimate->run->method);

  DescribeError(c, estimate, text);
  if (!IsCoarseness(cause)) {
    BufferPrint(text, ": ");
    EstimateExplain(estimate, cause, true, text);
  }
  if (limit == LIMIT_EXTENDED) BufferPrint(text, ". An extended run keeps its settings; -overwrite searches anew");
  if (limit == LIMIT_MEMORY) BufferPrint(text, ". There is no memory for a finer attempt");
  if (limit != LIMIT_ROOM && limit != LIMIT_NO_GAIN) return;
  DescribeLimit(search, c, estimate, limit, text);
  if (if_rough && IsCoarseness(cause) && verdict->order < SettingsLowestOrder(c) / 2)
    BufferPrint(text, ". If a wave breaks there, %s", if_rough);
}
