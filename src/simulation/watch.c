#include "simulation/watch.h"

#include "case/resolve.h"

/* A steep front's slope is this many times its first one, and its height. A peakon's slope is just its height over
 * alpha. */
static const double STEEPER = 3;

/* Unless it ripples, it also falls by this share of its height in one cell. */
static const double FALL_A_CELL = 0.2;

/* Ripples that the estimate shows to cause less than this share of the amplitude are part of the waves. */
static const double HARMLESS = 1e-3;

static void WatchResolution(Watch *watch, const Method *method, double time, Peak ripple, double limit,
                            Buffer *warnings)
{
  if (!watch->resolved || ripple.value <= limit) return;
  watch->resolved = false;
  BufferPrint(warnings,
              "from t = %.6g the solution is not resolved near x = %.6g: %.1e of its amplitude is at the grid scale. "
              "Use a larger nx; or, if it has corners or breaks, %s\n",
              time, GridPoint(method->grid, (int64_t)ripple.point), ripple.value, MethodAdviceForRoughness(method));
}

/* Fronts steepen where sigma u_x < 0. */
static Peak Steepest(const Method *method, const Measures *measures)
{
  return measures->peak[method->coefficients.sigma < 0 ? PEAK_ASCENT : PEAK_DESCENT];
}

/* In breaking, |u_x| grows without bound while u stays bounded. A grid can tell only that a front is too steep for it.
 * Without rho that is the best time of breaking that it has; with rho, the front may yet relax. */
static void WatchFront(Watch *watch, Stepper *stepper, double time, const Measures *measures, bool rippled,
                       Buffer *warnings)
{
  const Method *method  = &stepper->method;
  const Peak    descent = Steepest(method, measures);
  const double  max_u   = RangeTop(MeasuresRanges(measures).of[U]);

  if (!watch->unbroken || method->coefficients.sigma == 0 ||
      descent.value <= STEEPER * fmax(watch->steepest, max_u / method->coefficients.alpha))
    return;
  if (!rippled && descent.value * GridSpacing(method->grid) <= FALL_A_CELL * max_u) return;
  watch->unbroken = false;
  if (RangeTop(MeasuresRanges(measures).of[RHO]) == 0) stepper->breaking_time = time;
  const int highest_converging_order = method->dissipation.filter > 0 ? 4 : 2;
  BufferPrint(
      warnings,
      "at t = %.6g a front near x = %.6g is too steep for the grid, with u_x = %.3g. Use a larger nx. If the front "
      "is then still too steep, the wave may break. Past breaking, order_x %d %s; %s\n",
      time, GridPoint(method->grid, (int64_t)descent.point), -copysign(descent.value, method->coefficients.sigma),
      method->order_x, method->order_x > highest_converging_order ? "does not converge" : "converges only slowly",
      MethodAdviceForRoughness(method));
}

void WatchReading(Watch *watch, const Simulation *simulation, const Reading *reading, Buffer *warnings)
{
  const Case   *c      = &simulation->keys;
  const Method *method = &simulation->stepper->method;
  const Peak    ripple = MeasuresGridScale(&reading->measures, &simulation->stepper->model);
  const double  time   = CaseTimeOfStep(c, reading->step);
  const double  limit  = CaseInteger(c, order_x) > 8 ? 1e-2 : 1e-3; /* a sine of 5 points a wavelength, or of 7 */

  if (reading->step == 0) *watch = (Watch){Steepest(method, &reading->measures).value, true, true};
  if (!simulation->stepper->ops->on_grid || reading->estimate_share < HARMLESS) return;
  WatchResolution(watch, method, time, ripple, limit, warnings);
  WatchFront(watch, simulation->stepper, time, &reading->measures, ripple.value > limit, warnings);
}

void WatchEstimate(Simulation *simulation, bool last)
{
  Estimate      *estimate = &simulation->estimate;
  const Verdict *verdict  = &estimate->verdict;
  const Cause    cause    = (Cause)verdict->cause;
  const bool     in_doubt = EstimateIsInDoubt(estimate);
  const double   limit    = in_doubt && last ? HARMLESS : NOTABLE;
  const bool     is_early = EstimateTwins(estimate) && estimate->met == estimate->started;
  Buffer        *text     = &simulation->warnings;

  if (estimate->warned || CaseHas(&simulation->keys, accuracy) || is_early || !(verdict->share >= limit)) return;
  EstimateMarkWarned(estimate);
  BufferPrint(
      text,
      "the run is accurate until t = %.6g; from t = %.6g the error estimate is above %g%% of the waves' amplitude",
      estimate->accurate_until, CaseTimeOfStep(&simulation->keys, (double)estimate->compared),
      100 * (verdict->share < NOTABLE ? HARMLESS : NOTABLE));
  if (isfinite(EstimatePlace(estimate, cause))) BufferPrint(text, ", near x = %.4g", EstimatePlace(estimate, cause));
  if (in_doubt) BufferPrint(text, ", and the error is not known: ");
  else BufferPrint(text, ", at about %s: ", EstimateOfFields(estimate, verdict->error).text);
  EstimateExplain(estimate, cause, true, text);
  const bool search_helps = cause != CAUSE_ROUGH && cause != CAUSE_INTERPOLATION && cause != CAUSE_SINGLE_FRAMES;
  BufferPrint(text, "%s\n", search_helps ? ", or give -accuracy" : "");
}
