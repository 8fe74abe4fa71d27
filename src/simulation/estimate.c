#include "simulation/estimate.h"

/* With less gain than this, the twin is hardly worse than the run, and their difference may be less than its error. */
static const double ROUGH_GAIN = 2;

Estimate EstimateNone(void)
{
  return (Estimate){.error = {NAN, NAN}, .largest = {NAN, NAN}, .share = NAN};
}

double EstimateLargest(const Estimate *estimate)
{
  return fmax(estimate->largest[U], estimate->largest[RHO]);
}

/* Each field's amplitude. One that barely moves is judged by the other's, weighted as in the energy. */
static void Amplitudes(const Model *m, double found[FINDINGS][FIELDS], double amplitude[FIELDS])
{
  const double top_u = fmax(found[FOUND_TOP][U], found[FOUND_MINUS_BOTTOM][U]),
               floor = 1e-9 * fmax(top_u, fabs(found[FOUND_TOP][RHO])) + 1e-300;
  const double u     = fmin(top_u, found[FOUND_TOP][U] + found[FOUND_MINUS_BOTTOM][U]),
               rho   = found[FOUND_TOP][RHO] + found[FOUND_MINUS_BOTTOM][RHO];

  amplitude[U]   = fmax(fmax(u, sqrt(m->g) * rho / 4), floor);
  amplitude[RHO] = fmax(fmax(rho, u / sqrt(m->g) / 4), floor);
}

/* How many times the run's error the twin has. That is q^order_t in the limit, and less on grids that barely hold the
 * solution. The ripples tell: they fall with h at order 8 if it is smooth, and at order 1 at a corner. The share of
 * order_t that is left is fitted to runs with known errors. Ripples far below the difference are only noise. */
static double Gain(const Stepper *run, const Stepper *twin, double difference, double ripple, double twins_ripple)
{
  double share = 1;

  if (ripple > 0 && difference > 0) {
    const double order = log(fmax(twins_ripple / ripple, 1)) / log(twin->model.h / run->model.h);
    const double lost  = 0.082 * fmax(8 - order, 0) * pow(run->method.order_x, 0.32);
    share              = fmin(1.26 - lost * fmin(4.4e4 * ripple / difference, 1), 1);
  }
  return pow(twin->method.dt / run->method.dt, share * run->method.order_t);
}

double EstimateRenew(Estimate *estimate, const Stepper *run, const Stepper *twin, double found[FINDINGS][FIELDS])
{
  const double *difference = found[FOUND_DIFFERENCE], steps = (double)run->counts.steps;
  const double  noise = run->method.tolerance / 2;
  double        amplitude[FIELDS];

  Amplitudes(&run->model, found, amplitude);
  estimate->range_u[0] = fmin(estimate->range_u[0], -found[FOUND_MINUS_BOTTOM][U]);
  estimate->range_u[1] = fmax(estimate->range_u[1], found[FOUND_TOP][U]);
  estimate->compared   = run->counts.steps;
  estimate->share      = 0;
  for (int f = 0; f < FIELDS; f++) {
    estimate->ripple[f]       = fmax(estimate->ripple[f], found[FOUND_RIPPLE][f] - noise);
    estimate->twins_ripple[f] = fmax(estimate->twins_ripple[f], found[FOUND_TWINS_RIPPLE][f] - noise);
    /* A corner in the initial data errs by where it lies between the points, so the twin may err just as much. */
    if (found[FOUND_SAWTOOTH][f] > fmax(0.12 * found[FOUND_RIPPLE][f], 1e-5 * amplitude[f]))
      estimate->corner[f] = found[FOUND_SAWTOOTH][f];
    const double gain = Gain(run, twin, difference[f], estimate->ripple[f], estimate->twins_ripple[f]);
    const double rounding =
        PETSC_MACHINE_EPSILON * sqrt(steps) * fmax(found[FOUND_TOP][f], found[FOUND_MINUS_BOTTOM][f]);
    const double divided = difference[f] / fmax(gain - 1, 1), cornered = fmin(difference[f], 100 * estimate->corner[f]);
    const double error = estimate->banked[f] + fmax(fmax(divided, cornered), rounding);
    const bool   rough = gain < ROUGH_GAIN || cornered > divided;

    if (error > EstimateLargest(estimate)) estimate->rough = rough;
    estimate->error[f]   = error;
    estimate->largest[f] = fmax(estimate->largest[f], error);
    estimate->share      = fmax(estimate->share, error / amplitude[f]);
    estimate->at_least |= rough && error > 1e-3 * amplitude[f] && steps > 16;
  }
  /* The twin's steps need be solved only well below their own error. */
  estimate->slack = 0.02 * fmax(difference[U], difference[RHO]) / (steps - (double)estimate->started);
  return fmax(difference[U] / amplitude[U], difference[RHO] / amplitude[RHO]);
}

void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot)
{
  SnapshotAddInteger(snapshot, "estimate_state", &estimate->state);
  SnapshotAddInteger(snapshot, "estimate_due", &estimate->due);
  SnapshotAddInteger(snapshot, "estimate_compared", &estimate->compared);
  SnapshotAddInteger(snapshot, "estimate_started", &estimate->started);
  SnapshotAddInteger(snapshot, "estimate_at_least", &estimate->at_least);
  SnapshotAddInteger(snapshot, "estimate_rough", &estimate->rough);
  SnapshotAddInteger(snapshot, "estimate_warned", &estimate->warned);
  SnapshotAddReals(snapshot, "estimate_error", FIELDS, estimate->error);
  SnapshotAddReals(snapshot, "estimate_largest", FIELDS, estimate->largest);
  SnapshotAddReals(snapshot, "estimate_banked", FIELDS, estimate->banked);
  SnapshotAddReals(snapshot, "estimate_ripple", FIELDS, estimate->ripple);
  SnapshotAddReals(snapshot, "estimate_twins_ripple", FIELDS, estimate->twins_ripple);
  SnapshotAddReals(snapshot, "estimate_corner", FIELDS, estimate->corner);
  SnapshotAddReal(snapshot, "estimate_share", &estimate->share);
  SnapshotAddReals(snapshot, "estimate_range_u", 2, estimate->range_u);
  SnapshotAddReal(snapshot, "estimate_slack", &estimate->slack);
}
