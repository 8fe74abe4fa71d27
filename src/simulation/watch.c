#include "simulation/watch.h"

const char *AdviceForRoughness(const Case *c)
{
  if (CaseReal(c, filter) > 0) return "keep the filter, with order_x 2 or 4, and refine the grid";
  if (CaseReal(c, sigma) != 1 || CaseReal(c, mu) != 0)
    return "use filter 1 with order_x 2 or 4 for the dissipative solution (scheme characteristics, for the "
           "conservative one, needs sigma = 1 and mu = 0)";
  return "use scheme characteristics for the conservative solution, or filter 1 with order_x 2 or 4 for the "
         "dissipative one";
}

static void WatchResolution(Watch *watch, const Case *c, double time, Peak ripple, double limit, Buffer *warnings)
{
  if (!watch->resolved || ripple.value <= limit) return;
  watch->resolved = false;
  BufferPrint(warnings,
              "from t = %.6g the solution is not resolved near x = %.6g: %.1e of its amplitude is at the grid scale. "
              "Use a larger nx; or, if it has corners or breaks, %s\n",
              time, GridPoint(CaseGrid(c), (int64_t)ripple.point), ripple.value, AdviceForRoughness(c));
}

/* Breaking: u_x falls without bound while u stays bounded. A peakon has -u_x = max|u|. */
static void WatchBreaking(Watch *watch, const Case *c, double time, const Peak peak[], bool rippled, Buffer *warnings)
{
  const Peak   descent = peak[PEAK_DESCENT];
  const double max_u   = peak[PEAK_U].value;

  if (!watch->unbroken || descent.value <= fmax(1, 3 * fmax(watch->steepest, max_u))) return;
  if (!rippled && descent.value * CaseReal(c, h) <= max_u / 5) return;
  watch->unbroken = false;
  BufferPrint(
      warnings,
      "at t = %.6g a wave is breaking near x = %.6g: u_x = %.3g is as steep as the grid can hold. Past breaking, "
      "order_x %lld %s; %s\n",
      time, GridPoint(CaseGrid(c), (int64_t)descent.point), -descent.value, (long long)CaseInteger(c, order_x),
      CaseInteger(c, order_x) > (CaseReal(c, filter) > 0 ? 4 : 2) ? "does not converge" : "converges only slowly",
      AdviceForRoughness(c));
}

void WatchReading(Watch *watch, const Simulation *simulation, const Reading *reading, Buffer *warnings)
{
  const Case  *c      = &simulation->keys;
  const Peak   ripple = MeasuresGridScale(&reading->measures, &simulation->stepper->model);
  const double time   = reading->step * CaseReal(c, dt);
  const double limit  = CaseInteger(c, order_x) > 8 ? 1e-2 : 1e-3; /* a sine of 5 points a wavelength, or of 7 */

  if (reading->step == 0) *watch = (Watch){reading->measures.peak[PEAK_DESCENT].value, true, true};
  /* Ripples that the estimate shows to be harmless are part of the waves. */
  if (!simulation->stepper->ops->on_grid || reading->estimate_share < 1e-3) return;
  WatchResolution(watch, c, time, ripple, limit, warnings);
  WatchBreaking(watch, c, time, reading->measures.peak, ripple.value > limit, warnings);
}

void WatchEstimate(Simulation *simulation)
{
  const Case *c        = &simulation->keys;
  Estimate   *estimate = &simulation->twin.estimate;

  if (estimate->warned || !(estimate->share >= 0.01) || CaseHas(c, accuracy)) return;
  estimate->warned = true;
  BufferPrint(&simulation->warnings,
              "from t = %.6g the error estimate is above 1%% of the waves' amplitude: %s %.1e in u and %.1e in rho. "
              "Give -accuracy, or use a smaller dt%s",
              SimulationTime(simulation), estimate->at_least ? "at least" : "about", estimate->error[U],
              estimate->error[RHO], simulation->stepper->ops->on_grid ? " and a larger nx" : " and tol");
  if (estimate->at_least && simulation->stepper->ops->on_grid)
    BufferPrint(&simulation->warnings, "; if the solution has corners or breaks, %s", AdviceForRoughness(c));
  else if (CaseInteger(c, order_x) < 8 && CaseInteger(c, scheme) == SCHEME_CONSERVATIVE)
    BufferPrint(&simulation->warnings, ", or order_x 8 and order_t 6");
  BufferPrint(&simulation->warnings, "\n");
}
