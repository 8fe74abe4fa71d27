#include "accuracy/twins.h"

#include "accuracy/verdict.h"
#include "grid/transfer.h"
#include "math/noise.h"
#include "solve/method/on_grid.h"

#include <float.h>

/* Counts of steps that differ by less than this are the same but for rounding. */
static const double SAME_COUNT = 1e-3;

static double Ratio(const Method *run)
{
  Method twin = *run;

  MethodOps(run)->coarsen(&twin);
  return twin.coarseness / run->coarseness;
}

/* The ratio is 2 or 3/2. */
int64_t TwinsStride(const Method *run)
{
  return Ratio(run) == TWIN_RATIO_LOW_ORDER ? 2 : 3;
}

int64_t TwinsPeriod(const Method *run)
{
  return TwinsStride(run) * TwinsStride(run);
}

/* What the stencils of the coarsest grid need on a rank, with a margin for uneven pieces. */
static int64_t LeastOnCoarsest(const Method *run)
{
  return 2 * run->order_x + 3;
}

int64_t TwinsLeastPoints(const Method *run)
{
  const double ratio = Ratio(run);

  return (int64_t)ceil(fmax(ratio * ratio * (double)(LeastOnCoarsest(run) + 1), ratio * (TRANSFER_GHOSTS + 2)));
}

static Stepper *Finer(const Twins *twins, int twin)
{
  return twin ? twins->stepper[twin - 1] : twins->run;
}

int TwinsCreate(Stepper *run, const ForcingScan *scan, Twins *twins)
{
  twins->run  = run;
  twins->scan = scan;
  for (int k = 0; k < TWINS; k++) {
    const Stepper *finer  = Finer(twins, k);
    Method         method = finer->method;
    run->ops->coarsen(&method);
    method.dt     = run->method.dt * method.coarseness; /* rounded once, as in TwinsRebase */
    method.beside = finer->domain;
    method.leader = &run->counts;
    Require(finer->domain->least >= TRANSFER_GHOSTS && method.grid.nx / run->domain->size >= LeastOnCoarsest(&method),
            FAULT_INPUT, "there are too few points on each rank for twins (coarser companion runs)");
    Try(StepperCreate(run->domain->comm, &method, &twins->stepper[k]));
    PetscCall(HaloCreate(finer->domain, (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, &twins->halo[k]));
  }
  return 0;
}

int TwinsDestroy(Twins *twins)
{
  for (int k = 0; k < TWINS; k++) PetscCall(HaloDestroy(&twins->halo[k]));
  for (int k = TWINS - 1; k >= 0; k--) PetscCall(StepperDestroy(&twins->stepper[k]));
  return 0;
}

void TwinsRebase(Twins *twins)
{
  const Stepper *run = twins->run;

  twins->origin = run->counts.steps;
  for (int k = 0; k < TWINS; k++) {
    Stepper *twin = twins->stepper[k];
    StepperSetStep(twin, run->method.dt * twin->method.coarseness, 0, StepperTime(run));
  }
}

/* Brings a stepper's fields and their ghost points up to date. */
static int Expose(Stepper *stepper, Halo *halo)
{
  PetscCall(StepperSample(stepper));
  return HaloFields(halo, TRANSFER_GHOSTS, 1, &(Field){stepper->fields, FIELDS});
}

/* An unstable flow amplifies rounding, which is the same on every grid and so would not show as convergence does. A
 * twin therefore starts with rounding that is as much coarser as its other errors are at most. */
static void CoarsenRounding(Stepper *twin)
{
  const Method *method = &twin->method;
  const double  gain   = pow(method->coarseness, PetscMax(method->order_x, method->order_t));
  const double  run_h  = GridSpacing(method->grid) / method->coarseness;
  const double  size   = gain * RoundingUnits(run_h) * DBL_EPSILON;
  const int64_t first  = FIELDS * twin->domain->first;

  for (ptrdiff_t i = 0; i < FIELDS * twin->domain->count; i++)
    twin->fields[i] *= 1 + size * (RandomUniform(method->coarseness, first + i) - 0.5);
}

static int SeedOne(Twins *twins, int k, const Profile *given)
{
  Stepper *finer = Finer(twins, k);
  Stepper *twin  = twins->stepper[k];

  Try(Expose(finer, &twins->halo[k]));
  const Profile  from_finer = {.domain = finer->domain, .fields = finer->fields, .source = finer};
  const Profile *profile    = given && given->at ? given : &from_finer;
  if (!twin->ops->on_grid) return StepperStart(twin, profile);
  Try(ProfileToGrid(profile, twin));
  CoarsenRounding(twin);
  return StepperStart(twin, &(Profile){.domain = twin->domain, .fields = twin->fields});
}

int TwinsSeed(Twins *twins, const Profile *profile)
{
  twins->second_has_stopped = false;
  TwinsRebase(twins);
  for (int k = 0; k < TWINS; k++) Try(SeedOne(twins, k, profile));
  return 0;
}

/* Under -log_view, the twins' steps have a stage of their own. */
static int StepTo(Stepper *twin, int64_t last)
{
  PetscLogStage stage;

  PetscCall(PetscLogStageGetId("Twin", &stage));
  if (stage < 0) PetscCall(PetscLogStageRegister("Twin", &stage));
  PetscCall(PetscLogStagePush(stage));
  const int fault       = StepperAdvance(twin, last);
  twin->notes.length    = 0;
  twin->warnings.length = 0;
  PetscCall(PetscLogStagePop());
  return fault;
}

static double OwnSteps(const Twins *twins, int twin, double step)
{
  return (step - (double)twins->origin) / twins->stepper[twin]->method.coarseness;
}

double TwinsNextStep(const Twins *twins, double step)
{
  return (double)twins->origin + ceil(OwnSteps(twins, 0, step) - SAME_COUNT) * twins->stepper[0]->method.coarseness;
}

double TwinsNextJump(const Twins *twins, double from, double to)
{
  if (!twins->scan->breaks) return to;
  for (int64_t step = (int64_t)(from + SAME_COUNT) + 1; (double)step < to - SAME_COUNT; step++)
    if (ForcingScanJumpsAt(twins->scan, (double)step * twins->run->method.dt)) return (double)step;
  return to;
}

/* Where a twin stands, as a count of the run's steps. */
static double Reached(const Twins *twins, int twin)
{
  const Stepper *stepper = twins->stepper[twin];

  return (double)twins->origin + (double)stepper->counts.steps * stepper->method.coarseness;
}

/* Takes a twin to this step of the run in one step of its own, which is cut at each jump, or at `each` step of the run.
 * That changes its dt. */
static int StepWithCuts(Twins *twins, int twin, double to, bool each)
{
  Stepper      *stepper = twins->stepper[twin];
  const int64_t whole   = stepper->counts.steps;
  const double  run_dt  = twins->run->method.dt;
  double        from    = Reached(twins, twin);

  while (from < to) {
    const double end    = each ? fmin(floor(from) + 1, to) : TwinsNextJump(twins, from, to);
    const double length = (end - from) * run_dt;
    StepperSetStep(stepper, length, whole, from * run_dt - (double)whole * length);
    Try(StepTo(stepper, whole + 1));
    if (twin == 0 && end < to) twins->cuts++;
    from = end;
  }
  return 0;
}

static int TakeCutStep(Twins *twins, int twin, bool each)
{
  Stepper      *stepper = twins->stepper[twin];
  const int64_t next    = stepper->counts.steps + 1;
  const double  dt      = stepper->method.dt;
  const double  epoch   = stepper->epoch;

  Try(StepWithCuts(twins, twin, Reached(twins, twin) + stepper->method.coarseness, each));
  StepperSetStep(stepper, dt, next, epoch);
  return 0;
}

int TwinsAdvance(Twins *twins, int twin, double step)
{
  Stepper      *stepper = twins->stepper[twin];
  const int64_t last    = (int64_t)(OwnSteps(twins, twin, step) + SAME_COUNT);

  while (stepper->counts.steps < last) {
    const double  end         = (double)twins->origin + (double)last * stepper->method.coarseness;
    const double  jump        = TwinsNextJump(twins, Reached(twins, twin), end);
    const int64_t before_jump = (int64_t)(OwnSteps(twins, twin, jump) + SAME_COUNT);
    if (before_jump == stepper->counts.steps) {
      Try(TakeCutStep(twins, twin, false));
      continue;
    }
    const int fault = StepTo(stepper, before_jump);
    Try(fault == FAULT_SOLVER && twin == 0 ? TakeCutStep(twins, twin, true) : fault);
  }
  return 0;
}

int TwinsCatchUp(Twins *twins, int twin)
{
  const double step = (double)twins->run->counts.steps;

  if (twin > 0 && twins->second_has_stopped) return 0;
  int fault = TwinsAdvance(twins, twin, step);
  if (!fault && step - Reached(twins, twin) > SAME_COUNT) fault = StepWithCuts(twins, twin, step, false);
  if (twin == 0 || fault != FAULT_SOLVER) return fault;
  twins->second_has_stopped = true;
  return 0;
}

/* On this rank's piece. Returns the larger of the two. */
static double OwnDifference(const Stepper *finer, const Stepper *coarser, Difference *difference)
{
  const Domain *coarse = coarser->domain;
  const int     nodes  = TransferNodes(finer->method.order_x);
  double        larger = 0;
  double        moved[FIELDS * TRANSFER_CHUNK];

  for (ptrdiff_t start = 0; start < coarse->count; start += TRANSFER_CHUNK) {
    const ptrdiff_t count = PetscMin(coarse->count - start, (ptrdiff_t)TRANSFER_CHUNK);
    Transfer(finer->domain, finer->fields, nodes, coarse->grid, coarse->first + start, count, moved);
    for (ptrdiff_t i = 0; i < count; i++)
      for (int f = 0; f < FIELDS; f++) {
        const double gap = fabs(moved[FIELDS * i + f] - coarser->fields[FIELDS * (start + i) + f]);
        if (gap <= difference->largest[f]) continue;
        difference->largest[f] = gap;
        if (gap > larger) difference->x = GridPoint(coarse->grid, coarse->first + start + i);
        larger = fmax(larger, gap);
      }
  }
  return larger;
}

int StepperDifference(Stepper *finer, Halo *halo, Stepper *coarser, Difference *difference)
{
  Try(Expose(finer, halo));
  PetscCall(StepperSample(coarser));
  *difference = (Difference){.x = coarser->domain->grid.xmin};
  EventBegin(EVENT_COMPARE);
  const double own = OwnDifference(finer, coarser, difference);
  EventEnd(EVENT_COMPARE);
  PetscCall(DomainMax(finer->domain, FIELDS, difference->largest));
  if (own < fmax(difference->largest[U], difference->largest[RHO])) difference->x = -INFINITY;
  return DomainMax(finer->domain, 1, &difference->x);
}
