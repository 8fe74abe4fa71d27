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
  BufferPrint(
      warnings,
      "from t = %.6g the solution is not resolved near x = %.6g: ripples on the grid are %.1e of its amplitude. "
      "Use a larger nx. If the solution has corners or breaks, %s\n",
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

/* Whether a finer grid, step or tol lowers an error of this cause, so that the search can. */
static bool SearchHelps(Cause cause)
{
  switch (cause) {
  case CAUSE_ROUGH:
  case CAUSE_TILTED_DATA:
  case CAUSE_ROUNDING:
  case CAUSE_NO_TWINS:
  case CAUSE_INTERPOLATION:
  case CAUSE_SINGLE_FRAMES: return false;
  default: return true;
  }
}

/* The target is the power of ten below the share of the amplitude that the run has exceeded. A search refines a case
 * file's settings, but keeps those of the command line. */
static void AdviseSearch(const Simulation *simulation, double share, Buffer *text)
{
  const Case     *c         = &simulation->keys;
  const Evidence *evidence  = &simulation->estimate.evidence;
  const double    amplitude = fmax(evidence->of[U].amplitude, evidence->of[RHO].amplitude);
  const double    target    = pow(10, floor(log10(share * amplitude)));
  const bool      fixes_nx  = simulation->stepper->ops->on_grid && !CaseMayChoose(c, KEY_nx);
  const bool      fixes_dt  = !CaseMayChoose(c, KEY_dt);

  if (!isnormal(target)) return;
  const bool  may_be_corner = CauseIsBetweenPoints((Cause)simulation->estimate.verdict.cause); /* a search may fail */
  const char *lead_in       = may_be_corner ? "if that feature is smooth" : "to have r2ch look for finer ones";
  BufferPrint(text, ". These settings are coarse; %s, add -accuracy %g", lead_in, target);
  if (fixes_nx) BufferPrint(text, " and leave out %s", CaseGiven(c, h) ? "-h" : "-nx");
  if (fixes_dt) BufferPrint(text, fixes_nx ? " and -dt" : " and leave out -dt");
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
  const double exceeded    = verdict->share < NOTABLE ? HARMLESS : NOTABLE;
  const double place       = EstimatePlace(estimate, cause);
  const bool   names_place = CauseIsBetweenPoints(cause) || cause == CAUSE_INTERPOLATION; /* in its explanation */
  if (estimate->accurate_until > 0) BufferPrint(text, "the run is accurate until t = %.6g; ", estimate->accurate_until);
  BufferPrint(text, "from t = %.6g the error estimate is above %g%% of the waves' amplitude",
              CaseTimeOfStep(&simulation->keys, (double)estimate->compared), 100 * exceeded);
  if (isfinite(place) && !names_place) BufferPrint(text, ", near x = %.4g", place);
  if (in_doubt) BufferPrint(text, ", and the error is not known: ");
  else BufferPrint(text, ", at about %s: ", EstimateOfFields(estimate, verdict->error).text);
  EstimateExplain(estimate, cause, true, text);
  if (SearchHelps(cause)) AdviseSearch(simulation, exceeded, text);
  BufferPrint(text, "\n");
}
