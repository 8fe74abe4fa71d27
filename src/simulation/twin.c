#include "simulation/twin.h"

#include "grid/transfer.h"

/* Once the twin is off by this share of the amplitude, its error no longer grows as the run's does. */
static const double SATURATED = 0.5;

/* A run that is off by this share is lost, and not worth following further. */
static const double LOST = 0.5;

static double Ratio(const Twin *twin)
{
  return (double)twin->run_steps / twin->coarse_steps;
}

/* How many times the run's error the twin has. */
static double Gain(const Twin *twin)
{
  return pow(Ratio(twin), twin->run->method.order_t);
}

/* Takes the smallest q, of 4/3, 3/2 and 2, whose twin does at most 30% of the run's work. */
static Method Coarsen(Twin *twin)
{
  Method method = twin->run->method;
  double wider  = 1;

  for (int steps = 3; steps >= 1; steps--) {
    twin->coarse_steps = steps;
    twin->run_steps    = steps + 1;
    if (twin->run->ops->on_grid) wider = pow(Gain(twin), 1 / OrderInPractice(method.order_x));
    if (wider * Ratio(twin) >= 1 / 0.3) break;
  }
  method.beside  = twin->run->domain;
  method.grid.nx = llround((double)method.grid.nx / wider);
  method.dt *= Ratio(twin);
  method.tolerance =
      fmin(method.tolerance * fmin(Gain(twin), twin->run->ops->on_grid ? 16 : INFINITY), fmax(method.tolerance, 1e-4));
  return method;
}

Estimate EstimateNone(void)
{
  return (Estimate){.error = {NAN, NAN}, .largest = {NAN, NAN}, .share = NAN};
}

int TwinCreate(Stepper *run, bool wanted, Buffer *notes, Twin *twin)
{
  *twin = (Twin){.run = run, .notes = notes, .estimate = EstimateNone()};
  if (!wanted) return 0;

  Domain       *domain = run->domain;
  const Method  method = Coarsen(twin);
  const int64_t least  = 2 * PetscMax(method.order_x, TRANSFER_GHOSTS / 2) + 3;
  if (twin->run->ops->on_grid ? method.grid.nx / domain->size < least : domain->least < TRANSFER_GHOSTS)
    return TwinDestroy(twin, "there are too few points on each rank for a coarser twin");
  const int fault = StepperCreate(domain->comm, &method, &twin->coarse);
  if (fault) return fault > FAULT_BASE ? TwinDestroy(twin, FaultMessage()) : fault;
  return HaloCreate(domain, (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, &twin->halo);
}

int TwinDestroy(Twin *twin, const char *cause)
{
  Estimate *estimate = &twin->estimate;

  if (cause) {
    const bool known = estimate->share >= 0.01;
    BufferPrint(twin->notes, "%s: %s\n",
                known ? "from here on the error estimate is a lower bound" : "no error estimate", cause);
    if (!known) *estimate = EstimateNone();
    estimate->state    = known ? TWIN_RETIRED : TWIN_NONE;
    estimate->at_least = known;
  }
  PetscCall(HaloDestroy(&twin->halo));
  return StepperDestroy(&twin->coarse);
}

/* Comparisons are close at first, and then as rare as keeps their cost at a twentieth of the run's. */
static void PlanComparison(Twin *twin)
{
  const int64_t step = twin->run->counts.steps, order = twin->run->method.order_t;
  const int64_t gap = PetscMin((step - twin->estimate.started) / 8, order == 2 ? 32 : 48 / order);

  twin->estimate.due = (step + gap) / twin->run_steps * twin->run_steps;
  if (twin->estimate.due <= step) twin->estimate.due += twin->run_steps;
}

static int FillGhosts(Twin *twin)
{
  PetscCall(StepperSample(twin->run));
  return HaloFields(&twin->halo, TRANSFER_GHOSTS, 1, &(Field){twin->run->fields, FIELDS});
}

/* Starts the twin from the run. Without a profile it takes the run's fields. */
static int Seed(Twin *twin, const Profile *profile)
{
  Estimate     *estimate = &twin->estimate;
  const Profile fields   = {.domain = twin->run->domain, .fields = twin->run->fields};

  if (twin->run->ops->on_grid || !profile) Try(FillGhosts(twin));
  twin->coarse->counts.steps = twin->run->counts.steps / twin->run_steps * twin->coarse_steps;
  const int fault            = StepperStart(twin->coarse, profile ? profile : &fields);
  if (fault) return fault > FAULT_BASE ? TwinDestroy(twin, "its coarser twin could not start") : fault;
  estimate->state   = TWIN_FOLLOWING;
  estimate->started = twin->run->counts.steps;
  estimate->slack   = 0;
  memcpy(estimate->banked, estimate->error, sizeof estimate->banked);
  PlanComparison(twin);
  return 0;
}

int TwinStart(Twin *twin, const Profile *profile)
{
  if (!twin->coarse) {
    twin->estimate = EstimateNone();
    return 0;
  }
  twin->estimate = (Estimate){.state = TWIN_WAITING, .started = twin->run->counts.steps};
  PlanComparison(twin);
  return twin->run->counts.steps % twin->run_steps ? 0 : Seed(twin, profile);
}

/* Maxima over the grid, for each field. */
enum { DIFFERENCE, TOP, MINUS_BOTTOM, SAWTOOTH, EXTREMES };

_Static_assert((int)SAWTOOTH_REACH <= (int)TRANSFER_GHOSTS, "one halo serves both");

static void SurveyRun(const Stepper *run, double found[EXTREMES][FIELDS])
{
  enum { LENGTH = FIELDS * TRANSFER_CHUNK };

  for (ptrdiff_t start = 0; start < FIELDS * run->domain->count; start += LENGTH) {
    const ptrdiff_t n             = PetscMin(FIELDS * run->domain->count - start, (ptrdiff_t)LENGTH);
    const double   *f             = run->fields + start;
    double          tooth[LENGTH] = {0};
    for (ptrdiff_t i = 0; i < n; i++) tooth[i] = Sawtooth(f + i, FIELDS);
    for (ptrdiff_t i = 0; i < n; i += FIELDS)
      for (int field = 0; field < FIELDS; field++) {
        found[SAWTOOTH][field]     = PetscMax(found[SAWTOOTH][field], tooth[i + field]);
        found[TOP][field]          = PetscMax(found[TOP][field], f[i + field]);
        found[MINUS_BOTTOM][field] = PetscMax(found[MINUS_BOTTOM][field], -f[i + field]);
      }
  }
}

static int Compare(Twin *twin, double found[EXTREMES][FIELDS])
{
  const Stepper *run    = twin->run;
  const Domain  *coarse = twin->coarse->domain;
  double         moved[FIELDS * TRANSFER_CHUNK];

  for (int k = 0; k < EXTREMES * FIELDS; k++) found[k / FIELDS][k % FIELDS] = -INFINITY;
  Try(FillGhosts(twin));
  PetscCall(StepperSample(twin->coarse));
  SurveyRun(run, found);
  for (ptrdiff_t start = 0; start < coarse->count; start += TRANSFER_CHUNK) {
    const ptrdiff_t n = PetscMin(coarse->count - start, (ptrdiff_t)TRANSFER_CHUNK);
    Transfer(run->domain, run->fields, run->method.order_x + 4, coarse->grid, coarse->first + start, n, moved);
    for (ptrdiff_t i = 0; i < FIELDS * n; i += FIELDS)
      for (int f = 0; f < FIELDS; f++)
        found[DIFFERENCE][f] =
            PetscMax(found[DIFFERENCE][f], fabs(moved[i + f] - twin->coarse->fields[FIELDS * start + i + f]));
  }
  return DomainMax(run->domain, EXTREMES * FIELDS, &found[0][0]);
}

/* Each field's amplitude. One that barely moves is judged by the other's, weighted as in the energy. */
static void Amplitudes(const Model *m, double found[EXTREMES][FIELDS], double amplitude[FIELDS])
{
  const double top_u = fmax(found[TOP][U], found[MINUS_BOTTOM][U]),
               floor = 1e-9 * fmax(top_u, fabs(found[TOP][RHO])) + 1e-300;
  const double u     = fmin(top_u, found[TOP][U] + found[MINUS_BOTTOM][U]),
               rho   = found[TOP][RHO] + found[MINUS_BOTTOM][RHO];

  amplitude[U]   = fmax(fmax(u, sqrt(m->g) * rho / 4), floor);
  amplitude[RHO] = fmax(fmax(rho, u / sqrt(m->g) / 4), floor);
}

/* The error that comes of what the grid cannot hold, which a finer grid shrinks by less than the order says. It is a
 * multiple of the sawtooth, fitted to runs with known errors. Where it is a visible share of the amplitude and nears a
 * hundredth of the difference, the solution is rough, and all the difference counts. */
static double Unresolved(int order_x, double sawtooth, double difference, double amplitude)
{
  const double multiple = 60 * fmin(pow(8.0 / order_x, 5), 1);

  const double rough = difference > 0 && sawtooth > 3e-5 * amplitude ? pow(60 * sawtooth, 2) / difference : 0;

  return fmin(fmax(multiple * sawtooth, rough), difference);
}

/* What to divide the difference by. The highest orders fall short of their gain while the twin is far astray, and pass
 * it once they are past the orders that they show in practice. The power is fitted to runs with known errors. */
static double Divisor(const Twin *twin, double astray)
{
  const Method *method = &twin->run->method;
  const double  power  = !twin->run->ops->on_grid ? 0 : Gain(twin) > 100 ? 0.1 : method->order_x > 8 ? 0.05 : 0;

  return (Gain(twin) - 1) * fmin(fmax(pow(astray / 3e-6, -power), 0.5), 1.5);
}

/* Renews the estimate, and returns the twin's own error as a share of the amplitude. */
static double Judge(Twin *twin, double found[EXTREMES][FIELDS])
{
  Estimate     *estimate   = &twin->estimate;
  const double *difference = found[DIFFERENCE], steps = (double)twin->run->counts.steps;
  double        amplitude[FIELDS];

  Amplitudes(&twin->run->model, found, amplitude);
  const double astray  = fmax(difference[U] / amplitude[U], difference[RHO] / amplitude[RHO]);
  estimate->range_u[0] = fmin(estimate->range_u[0], -found[MINUS_BOTTOM][U]);
  estimate->range_u[1] = fmax(estimate->range_u[1], found[TOP][U]);
  estimate->compared   = twin->run->counts.steps;
  estimate->share      = 0;
  for (int f = 0; f < FIELDS; f++) {

    if (twin->run->ops->on_grid)
      estimate->roughness[f] = fmax(estimate->roughness[f], found[SAWTOOTH][f] - 4 * twin->run->method.tolerance);
    const double rough    = Unresolved(twin->run->method.order_x, estimate->roughness[f], difference[f], amplitude[f]);
    const double rounding = PETSC_MACHINE_EPSILON * sqrt(steps) * fmax(found[TOP][f], found[MINUS_BOTTOM][f]);
    estimate->error[f]    = estimate->banked[f] + fmax(fmax(difference[f] / Divisor(twin, astray), rough), rounding);
    estimate->largest[f]  = fmax(estimate->largest[f], estimate->error[f]);
    estimate->share       = fmax(estimate->share, estimate->error[f] / amplitude[f]);
    estimate->at_least |= rough > difference[f] / 2 && rough > 1e-3 * amplitude[f] && steps > 16;
  }
  /* The twin's steps need be solved only well below their own error. */
  estimate->slack = 0.02 * fmax(difference[U], difference[RHO]) / (steps - (double)estimate->started);
  return astray;
}

/* Under -log_view, the twin's steps have a stage of their own. */
static int CatchUp(Twin *twin)
{
  const int64_t last             = twin->run->counts.steps / twin->run_steps * twin->coarse_steps;
  Stepper      *coarse           = twin->coarse;
  double        ballots[BALLOTS] = {0};
  PetscLogStage stage;
  int           fault = 0;

  PetscCall(PetscLogStageGetId("Twin", &stage));
  if (stage < 0) PetscCall(PetscLogStageRegister("Twin", &stage));
  PetscCall(PetscLogStagePush(stage));
  coarse->slack = twin->estimate.slack;
  while (!fault && coarse->counts.steps < last) {
    const int64_t horizon = PetscMin(last, StepperHorizon(coarse));
    while (!fault && coarse->counts.steps < horizon) fault = StepperStep(coarse);
    if (!fault) fault = StepperSettle(coarse, ballots);
  }
  coarse->notes.length = 0;
  PetscCall(PetscLogStagePop());
  return fault;
}

int TwinFollow(Twin *twin)
{
  Estimate *estimate = &twin->estimate;
  double    found[EXTREMES][FIELDS];

  if (estimate->state == TWIN_WAITING) return Seed(twin, NULL);
  const int fault = CatchUp(twin);
  if (fault && fault < FAULT_BASE) return fault;
  if (fault)
    return TwinDestroy(twin, twin->coarse->short_of_memory ? "there is too little memory for its twin"
                                                           : "its coarser twin could not take a step");
  Try(Compare(twin, found));
  PlanComparison(twin);
  if (Judge(twin, found) < SATURATED) return 0;
  estimate->at_least = true;
  if (estimate->share < LOST && twin->run->ops->on_grid) return Seed(twin, NULL);
  estimate->share = fmax(estimate->share, 0.01);
  return TwinDestroy(twin, "its coarser twin has no correct digit left");
}

void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot)
{
  SnapshotAddInteger(snapshot, "estimate_state", &estimate->state);
  SnapshotAddInteger(snapshot, "estimate_due", &estimate->due);
  SnapshotAddInteger(snapshot, "estimate_compared", &estimate->compared);
  SnapshotAddInteger(snapshot, "estimate_started", &estimate->started);
  SnapshotAddInteger(snapshot, "estimate_at_least", &estimate->at_least);
  SnapshotAddInteger(snapshot, "estimate_warned", &estimate->warned);
  SnapshotAddReals(snapshot, "estimate_error", FIELDS, estimate->error);
  SnapshotAddReals(snapshot, "estimate_largest", FIELDS, estimate->largest);
  SnapshotAddReals(snapshot, "estimate_banked", FIELDS, estimate->banked);
  SnapshotAddReals(snapshot, "estimate_roughness", FIELDS, estimate->roughness);
  SnapshotAddReal(snapshot, "estimate_share", &estimate->share);
  SnapshotAddReals(snapshot, "estimate_range_u", 2, estimate->range_u);
  SnapshotAddReal(snapshot, "estimate_slack", &estimate->slack);
}
