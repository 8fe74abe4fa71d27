/* An estimate in a checkpoint, and on its way out of one. */
#include "accuracy/estimate.h"

/* The addresses of one member of the evidence, for u and for rho. */
#define BOTH(member) &seen[U].member, &seen[RHO].member

/* Where the retired numbers go. */
enum { OLD_DRIFT, OLD_ENERGY, OLD_RISEN, OLD_TOP_ENERGY };

static void ListFormat3(Estimate *estimate, Snapshot *snapshot)
{
  FieldEvidence *seen       = estimate->evidence.of;
  double *const  evidence[] = {BOTH(d1_with_d2),
                               BOTH(d2),
                               BOTH(ripple),
                               BOTH(twins_ripple),
                               BOTH(amplitude),
                               BOTH(size),
                               BOTH(data_between_points),
                               BOTH(forcing_between_points),
                               BOTH(forcing_between_stages),
                               BOTH(tilt),
                               BOTH(earlier),
                               BOTH(claimed),
                               &estimate->retired[OLD_DRIFT],
                               &estimate->evidence.jump,
                               &estimate->ranges.of[U][0],
                               &estimate->ranges.of[U][1],
                               &estimate->ranges.of[RHO][0],
                               &estimate->ranges.of[RHO][1],
                               &estimate->retired[OLD_ENERGY],
                               &estimate->data_x,
                               &estimate->accurate_until,
                               &estimate->retired[OLD_RISEN],
                               &estimate->verdict.error[U],
                               &estimate->verdict.error[RHO],
                               &estimate->verdict.size,
                               &estimate->verdict.share,
                               &estimate->verdict.order};
  double        *forcing[LINES * FIELDS + 1];
  int            count = 0;

  for (int line = 0; line < LINES; line++)
    for (int f = 0; f < FIELDS; f++) forcing[count++] = &estimate->scan.sum[line][f];
  forcing[count++] = &estimate->scan.top;
  snapshot->since  = 3;
  SnapshotAddInteger(snapshot, "twins_state", &estimate->state);
  SnapshotAddInteger(snapshot, "twins_started", &estimate->started);
  SnapshotAddInteger(snapshot, "twins_compared", &estimate->compared);
  SnapshotAddInteger(snapshot, "twins_warned", &estimate->warned);
  SnapshotAddList(snapshot, "twins_evidence", COUNT(evidence), evidence);
  SnapshotAddInteger(snapshot, "twins_cause", &estimate->verdict.cause);
  SnapshotAddList(snapshot, "twins_forcing", count, forcing);
}

void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot)
{
  FieldEvidence *seen = estimate->evidence.of;

  ListFormat3(estimate, snapshot);
  snapshot->since = 4;
  SnapshotAddInteger(snapshot, "twins_origin", &estimate->twins.origin);
  SnapshotAddInteger(snapshot, "twins_due", &estimate->due);
  SnapshotAddInteger(snapshot, "twins_met", &estimate->met);
  SnapshotAddInteger(snapshot, "twins_run_substeps", &estimate->run_substeps);
  SnapshotAddList(snapshot, "twins_d1", FIELDS, (double *const[]){BOTH(d1)});
  SnapshotAddList(snapshot, "error_of_few_steps", FIELDS, (double *const[]){BOTH(one_step)});
  SnapshotAddList(snapshot, "error_out_of_step", FIELDS, (double *const[]){BOTH(out_of_step)});
  SnapshotAddList(snapshot, "error_of_interpolation", FIELDS, (double *const[]){BOTH(interpolation)});
  snapshot->until = 4;
  SnapshotAddReal(snapshot, "twins_top_energy", &estimate->retired[OLD_TOP_ENERGY]);
  snapshot->until = 0;
  SnapshotAddReal(snapshot, "twins_worst_x", &estimate->worst_x);
  if (MethodHasTerms(&estimate->run->method)) {
    SnapshotAddReals(snapshot, "terms_missed", TERMS_SECTIONS * FIELDS, (double *)estimate->terms.missed);
    SnapshotAddList(snapshot, "error_of_terms", FIELDS, (double *const[]){BOTH(terms_between_points)});
    SnapshotAddReal(snapshot, "terms_worst_x", &estimate->terms_x);
  }
  snapshot->since = 5;
  SnapshotAddInteger(snapshot, "twin2_has_stopped", &estimate->twins.second_has_stopped);
  SnapshotAddReals(snapshot, "error_bound", FIELDS, estimate->verdict.bound);
  SnapshotAddReal(snapshot, "error_bound_size", &estimate->verdict.bound_size);
  SnapshotAddInteger(snapshot, "error_bound_cause", &estimate->verdict.bound_cause);
}

void EstimateBeforeRestoring(Estimate *estimate)
{
  estimate->state   = TWINS_NONE;
  estimate->due     = -1;
  estimate->verdict = VerdictUnknown(CAUSE_NO_TWINS, NAN);
}

/* Format 3 always compared all three grids, and its twins counted their steps from the run's first. */
static void CompleteFormat3(Estimate *estimate)
{
  FieldEvidence *seen   = estimate->evidence.of;
  const int64_t  period = TwinsPeriod(&estimate->run->method);

  for (int f = 0; f < FIELDS; f++) seen[f].d1 = seen[f].d1_with_d2;
  estimate->twins.origin = 0;
  estimate->met          = estimate->compared;
  estimate->due          = (estimate->run->counts.steps / period + 1) * period;
  estimate->run_substeps = estimate->run->counts.extra_substeps;
  estimate->worst_x      = NAN;
}

/* Formats 3 and 4 have no bound, but they have the evidence for one. */
int EstimateAfterRestoring(Estimate *estimate)
{
  const FieldEvidence *seen = estimate->evidence.of;

  if (estimate->state == TWINS_WAITING)
    return EstimateStart(estimate, NULL, (double[]){seen[U].earlier, seen[RHO].earlier});
  if (estimate->due < 0) CompleteFormat3(estimate);
  estimate->due = PetscMax(estimate->due, estimate->started + TwinsStride(&estimate->run->method)); /* format 4 */
  if (estimate->verdict.bound_cause == CAUSE_NO_TWINS) estimate->verdict = EstimateVerdict(estimate);
  return 0;
}

static void SetLength(Stepper *stepper, double dt)
{
  StepperSetStep(stepper, dt, stepper->counts.steps, stepper->epoch);
}

int EstimateDivideSteps(Estimate *estimate, int64_t factor)
{
  Stepper     *run    = estimate->run;
  const double new_dt = run->method.dt;
  const double old_dt = new_dt * (double)factor;

  SetLength(run, old_dt);
  for (int k = 0; k < EstimateTwins(estimate); k++) {
    Stepper *twin = estimate->twins.stepper[k];
    SetLength(twin, old_dt * twin->method.coarseness);
  }
  Try(EstimateConclude(estimate));

  StepperSetStep(run, new_dt, factor * run->counts.steps, 0);
  estimate->started *= factor;
  estimate->compared *= factor;
  estimate->met *= factor;
  estimate->due = run->counts.steps + TwinsStride(&run->method);
  if (EstimateTwins(estimate)) TwinsRebase(&estimate->twins);
  return 0;
}
