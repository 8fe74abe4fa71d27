#include "simulation/twin.h"

#include "grid/transfer.h"
#include "model/step.h"

/* Once the twin is off by this share of the amplitude, its error no longer grows as the run's does. */
static const double SATURATED = 0.5;

/* A run that is off by this share is lost, and not worth following further. */
static const double LOST = 0.5;

static double Ratio(TwinShape shape)
{
  return (double)shape.run_steps / (double)shape.coarse_steps;
}

/* The twin whose errors in space and in time grow alike, with the smallest q at which it does little enough work.
 * High orders gain so much at any q that a cheap twin is far from their limit: a close one takes the smallest. */
static TwinShape Balanced(const Stepper *run, bool close)
{
  static const struct {
    int    run_steps, coarse_steps;
    double work; /* the most, as a share of the run's */
  } choices[]     = {{4, 3, 0.3}, {3, 2, 0.3}, {2, 1, 0.34}, {5, 2, 1}};
  TwinShape shape = {0};

  for (int k = 0; k < COUNT(choices); k++) {
    shape = (TwinShape){run->method.grid.nx, choices[k].run_steps, choices[k].coarse_steps};
    if (!run->ops->on_grid && Ratio(shape) == 2) break;
    const double wider =
        run->ops->on_grid ? pow(Ratio(shape), run->method.order_t / OrderInPractice(run->method.order_x)) : 1;
    /* Of the same parity, the grids meet a symmetric peak alike. */
    shape.nx -= 2 * llround((double)shape.nx * (1 - 1 / wider) / 2);
    if (wider * Ratio(shape) * choices[k].work >= 1 || (close && run->method.order_t >= 6 && run->ops->on_grid)) break;
  }
  return shape;
}

/* A twin with little more than the run's dt / h, for when the balanced one's step is too hard to solve. The error in
 * space then counts for too much, but with such steps the error in time mostly leads. */
static TwinShape Eased(const Stepper *run)
{
  return (TwinShape){run->method.grid.nx * 3 / 5, 2, 1};
}

static bool Fits(const Stepper *run, TwinShape shape)
{
  const int64_t least = 2 * PetscMax(run->method.order_x, TRANSFER_GHOSTS / 2) + 3;

  return run->ops->on_grid ? shape.nx / run->domain->size >= least : run->domain->least >= TRANSFER_GHOSTS;
}

static int Build(Twin *twin)
{
  Method method = twin->run->method;

  if (!Fits(twin->run, twin->shape))
    return TwinDestroy(twin, "there are too few points on each rank for a coarser twin");
  method.beside  = twin->run->domain;
  method.grid.nx = twin->shape.nx;
  method.dt *= Ratio(twin->shape);
  method.tolerance =
      fmin(method.tolerance * fmin(pow(Ratio(twin->shape), method.order_t), twin->run->ops->on_grid ? 16 : INFINITY),
           fmax(method.tolerance, 1e-4));
  const int fault = StepperCreate(twin->run->domain->comm, &method, &twin->coarse);
  if (fault) return fault > FAULT_BASE ? TwinDestroy(twin, FaultMessage()) : fault;
  return HaloCreate(twin->run->domain, (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, &twin->halo);
}

int TwinCreate(Stepper *run, bool wanted, bool close, Buffer *notes, Twin *twin)
{
  *twin = (Twin){.run = run, .shape = Balanced(run, close), .close = close, .notes = notes, .estimate = EstimateNone()};
  return wanted ? Build(twin) : 0;
}

int TwinReshape(Twin *twin)
{
  const Stepper *coarse = twin->coarse;

  if (!coarse ||
      (coarse->method.grid.nx == twin->shape.nx && coarse->method.dt == twin->run->method.dt * Ratio(twin->shape)))
    return 0;
  Try(TwinDestroy(twin, NULL));
  return Build(twin);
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
  const int64_t gap = PetscMin((step - twin->estimate.started) / 8, order == 2 ? 50 : 48 / order);

  twin->estimate.due = (step + gap) / twin->shape.run_steps * twin->shape.run_steps;
  if (twin->estimate.due <= step) twin->estimate.due += twin->shape.run_steps;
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
  twin->coarse->counts.steps = twin->run->counts.steps / twin->shape.run_steps * twin->shape.coarse_steps;
  const int fault            = StepperStart(twin->coarse, profile ? profile : &fields);
  if (fault) return fault > FAULT_BASE ? TwinDestroy(twin, "its coarser twin could not start") : fault;
  estimate->state   = TWIN_FOLLOWING;
  estimate->started = twin->run->counts.steps;
  estimate->slack   = 0;
  for (int f = 0; f < FIELDS; f++)
    estimate->banked[f] = estimate->error[f], estimate->ripple[f] = estimate->twins_ripple[f] = 0;
  PlanComparison(twin);
  return 0;
}

int TwinStart(Twin *twin, const Profile *profile)
{
  twin->estimate = EstimateNone();
  twin->shape    = Balanced(twin->run, twin->close);
  Try(TwinReshape(twin));
  if (!twin->coarse) return 0;
  twin->estimate = (Estimate){.state = TWIN_WAITING, .started = twin->run->counts.steps};
  PlanComparison(twin);
  return twin->run->counts.steps % twin->shape.run_steps ? 0 : Seed(twin, profile);
}

static void FindRange(const Stepper *run, double found[FINDINGS][FIELDS])
{
  for (ptrdiff_t i = 0; i < FIELDS * run->domain->count; i += FIELDS)
    for (int f = 0; f < FIELDS; f++) {
      found[FOUND_TOP][f]          = PetscMax(found[FOUND_TOP][f], run->fields[i + f]);
      found[FOUND_MINUS_BOTTOM][f] = PetscMax(found[FOUND_MINUS_BOTTOM][f], -run->fields[i + f]);
    }
}

_Static_assert((int)SAWTOOTH_REACH <= (int)TRANSFER_GHOSTS, "one halo serves both");

static void FindSawtooth(const Stepper *run, double sawtooth[FIELDS])
{
  for (ptrdiff_t i = 0; i < FIELDS * run->domain->count; i++)
    sawtooth[i % FIELDS] = PetscMax(sawtooth[i % FIELDS], Sawtooth(run->fields + i, FIELDS));
}

static PetscErrorCode FindRipples(Stepper *stepper, double ripple[FIELDS])
{
  Measures measures;

  if (!stepper->ops->on_grid) return 0;
  PetscCall(StepperMeasure(stepper, &measures));
  ripple[U]   = measures.peak[PEAK_RIPPLE_U].value;
  ripple[RHO] = measures.peak[PEAK_RIPPLE_RHO].value;
  return 0;
}

static int Compare(Twin *twin, double found[FINDINGS][FIELDS])
{
  const Stepper *run    = twin->run;
  const Domain  *coarse = twin->coarse->domain;
  double         moved[FIELDS * TRANSFER_CHUNK];

  for (int k = 0; k < FINDINGS * FIELDS; k++) found[k / FIELDS][k % FIELDS] = -INFINITY;
  Try(FillGhosts(twin));
  PetscCall(StepperSample(twin->coarse));
  FindRange(run, found);
  if (run->ops->on_grid && !twin->estimate.compared) FindSawtooth(run, found[FOUND_SAWTOOTH]);
  PetscCall(FindRipples(twin->run, found[FOUND_RIPPLE]));
  PetscCall(FindRipples(twin->coarse, found[FOUND_TWINS_RIPPLE]));
  for (ptrdiff_t start = 0; start < coarse->count; start += TRANSFER_CHUNK) {
    const ptrdiff_t n = PetscMin(coarse->count - start, (ptrdiff_t)TRANSFER_CHUNK);
    Transfer(run->domain, run->fields, run->method.order_x + 4, coarse->grid, coarse->first + start, n, moved);
    for (ptrdiff_t i = 0; i < FIELDS * n; i += FIELDS)
      for (int f = 0; f < FIELDS; f++)
        found[FOUND_DIFFERENCE][f] =
            PetscMax(found[FOUND_DIFFERENCE][f], fabs(moved[i + f] - twin->coarse->fields[FIELDS * start + i + f]));
  }
  return DomainMax(run->domain, FINDINGS * FIELDS, &found[0][0]);
}

/* Under -log_view, the twin's steps have a stage of their own. */
static int CatchUp(Twin *twin)
{
  const int64_t last             = twin->run->counts.steps / twin->shape.run_steps * twin->shape.coarse_steps;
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

/* Whether the twin's iteration contracts slowly, and much more so than the run's. */
static bool Labours(const Twin *twin, double top_rho)
{
  const Stepper *run = twin->run, *coarse = twin->coarse;
  const double   longer = Ratio(twin->shape) * run->model.h / coarse->model.h;

  return run->ops->on_grid && run->method.solver == SOLVER_AUTO && longer > 1.3 && Fits(run, Eased(run)) &&
         GaussCreate(coarse->method.order_t, coarse->method.dt).radius *
                 StepTopRate(&coarse->model, twin->estimate.range_u, top_rho) >
             0.55;
}

static int Ease(Twin *twin)
{
  const int64_t step = twin->run->counts.steps;

  if (step % Eased(twin->run).run_steps) { /* it can start only on a step of its own */
    twin->estimate.due = step + twin->shape.run_steps;
    return 0;
  }
  twin->shape = Eased(twin->run);
  Try(TwinReshape(twin));
  return twin->coarse ? Seed(twin, NULL) : 0;
}

int TwinFollow(Twin *twin)
{
  Estimate *estimate = &twin->estimate;
  double    found[FINDINGS][FIELDS];

  if (estimate->state == TWIN_WAITING) return Seed(twin, NULL);
  const int fault = CatchUp(twin);
  if (fault && fault < FAULT_BASE) return fault;
  if (fault)
    return TwinDestroy(twin, twin->coarse->short_of_memory ? "there is too little memory for its twin"
                                                           : "its coarser twin could not take a step");
  Try(Compare(twin, found));
  PlanComparison(twin);
  if (EstimateRenew(estimate, twin->run, twin->coarse, found) < SATURATED)
    return Labours(twin, found[FOUND_TOP][RHO]) ? Ease(twin) : 0;
  estimate->at_least = true;
  if (estimate->share < LOST && twin->run->ops->on_grid) return Seed(twin, NULL);
  estimate->share = fmax(estimate->share, 0.01);
  return TwinDestroy(twin, "its coarser twin has no correct digit left");
}

void TwinSnapshot(Twin *twin, Snapshot *snapshot)
{
  SnapshotAddInteger(snapshot, "estimate_nx", &twin->shape.nx);
  SnapshotAddInteger(snapshot, "estimate_run_steps", &twin->shape.run_steps);
  SnapshotAddInteger(snapshot, "estimate_coarse_steps", &twin->shape.coarse_steps);
  EstimateSnapshot(&twin->estimate, snapshot);
}
