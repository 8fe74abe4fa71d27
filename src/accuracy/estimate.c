#include "accuracy/estimate.h"

#include "accuracy/evidence.h"
#include "accuracy/step_doubling.h"
#include "math/noise.h"

/* Comparisons are on average this share of the run so far apart. */
static const double GAP_SHARE = 1.0 / 8;

/* And on average at most so many steps, which keeps their cost near 3%. */
static const double LONGEST_GAP = 27;

/* ---- Beginning and ending ---- */

int EstimateEnd(Estimate *estimate, const char *reason)
{
  if (reason) {
    snprintf(estimate->why_ended, sizeof estimate->why_ended, "%s", reason);
    BufferPrint(estimate->options.notes, "no error estimate%s: %s\n", estimate->compared ? " from here on" : "",
                reason);
    if (VerdictIsKnown(&estimate->verdict)) estimate->verdict = VerdictUnknown(CAUSE_NO_TWINS, NAN);
    if (!estimate->compared) estimate->accurate_until = NAN;
  }
  estimate->state = TWINS_NONE;
  TermsScanDestroy(&estimate->terms);
  return TwinsDestroy(&estimate->twins);
}

/* Our own faults end the estimate. PETSc's need not be shared, and are passed on. */
static int EndOnFault(Estimate *estimate, int fault)
{
  return fault > FAULT_BASE ? EstimateEnd(estimate, FaultMessage()) : fault;
}

int EstimateCreate(Stepper *run, EstimateOptions options, Estimate *estimate)
{
  const Method *method = &run->method;

  *estimate =
      (Estimate){.run = run, .options = options, .verdict = VerdictUnknown(CAUSE_NO_TWINS, NAN), .accurate_until = NAN};
  if (!options.wanted) return 0;
  Try(EndOnFault(estimate, TwinsCreate(run, &estimate->scan, &estimate->twins)));
  if (!EstimateTwins(estimate)) return 0;
  Try(TermsScanCreate(run, &estimate->terms));
  if (!method->forcing.at) return 0;
  ForcingScanCreate(method, options.t_end, &estimate->scan);
  return UnseenInForcing(run->domain->comm, method, estimate->scan.strongest, (Section){0, 1}, &estimate->forcing_in_x);
}

Cost EstimateCost(const Method *run, int ranks)
{
  const StepperOps *ops   = MethodOps(run);
  Method            twin  = *run;
  Cost              total = {0};

  for (int k = 0; k < TWINS; k++) {
    ops->coarsen(&twin);
    const Cost cost = ops->cost(&twin, ranks);
    total.bytes += cost.bytes;
    total.snapshot_bytes += cost.snapshot_bytes;
    total.exchanges += cost.exchanges / twin.coarseness;
    total.reductions += cost.reductions / twin.coarseness;
    if (k > 0 || !MethodIsOpen(run)) continue;
    const Method spare = SpareMethod(run, &twin);
    total.bytes += ops->cost(&spare, ranks).bytes + sizeof(double) * FIELDS * (double)twin.grid.nx;
  }
  return total;
}

int EstimateStart(Estimate *estimate, const Profile *profile, const double earlier[FIELDS])
{
  Stepper *run = estimate->run;
  Measures measures;

  if (!EstimateTwins(estimate)) return 0;
  const int fault = TwinsSeed(&estimate->twins, profile);
  if (fault)
    return fault > FAULT_BASE ? EstimateEnd(estimate, "a twin (a coarser companion run) could not start") : fault;
  PetscCall(StepperMeasureAll(run, &measures));

  estimate->verdict  = (Verdict){.size = fmax(earlier[U], earlier[RHO]), .cause = CAUSE_COARSENESS};
  estimate->evidence = (Evidence){.of[U].tilt = run->data_error};
  for (int f = 0; f < FIELDS; f++) {
    estimate->verdict.error[f]       = earlier[f];
    estimate->verdict.bound[f]       = SAFETY * earlier[f];
    estimate->evidence.of[f].earlier = earlier[f];
  }
  memset(estimate->scan.sum, 0, sizeof estimate->scan.sum);
  memset(estimate->terms.missed, 0, sizeof estimate->terms.missed);
  estimate->ranges       = MeasuresRanges(&measures);
  estimate->state        = TWINS_FOLLOWING;
  estimate->started      = Steps(estimate);
  estimate->compared     = Steps(estimate);
  estimate->met          = Steps(estimate);
  estimate->due          = Steps(estimate) + TwinsStride(&run->method);
  estimate->run_substeps = run->counts.extra_substeps;
  if (isnan(estimate->accurate_until)) estimate->accurate_until = 0;
  return 0;
}

void EstimateCountInitialData(Estimate *estimate, const Unseen *unseen, const Resampling *resampling)
{
  const bool interpolation_leads =
      fmax(resampling->error[U], resampling->error[RHO]) > fmax(unseen->largest[U], unseen->largest[RHO]);

  for (int f = 0; f < FIELDS; f++) {
    estimate->evidence.of[f].data_between_points = unseen->largest[f];
    estimate->evidence.of[f].interpolation       = resampling->error[f];
  }
  estimate->data_x = interpolation_leads ? resampling->worst_x : unseen->x;
}

/* ---- When to compare ---- */

int64_t EstimateDue(const Estimate *estimate)
{
  return estimate->state == TWINS_FOLLOWING ? estimate->due : INT64_MAX;
}

void EstimateWantAt(Estimate *estimate, int64_t last)
{
  if (estimate->state != TWINS_FOLLOWING) return;
  const int64_t meeting = last - (last - estimate->twins.origin) % TwinsStride(&estimate->run->method);
  if (meeting > Steps(estimate)) estimate->due = PetscMin(estimate->due, meeting);
}

/* The error of an open system can come and go, so it is compared as often as it can be. Otherwise the gaps are
 * irregular, so that they fall on no one phase of the waves. */
static int64_t NextDue(const Estimate *estimate)
{
  const Method *method = &estimate->run->method;
  const int64_t stride = TwinsStride(method);
  const int64_t period = TwinsPeriod(method);
  const int64_t step   = Steps(estimate);
  const double  usual  = fmin(GAP_SHARE * (double)(step - estimate->started), LONGEST_GAP);
  const int64_t gap    = stride * llround(usual * (0.5 + RandomUniform(0, step)) / (double)stride);

  if (MethodIsOpen(method) || gap <= stride) return step + stride;
  if (estimate->met == step) return step + gap;

  /* At least every second comparison is of all three grids. */
  const int64_t past_meeting = (step + gap - estimate->twins.origin) % period;
  return step + gap + (period - past_meeting) % period;
}

/* ---- Judging ---- */

Verdict EstimateVerdict(const Estimate *estimate)
{
  const Stepper *run     = estimate->run;
  const Method  *own     = &run->method;
  const double   ratio   = estimate->twins.stepper[0]->method.coarseness;
  const int      order_x = run->ops->on_grid ? own->order_x : own->order_t;
  const double   speed   = SystemWaveSpeed(own->coefficients, estimate->ranges);

  const Resolution resolution = {.h          = run->model.cell,
                                 .steps      = (double)(Steps(estimate) - estimate->started),
                                 .ratio      = ratio,
                                 .low_gain   = pow(ratio, PetscMin(order_x, own->order_t)),
                                 .high_gain  = pow(ratio, PetscMax(order_x, own->order_t)),
                                 .step_error = run->ops->step_error(own, speed),
                                 .impulse = StepperTime(run) < estimate->scan.onset ? estimate->scan.top * own->dt : 0,
                                 .has_d2  = estimate->met > estimate->started && !estimate->twins.second_has_stopped,
                                 .single_frames = estimate->options.single_frames};
  return VerdictOn(&estimate->evidence, resolution);
}

static bool IsAccurate(const Estimate *estimate)
{
  const Verdict *verdict = &estimate->verdict;
  const double   target  = estimate->options.target;

  return VerdictIsKnown(verdict) && (target > 0 ? verdict->bound_size <= target : verdict->share <= NOTABLE);
}

void EstimateMarkAccurate(Estimate *estimate)
{
  estimate->accurate_until = StepperTime(estimate->run);
}

/* Only a comparison of all three grids fixes an estimate, and says until when the run is accurate. */
static void Judge(Estimate *estimate)
{
  const double before = estimate->verdict.size;
  const double steps  = (double)(Steps(estimate) - estimate->compared);

  estimate->verdict      = EstimateVerdict(estimate);
  const double size      = estimate->verdict.size;
  estimate->growth       = before > 0 ? pow(fmax(size / before, 1), 1 / steps) : 1 + 1 / steps;
  estimate->compared     = Steps(estimate);
  estimate->run_substeps = estimate->run->counts.extra_substeps;
  estimate->due          = NextDue(estimate);
  if (estimate->met == estimate->started) return;
  if (VerdictIsKnown(&estimate->verdict))
    for (int f = 0; f < FIELDS; f++) estimate->evidence.of[f].claimed = estimate->verdict.error[f];
  if (estimate->met == Steps(estimate) && IsAccurate(estimate)) EstimateMarkAccurate(estimate);
}

static int EndOnFailedStep(Estimate *estimate, int fault)
{
  if (fault < FAULT_BASE) return fault;
  if (fault == FAULT_INPUT) return EndOnFault(estimate, fault); /* a spare stepper found no memory */
  estimate->verdict  = VerdictUnknown(CAUSE_NO_CONVERGENCE, INFINITY);
  estimate->compared = Steps(estimate);
  return EstimateEnd(estimate, "a twin (a coarser companion run) could not take a step");
}

static int Compare(Estimate *estimate, bool of_all_three)
{
  const int fault = EvidenceCatchUp(estimate, of_all_three);

  if (fault) return EndOnFailedStep(estimate, fault);
  Try(EvidenceGather(estimate, of_all_three));
  Judge(estimate);

  /* Once the waves have lost each other, the twins can show nothing more. */
  const bool is_lost = !VerdictIsKnown(&estimate->verdict) && estimate->verdict.share >= SATURATED;
  return is_lost && of_all_three ? EstimateEnd(estimate, NULL) : 0;
}

static bool AllThreeMeet(const Estimate *estimate)
{
  return (Steps(estimate) - estimate->twins.origin) % TwinsPeriod(&estimate->run->method) == 0;
}

int EstimateRenew(Estimate *estimate)
{
  return Compare(estimate, AllThreeMeet(estimate));
}

int EstimateConclude(Estimate *estimate)
{
  if (estimate->state != TWINS_FOLLOWING || estimate->met == Steps(estimate)) return 0;
  Try(Compare(estimate, true));
  if (!EstimateTwins(estimate)) return 0;
  TwinsRebase(&estimate->twins);
  estimate->due = Steps(estimate) + TwinsStride(&estimate->run->method);
  return 0;
}

double EstimateGrowthSince(const Estimate *estimate)
{
  const int64_t since = Steps(estimate) - estimate->compared;

  if (since && estimate->compared == estimate->started) return NAN;
  return pow(fmax(estimate->growth, 1), (double)since);
}

bool EstimateIsCurrent(const Estimate *estimate)
{
  return estimate->compared == Steps(estimate) && estimate->met > estimate->started;
}

void EstimateMarkWarned(Estimate *estimate)
{
  estimate->warned = true;
}
