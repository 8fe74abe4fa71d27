#include "accuracy/estimate.h"

#include "grid/transfer.h"
#include "solve/method/on_grid.h"

/* Comparisons are a share of the run so far apart, and at most so many steps, which keeps their cost near 3%. */
enum { GAPS_SO_FAR = 8, LONGEST_GAP = 27 };

/* The energy's sums and steps lose at most about this share of it to rounding, times the root of the steps. */
static const double ROUNDED_ENERGY = 1e-14;

static const Verdict NO_VERDICT = {{NAN, NAN}, NAN, NAN, NAN, CAUSE_NO_TWINS};

int64_t EstimatePeriod(const Method *method)
{
  Method twin = *method;

  MethodOps(method)->coarsen(&twin);
  return twin.coarseness == TWIN_RATIO_LOW_ORDER ? 4 : 9; /* the least whole multiple of the ratio's square */
}

int EstimateEnd(Estimate *e, const char *reason)
{
  if (reason) BufferPrint(e->notes, "no error estimate%s: %s\n", e->compared ? " from here on" : "", reason);
  if (reason && !isnan(e->verdict.error[U])) e->verdict = NO_VERDICT;
  if (reason && !e->compared) e->accurate_until = NAN;
  e->state = TWINS_NONE;
  for (int k = 0; k < TWINS; k++) PetscCall(HaloDestroy(&e->halo[k]));
  for (int k = TWINS - 1; k >= 0; k--) PetscCall(StepperDestroy(&e->twin[k]));
  return 0;
}

int EstimateCreate(Stepper *run, bool wanted, double target, double t_end, Buffer *notes, Estimate *e)
{
  *e = (Estimate){.run = run, .notes = notes, .target = target, .verdict = NO_VERDICT, .accurate_until = NAN};
  for (int k = 0; k < TWINS && wanted; k++) {
    const Stepper *finer  = k ? e->twin[0] : run;
    Method         method = finer->method;
    run->ops->coarsen(&method);
    method.dt     = run->method.dt * method.coarseness; /* rounded once, as in Seed */
    method.beside = finer->domain, method.leader = &run->counts;
    if (finer->domain->least < TRANSFER_GHOSTS || method.grid.nx / run->domain->size < 2 * method.order_x + 3)
      return EstimateEnd(e, "there are too few points on each rank for coarser twins");
    const int fault = StepperCreate(run->domain->comm, &method, &e->twin[k]);
    if (fault) return fault > FAULT_BASE ? EstimateEnd(e, FaultMessage()) : fault;
    PetscCall(HaloCreate(finer->domain, (ptrdiff_t)FIELDS * TRANSFER_GHOSTS, &e->halo[k]));
  }
  return wanted ? ForcingScanCreate(run->domain->comm, &run->method, t_end, &e->scan) : 0;
}

/* The grid that is next finer than twin k, with its fields and their ghost points up to date. */
static int Finer(Estimate *e, int k, Stepper **finer)
{
  *finer = k ? e->twin[0] : e->run;
  PetscCall(StepperSample(*finer));
  return HaloFields(&e->halo[k], TRANSFER_GHOSTS, 1, &(Field){(*finer)->fields, FIELDS});
}

static int Seed(Estimate *e, const Profile *given)
{
  Measures measures;

  for (int k = 0; k < TWINS; k++) {
    Stepper *finer, *twin = e->twin[k];
    Try(Finer(e, k, &finer));
    const Profile fields = {.domain = finer->domain, .fields = finer->fields, .source = finer};
    StepperSetStep(twin, e->run->method.dt * twin->method.coarseness,
                   llround((double)e->run->counts.steps / twin->method.coarseness), 0);
    const int fault = StepperStart(twin, given && given->at ? given : &fields);
    if (fault) return fault > FAULT_BASE ? EstimateEnd(e, "a coarser twin could not start") : fault;
  }
  PetscCall(StepperMeasureAll(e->run, &measures));
  e->energy  = MeasuresInvariants(&measures, &e->run->model, e->run->method.grid.nx).energy - e->run->energy_added;
  e->ranges  = MeasuresRanges(&measures);
  e->state   = TWINS_FOLLOWING;
  e->started = e->compared = e->run->counts.steps;
  return 0;
}

int EstimateStart(Estimate *e, const Profile *profile, const double earlier[FIELDS])
{
  if (!e->twin[0]) return 0;
  e->evidence = (Evidence){.earlier = {earlier[U], earlier[RHO]}, .unseen[CAUSE_TILTED_DATA][U] = e->run->data_error};
  e->verdict  = (Verdict){{earlier[U], earlier[RHO]}, fmax(earlier[U], earlier[RHO]), 0, 0, CAUSE_STEPS};
  e->state    = TWINS_WAITING;
  if (isnan(e->accurate_until)) e->accurate_until = 0;
  memset(e->scan.sum, 0, sizeof e->scan.sum);
  return profile && e->run->counts.steps % EstimatePeriod(&e->run->method) == 0 ? Seed(e, profile) : 0;
}

int64_t EstimateDue(const Estimate *e)
{
  if (e->state == TWINS_NONE) return INT64_MAX;
  const int64_t period = EstimatePeriod(&e->run->method), step = e->run->counts.steps;
  if (e->state == TWINS_WAITING) return (step + period - 1) / period * period;
  return (e->compared + PetscMax(PetscMin((e->compared - e->started) / GAPS_SO_FAR, LONGEST_GAP), period)) / period *
         period;
}

/* Under -log_view, the twins' steps have a stage of their own. */
static int CatchUp(Stepper *twin, const Stepper *run)
{
  const double  steps = (double)run->counts.steps / twin->method.coarseness, dt = twin->method.dt;
  const int64_t whole = (int64_t)(steps + 0.01); /* the rest is in ninths or quarters */
  PetscLogStage stage;

  PetscCall(PetscLogStageGetId("Twin", &stage));
  if (stage < 0) PetscCall(PetscLogStageRegister("Twin", &stage));
  PetscCall(PetscLogStagePush(stage));
  int fault = StepperAdvance(twin, whole);
  if (!fault && steps - (double)whole > 0.01) {
    const double rest = (steps - (double)whole) * dt;
    StepperSetStep(twin, rest, whole, (double)whole * (dt - rest));
    fault = StepperAdvance(twin, whole + 1);
  }
  twin->notes.length = twin->warnings.length = 0;
  PetscCall(PetscLogStagePop());
  return fault;
}

/* Raises `largest` to the difference between twin k and the next finer grid, at the twin's points. */
static int Compare(Estimate *e, int k, double largest[FIELDS])
{
  Stepper      *finer, *twin = e->twin[k];
  const Domain *coarse = twin->domain;
  double        moved[FIELDS * TRANSFER_CHUNK];

  Try(Finer(e, k, &finer));
  PetscCall(StepperSample(twin));
  for (ptrdiff_t start = 0; start < coarse->count; start += TRANSFER_CHUNK) {
    const ptrdiff_t n = PetscMin(coarse->count - start, (ptrdiff_t)TRANSFER_CHUNK);
    Transfer(finer->domain, finer->fields, TransferNodes(finer->method.order_x), coarse->grid, coarse->first + start, n,
             moved);
    for (ptrdiff_t i = 0; i < FIELDS * n; i += FIELDS)
      for (int f = 0; f < FIELDS; f++)
        largest[f] = PetscMax(largest[f], fabs(moved[i + f] - twin->fields[FIELDS * start + i + f]));
  }
  return DomainMax(finer->domain, FIELDS, largest);
}

/* Adds the ripples, the sizes and the drift to the evidence. */
static int Measure(Estimate *e)
{
  const Stepper *run  = e->run;
  Evidence      *seen = &e->evidence;
  Measures       own, twins;
  double         amplitude[FIELDS];

  PetscCall(StepperMeasureAll(e->run, &own));
  PetscCall(StepperMeasureAll(e->twin[0], &twins));
  const Ranges ranges = MeasuresRanges(&own);
  RangesAmplitudes(ranges, run->model.g, amplitude);
  for (int f = 0; f < FIELDS; f++) {
    e->ranges.of[f][0]    = fmin(e->ranges.of[f][0], ranges.of[f][0]);
    e->ranges.of[f][1]    = fmax(e->ranges.of[f][1], ranges.of[f][1]);
    seen->size[f]         = RangeTop(e->ranges.of[f]);
    seen->amplitude[f]    = fmax(seen->amplitude[f], amplitude[f]);
    seen->ripple[f]       = fmax(seen->ripple[f], own.peak[PEAK_RIPPLE_U + f].value);
    seen->twins_ripple[f] = fmax(seen->twins_ripple[f], twins.peak[PEAK_RIPPLE_U + f].value);
  }
  const Invariants now   = MeasuresInvariants(&own, &run->model, run->method.grid.nx);
  const double     still = run->model.g * now.mass * now.mass / 2 / (run->method.grid.xmax - run->method.grid.xmin);
  const double     top = fmax(now.energy, e->energy) + fabs(run->energy_added), steps = (double)run->counts.steps;
  const double moved = SystemBudgetGap(now.energy, run->energy_added, e->energy) - ROUNDED_ENERGY * sqrt(steps) * top;
  if (moved > 0) seen->drift = fmax(seen->drift, moved / fmax(top - still, moved));
  return 0;
}

/* (1 - d^2/dx^2)^-1 smooths the forcing of u, to at most half its integral. */
static void ScanForcing(Estimate *e)
{
  const Stepper   *run  = e->run;
  const Quadrature rule = run->ops->quadrature(&run->method);
  const Unseen    *in_x = &e->scan.in_x;

  for (int64_t step = e->compared, period = EstimatePeriod(&run->method); step < run->counts.steps; step += period)
    ForcingScanSteps(&e->scan, rule, (double)step * run->method.dt, run->method.dt,
                     PetscMin(period, run->counts.steps - step), e->evidence.unseen[CAUSE_FORCING_IN_T]);
  if (e->scan.jumps && e->evidence.jump == 0) e->evidence.jump = e->scan.jump[0];
  e->evidence.unseen[CAUSE_FORCING_IN_X][U]   = StepperTime(run) * fmin(in_x->largest[U], in_x->integral[U] / 2);
  e->evidence.unseen[CAUSE_FORCING_IN_X][RHO] = StepperTime(run) * in_x->largest[RHO];
}

/* Steps that are taken in parts change the ratio of the steps' true lengths. */
static Resolution ResolutionOf(const Estimate *e)
{
  const Stepper *run = e->run, *twin = e->twin[0];
  const Method  *own = &run->method;
  const double   q = twin->method.coarseness, steps = (double)run->counts.steps, planned = pow(q, own->order_t);
  const double   longer =
      (steps + (double)run->counts.extra_substeps) / (steps / q + (double)twin->counts.extra_substeps);
  Resolution r = {.q = q, .gain_t = pow(longer, own->order_t), .h = run->model.h, .steps = steps - (double)e->started};

  r.gain_x      = run->ops->on_grid ? pow(q, own->order_x) : r.gain_t;
  r.least       = (planned - 1) / fabs(r.gain_t - 1) / (fmax(r.gain_x, planned) - 1);
  r.gain_tol    = twin->method.tolerance / own->tolerance / q;
  r.impulse     = StepperTime(run) < e->scan.onset ? e->scan.top * own->dt : 0;
  r.step_error  = run->ops->step_error(own, SystemWaveSpeed(own->coefficients, e->ranges));
  r.solve_error = r.step_error > 0 ? own->tolerance * r.step_error / run->ops->step_error(own, 1) : 0;
  return r;
}

int EstimateRenew(Estimate *e)
{
  const int64_t step = e->run->counts.steps;
  const bool    due  = step % EstimatePeriod(&e->run->method) == 0;

  if (e->state == TWINS_WAITING && due) return Seed(e, NULL);
  if (e->state != TWINS_FOLLOWING || step == e->compared) return 0;
  for (int k = 0; k < TWINS; k++) {
    const int fault = CatchUp(e->twin[k], e->run);
    if (fault && fault < FAULT_BASE) return fault;
    if (fault) e->verdict = (Verdict){{NAN, NAN}, INFINITY, INFINITY, 0, CAUSE_NO_CONVERGENCE}, e->compared = step;
    if (fault) return EstimateEnd(e, "a coarser twin could not take a step");
    EventBegin(EVENT_COMPARE);
    Try(Compare(e, k, k ? e->evidence.d2 : e->evidence.d1));
    EventEnd(EVENT_COMPARE);
  }
  Try(Measure(e));
  if (e->scan.forcing.at) ScanForcing(e);
  const Verdict verdict = VerdictOn(&e->evidence, ResolutionOf(e));
  const bool    known   = !isnan(verdict.error[U]);
  if (verdict.size > e->verdict.size) e->risen = StepperTime(e->run);
  e->verdict = verdict, e->compared = step;
  if (known) memcpy(e->evidence.claimed, e->verdict.error, sizeof e->verdict.error);
  if (known && (e->target ? SAFETY * e->verdict.size <= e->target : e->verdict.share <= NOTABLE))
    e->accurate_until = StepperTime(e->run);
  if (!known && (e->verdict.share >= SATURATED || !due)) return EstimateEnd(e, NULL);
  if (!due) e->state = TWINS_WAITING, e->evidence = (Evidence){.earlier = {e->verdict.error[U], e->verdict.error[RHO]}};
  return 0;
}

void EstimateCountInitialData(Estimate *e, const Unseen *unseen)
{
  if (!e->twin[0]) return;
  memcpy(e->evidence.unseen[CAUSE_INITIAL_DATA], unseen->largest, sizeof unseen->largest);
  e->data_x = unseen->x;
}

void EstimateMarkWarned(Estimate *e)
{
  e->warned = true;
}

void EstimateForgetTwins(Estimate *e)
{
  e->state = TWINS_NONE;
}

void EstimateDivideSteps(Estimate *e, int64_t factor)
{
  for (int k = 0; k < EstimateTwins(e); k++)
    StepperSetStep(e->twin[k], e->twin[k]->method.dt, factor * e->twin[k]->counts.steps, 0);
  e->started *= factor;
  e->compared *= factor;
}

/* The addresses of both entries of a pair. */
#define BOTH(pair) &(pair)[0], &(pair)[1]

void EstimateSnapshot(Estimate *e, Snapshot *snapshot)
{
  Evidence     *seen       = &e->evidence;
  double *const evidence[] = {BOTH(seen->d1),
                              BOTH(seen->d2),
                              BOTH(seen->ripple),
                              BOTH(seen->twins_ripple),
                              BOTH(seen->amplitude),
                              BOTH(seen->size),
                              BOTH(seen->unseen[CAUSE_INITIAL_DATA]),
                              BOTH(seen->unseen[CAUSE_FORCING_IN_X]),
                              BOTH(seen->unseen[CAUSE_FORCING_IN_T]),
                              BOTH(seen->unseen[CAUSE_TILTED_DATA]),
                              BOTH(seen->earlier),
                              BOTH(seen->claimed),
                              &seen->drift,
                              &seen->jump,
                              BOTH(e->ranges.of[U]),
                              BOTH(e->ranges.of[RHO]),
                              &e->energy,
                              &e->data_x,
                              &e->accurate_until,
                              &e->risen,
                              BOTH(e->verdict.error),
                              &e->verdict.size,
                              &e->verdict.share,
                              &e->verdict.order};
  double       *forcing[LINES * FIELDS + 1];
  int           count = 0;

  for (int line = 0; line < LINES; line++)
    for (int f = 0; f < FIELDS; f++) forcing[count++] = &e->scan.sum[line][f];
  forcing[count++] = &e->scan.top;
  SnapshotAddInteger(snapshot, "twins_state", &e->state);
  SnapshotAddInteger(snapshot, "twins_started", &e->started);
  SnapshotAddInteger(snapshot, "twins_compared", &e->compared);
  SnapshotAddInteger(snapshot, "twins_warned", &e->warned);
  SnapshotAddList(snapshot, "twins_evidence", COUNT(evidence), evidence);
  SnapshotAddInteger(snapshot, "twins_cause", &e->verdict.cause);
  SnapshotAddList(snapshot, "twins_forcing", count, forcing);
}
