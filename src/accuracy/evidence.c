#include "accuracy/evidence.h"

#include "accuracy/step_doubling.h"

static Stepper *FirstTwin(const Estimate *estimate)
{
  return estimate->twins.stepper[0];
}

/* The fewest substeps that the run can have taken in a step, since the last comparison. */
static int64_t RunSubsteps(const Estimate *estimate)
{
  const int64_t extra = estimate->run->counts.extra_substeps - estimate->run_substeps;

  return 1 + extra / (Steps(estimate) - estimate->compared);
}

static int DoubleStep(Estimate *estimate)
{
  double error[FIELDS];

  Try(StepDoublingError(&estimate->twins, RunSubsteps(estimate), error));
  for (int f = 0; f < FIELDS; f++)
    estimate->evidence.of[f].one_step = fmax(estimate->evidence.of[f].one_step, error[f]);
  return 0;
}

/* The error of an open system is largest just after a sudden change, and may have decayed when the grids next meet.
 * Such changes are the start, and the breaks in the forcing. The first twin lags, and can still stop at each of those.
 */
static int MeasureBetweenMeetings(Estimate *estimate)
{
  const ForcingScan *scan   = &estimate->scan;
  const Method      *method = &estimate->run->method;

  if (MethodIsOpen(method) && estimate->compared == estimate->started) Try(DoubleStep(estimate));
  for (int k = 0; k < scan->breaks; k++) {
    const double after = TwinsNextStep(&estimate->twins, scan->break_at[k].time / method->dt);
    if (after <= (double)estimate->compared || after > (double)Steps(estimate)) continue;
    if (TwinsNextJump(&estimate->twins, after, after + 1) < after + 1) continue; /* no step of the run spans that */
    Try(TwinsAdvance(&estimate->twins, 0, after));
    Try(DoubleStep(estimate));
  }
  return 0;
}

/* A twin that splits its steps further than the run does, or cuts them, is less coarse in time than planned.
 * It may share the run's error. For such steps, the errors of single steps are added up instead. */
static int MeasureOutOfStep(Estimate *estimate, StepperCounts twin_before, bool was_cut)
{
  const StepperCounts twin       = FirstTwin(estimate)->counts;
  const int64_t       substeps   = RunSubsteps(estimate);
  const int64_t       as_planned = (substeps - 1) * (twin.steps - twin_before.steps);
  double              error[FIELDS];

  if (twin.extra_substeps - twin_before.extra_substeps <= as_planned && !was_cut) return 0;
  Try(StepDoublingError(&estimate->twins, substeps, error));
  for (int f = 0; f < FIELDS; f++)
    estimate->evidence.of[f].out_of_step += error[f] * (double)(Steps(estimate) - estimate->compared);
  return 0;
}

static int MeasureDifferences(Estimate *estimate, bool of_all_three)
{
  FieldEvidence *seen  = estimate->evidence.of;
  Twins         *twins = &estimate->twins;
  Difference     first, second;

  Try(StepperDifference(estimate->run, &twins->halo[0], twins->stepper[0], &first));
  if (fmax(first.largest[U], first.largest[RHO]) > fmax(seen[U].d1, seen[RHO].d1)) estimate->worst_x = first.x;
  for (int f = 0; f < FIELDS; f++) seen[f].d1 = fmax(seen[f].d1, first.largest[f]);
  if (of_all_three) estimate->met = Steps(estimate);
  if (!of_all_three || twins->second_has_stopped) return 0;

  Try(StepperDifference(twins->stepper[0], &twins->halo[1], twins->stepper[1], &second));
  for (int f = 0; f < FIELDS; f++) {
    seen[f].d1_with_d2 = fmax(seen[f].d1_with_d2, first.largest[f]);
    seen[f].d2         = fmax(seen[f].d2, second.largest[f]);
  }
  return 0;
}

/* The ripples and the sizes. */
static int MeasureStates(Estimate *estimate)
{
  Measures own, twins;
  double   amplitude[FIELDS];

  PetscCall(StepperMeasureAll(estimate->run, &own));
  PetscCall(StepperMeasureAll(FirstTwin(estimate), &twins));
  const Ranges now = MeasuresRanges(&own);
  for (int f = 0; f < FIELDS; f++) {
    estimate->ranges.of[f][0] = fmin(estimate->ranges.of[f][0], now.of[f][0]);
    estimate->ranges.of[f][1] = fmax(estimate->ranges.of[f][1], now.of[f][1]);
  }
  RangesAmplitudes(estimate->ranges, estimate->run->model.g, amplitude);
  for (int f = 0; f < FIELDS; f++) {
    FieldEvidence *seen = &estimate->evidence.of[f];
    seen->size          = RangeTop(estimate->ranges.of[f]);
    seen->amplitude     = amplitude[f];
    seen->ripple        = fmax(seen->ripple, own.peak[PEAK_RIPPLE_U + f].value);
    seen->twins_ripple  = fmax(seen->twins_ripple, twins.peak[PEAK_RIPPLE_U + f].value);
  }
  return 0;
}

/* The first jump so far that is within one of the run's steps; or 0. */
static double JumpWithinAStep(const Estimate *estimate)
{
  const ForcingScan *scan = &estimate->scan;

  for (int k = 0; k < scan->breaks; k++) {
    const Break found   = scan->break_at[k];
    const bool  is_past = found.time > 0 && found.time < StepperTime(estimate->run);
    if (found.is_jump && is_past && !ForcingScanIsOnEdge(scan, found, estimate->run->method.dt)) return found.time;
  }
  return 0;
}

/* What the grid misses of the forcing adds up over time, but in u only for as long as damping lets it. There it is also
 * smoothed by G, to at most its integral over 2 alpha. */
static void MeasureForcing(Estimate *estimate)
{
  const Stepper *run             = estimate->run;
  const Method  *method          = &run->method;
  const Unseen  *missed          = &estimate->forcing_in_x;
  const double   time            = StepperTime(run);
  const double   damping         = method->dissipation.damping;
  const double   memory          = damping > 0 ? -expm1(-damping * time) / damping : time;
  FieldEvidence *seen            = estimate->evidence.of;
  double         largest[FIELDS] = {seen[U].forcing_between_stages, seen[RHO].forcing_between_stages};

  ForcingScanSteps(&estimate->scan, run->ops->quadrature(method), (double)estimate->compared * method->dt, method->dt,
                   Steps(estimate) - estimate->compared, largest);
  for (int f = 0; f < FIELDS; f++) seen[f].forcing_between_stages = largest[f];
  seen[U].forcing_between_points   = memory * fmin(missed->largest[U], missed->integral[U] / (2 * run->model.alpha));
  seen[RHO].forcing_between_points = time * missed->largest[RHO];
  if (estimate->evidence.jump == 0) estimate->evidence.jump = JumpWithinAStep(estimate);
}

/* A source of m whose integral is S raises u by at most S / (2 alpha). One of rho spreads at least as far. */
static int MeasureTerms(Estimate *estimate)
{
  Stepper     *run      = estimate->run;
  const double duration = (double)(Steps(estimate) - estimate->compared) * run->method.dt;
  const double speed    = SystemWaveSpeed(run->method.coefficients, estimate->ranges);
  double       missed[FIELDS], worst_x = 0;

  Try(TermsScanAdd(&estimate->terms, run, duration, 2 * run->model.alpha / speed, missed, &worst_x));
  for (int f = 0; f < FIELDS; f++) {
    const double error = missed[f] / (2 * run->model.alpha);
    if (error <= estimate->evidence.of[f].terms_between_points) continue;
    estimate->evidence.of[f].terms_between_points = error;
    estimate->terms_x                             = worst_x;
  }
  return 0;
}

int EvidenceCatchUp(Estimate *estimate, bool of_all_three)
{
  const StepperCounts before      = FirstTwin(estimate)->counts;
  const int64_t       cuts_before = estimate->twins.cuts;

  if (Steps(estimate) > estimate->compared) {
    Try(MeasureBetweenMeetings(estimate));
    Try(TwinsCatchUp(&estimate->twins, 0));
    Try(MeasureOutOfStep(estimate, before, estimate->twins.cuts > cuts_before));
  }
  return of_all_three ? TwinsCatchUp(&estimate->twins, 1) : 0;
}

int EvidenceGather(Estimate *estimate, bool of_all_three)
{
  Try(MeasureDifferences(estimate, of_all_three));
  Try(MeasureStates(estimate));
  if (estimate->scan.forcing.at) MeasureForcing(estimate);
  return estimate->terms.places ? MeasureTerms(estimate) : 0;
}
