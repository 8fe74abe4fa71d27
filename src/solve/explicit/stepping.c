#include "solve/explicit/stepping.h"

/* Steps are planned to this share of the stability limit, since the waves may grow meanwhile. */
static const double PLANNED = 0.9;

/* A correction above LARGE shows that the step was wrong. Below CALM it can wait. Their sum should stay below NOTED. */
static const double LARGE = 1e-3, CALM = 1e-6, NOTED = 1e-2;

/* A step that fails is tried in twice the parts, so many times. More parts than PARTS_MOST are a mistake in dt. */
enum { RETRIES = 6, PARTS_MOST = 100000 };

/* The second twin's dt over the run's. */
static const double COARSEST = 2.25;

/* What the ranks reduce: sums, and then maxima. */
typedef struct {
  Moments moments;
  double  supplied[FIELDS], mass;
  double  minus_least[FIELDS], most[FIELDS], failed;
} Totals;

enum { TOTALS = sizeof(Totals) / sizeof(double), TOTALS_SUMMED = offsetof(Totals, minus_least) / sizeof(double) };

static void Merge(void *from, void *into, int *count, MPI_Datatype *type) // NOLINT: MPI fixes the signature
{
  const double *other = from;
  double       *own   = into;

  (void)type;
  for (int k = 0; k < *count * TOTALS; k++)
    own[k] = k % TOTALS < TOTALS_SUMMED ? own[k] + other[k] : fmax(own[k], other[k]);
}

PetscErrorCode ExplicitDefineTotals(Explicit *e)
{
  PetscCallMPI(MPI_Type_contiguous(TOTALS, MPI_DOUBLE, &e->totals_type));
  PetscCallMPI(MPI_Type_commit(&e->totals_type));
  PetscCallMPI(MPI_Op_create(Merge, true, &e->totals_merge));
  return 0;
}

Keeping ExplicitKeeping(const Method *method)
{
  const Dissipation d = method->dissipation;

  return method->forcing.at || d.damping != 0 ? KEEPS_BUDGET
         : d.viscosity > 0 || d.filter > 0    ? KEEPS_BUDGET_AND_MEAN
                                              : KEEPS_INVARIANTS;
}

/* A bound on the fastest rate. With `alike`, each term counts as it would for whichever of a run and its twins has the
 * largest rate dt, so that all three take their steps in as many parts. */
static double TopRate(const Model *m, double coarseness, bool alike, Ranges ranges)
{
  const double filter = LossTopRate(&m->loss[RHO]), damping = fabs(m->loss[U].centre);
  const double viscosity = LossTopRate(&m->loss[U]) - filter - damping, slow = RateOfWaves(m, ranges) + damping;

  return RateOfFlow(m, ranges) + filter +
         (alike ? slow * COARSEST / coarseness + viscosity * coarseness : slow + viscosity);
}

double ExplicitStableStep(const Method *method, Ranges ranges)
{
  const Model m = MethodModel(method);

  return PLANNED * STABILITY_LIMIT / TopRate(&m, method->coarseness, true, ranges);
}

/* What a pass over the rank's piece does to each stretch. */
typedef struct {
  enum { INVERT, STEP, SAMPLE } task;
  const Correction *correction; /* for what it loads */
  bool              measures;
  double            time, dt;
  Supply            supply;
  Products          products[FIELDS];
} Pass;

static PetscErrorCode Sweep(Explicit *e, Pass *pass, double *from, double *to)
{
  const Windows   windows = e->windows;
  const ptrdiff_t count   = e->domain.count;
  const double   *mean    = e->memory.targets.mean;
  Stages         *s       = &e->stages;

  for (int f = 0; f < FIELDS; f++) pass->products[f] = (Products){.range = {INFINITY, -INFINITY}};
  if (!windows.joined) PetscCall(HaloFields(&e->halo, windows.ghosts, 1, &(Field){from, FIELDS}));
  for (ptrdiff_t w = 0; w < windows.count; w++) {
    const ptrdiff_t first = count * w / windows.count;
    StretchPlace(&s->stretch, first - windows.overlap, first, count * (w + 1) / windows.count, 0);
    StagesLoad(s, from, pass->correction);
    if (pass->task == INVERT) PetscCall(StagesInvert(s));
    if (pass->task == STEP) PetscCall(StagesStep(s, pass->time, pass->dt, mean[RHO], &pass->supply));
    if (pass->measures || pass->task == SAMPLE)
      PetscCall(StagesMeasure(s, mean, pass->measures ? pass->products : NULL));
    if (to) StagesStore(s, pass->task == SAMPLE ? s->u : s->now[U], to);
  }
  return 0;
}

/* The moments become means over the grid. */
static PetscErrorCode Reduce(Explicit *e, const Pass *pass, Totals *t, Ranges *ranges)
{
  *t = (Totals){.mass = SumValue(pass->supply.mass), .failed = e->stages.fault};
  for (int f = 0; f < FIELDS; f++) {
    const Products *p    = &pass->products[f];
    t->moments.first[f]  = SumValue(p->q) / (double)e->domain.grid.nx,
    t->moments.second[f] = SumValue(p->pq) / (double)e->domain.grid.nx;
    t->supplied[f]       = SumValue(pass->supply.energy[f]);
    t->minus_least[f] = -p->range[0], t->most[f] = p->range[1];
  }
  DomainWaitBegin(&e->domain);
  if (e->domain.size > 1)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, t, 1, e->totals_type, e->totals_merge, e->domain.comm));
  DomainWaitEnd(&e->domain);
  for (int f = 0; f < FIELDS; f++) ranges->of[f][0] = -t->minus_least[f], ranges->of[f][1] = t->most[f];
  const int fault = e->stages.fault;
  e->stages.fault = 0;
  return t->failed != 0 ? Agree(e->domain.comm, fault) : 0;
}

static double SizeOf(const Model *m, Ranges ranges)
{
  return fmax(RangeTop(ranges.of[U]), sqrt(m->g) * RangeTop(ranges.of[RHO]));
}

static void ChooseFields(const Stepper *stepper)
{
  Explicit *e = stepper->data;

  e->stages.fields = RangeTop(e->memory.ranges.of[RHO]) == 0 && !stepper->method.forcing.of_rho ? 1 : FIELDS;
}

/* The second pass takes the moments about the means that the first has found. */
PetscErrorCode ExplicitStart(Stepper *stepper, const Profile *profile)
{
  Explicit       *e      = stepper->data;
  ExplicitMemory *memory = &e->memory;
  Totals          totals;

  Try(ProfileToGrid(profile, stepper));
  *memory          = (ExplicitMemory){0};
  e->stages.fields = FIELDS;
  for (int k = 0; k < 2; k++) {
    Pass pass = {.task = k ? SAMPLE : INVERT, .measures = true};
    PetscCall(Sweep(e, &pass, k ? e->state : stepper->fields, k ? NULL : e->state));
    Try(Reduce(e, &pass, &totals, &memory->ranges));
    memory->targets = TargetsOf(&stepper->model, ExplicitKeeping(&stepper->method), memory->targets, totals.moments);
  }
  e->sampled = true;
  e->seen    = (Correction){0};
  return 0;
}

/* Between projections, what is seen is projected all the same. */
PetscErrorCode ExplicitSample(Stepper *stepper)
{
  Explicit *e    = stepper->data;
  Pass      pass = {.task = SAMPLE, .measures = e->memory.since > 0};
  Totals    totals;
  Ranges    ranges;

  if (e->sampled) return 0;
  ChooseFields(stepper);
  PetscCall(Sweep(e, &pass, e->state, stepper->fields));
  e->seen = e->memory.correction;
  if (pass.measures) {
    Try(Reduce(e, &pass, &totals, &ranges));
    e->seen =
        Project(&stepper->model, KEEPS_INVARIANTS, SizeOf(&stepper->model, ranges), totals.moments, &e->memory.targets);
  }
  const Correction c = e->seen;
  for (double *pair = stepper->fields, *end = pair + FIELDS * e->domain.count; pair < end; pair += FIELDS)
    for (int f = 0; f < FIELDS; f++) pair[f] = Corrected(&c, f, pair[f]);
  e->sampled = true;
  return 0;
}

/* Leaves the state alone, and points `result` at the array that has the new one. */
static PetscErrorCode TakeParts(Stepper *stepper, int64_t parts, bool measures, Pass *pass, double ***result)
{
  Explicit *e    = stepper->data;
  double   *from = e->state;

  *pass = (Pass){.task = STEP, .dt = stepper->method.dt / (double)parts};
  for (int64_t part = 0; part < parts; part++) {
    *result          = part % 2 ? &e->third : &stepper->fields;
    pass->correction = part ? NULL : &e->memory.correction;
    pass->measures   = measures && part == parts - 1;
    pass->time       = StepperTime(stepper) + (double)part * pass->dt;
    PetscCall(Sweep(e, pass, from, **result));
    from = **result;
  }
  return 0;
}

/* Projects a step that has been measured. If it is sound, that is remembered. */
static int Conclude(Stepper *stepper, const Pass *pass, bool *sound)
{
  Explicit      *e      = stepper->data;
  const Model   *m      = &stepper->model;
  const Method  *method = &stepper->method;
  const Keeping  keeps  = ExplicitKeeping(method);
  ExplicitMemory next   = e->memory;
  Totals         t;

  Try(Reduce(e, pass, &t, &next.ranges));
  const double supplied = t.supplied[U] + m->g * t.supplied[RHO],
               added    = m->h * (supplied + m->g * next.targets.mean[RHO] * t.mass);
  next.targets.energy += 2 * supplied / (double)method->grid.nx;
  next.correction = Project(m, keeps, SizeOf(m, next.ranges), t.moments, &next.targets);

  /* A twin's corrections are as much larger as its errors. */
  const double total = next.correction.growth + next.since * next.growth;
  const double size  = fabs(total) / pow(method->coarseness, EXPLICIT_ORDER + 1);
  const double rate  = TopRate(m, method->coarseness, false, next.ranges);
  *sound = size <= LARGE && rate * pass->dt <= STABILITY_LIMIT && isfinite(t.moments.second[U] + t.moments.second[RHO]);
  if (!*sound) return 0;

  /* Calm if the rate would stay within the plan, even if it grew twice as fast as it has. */
  const double rise = fmax(rate - TopRate(m, method->coarseness, false, e->memory.ranges), 0) / (next.since + 1);
  const bool   calm = keeps == KEEPS_INVARIANTS && size <= CALM &&
                    (rate + 2 * CALM_STEPS * rise) * pass->dt <= PLANNED * STABILITY_LIMIT;
  next.growth = total / (next.since + 1);
  next.since = 0, next.gap = calm ? CALM_STEPS : 1, next.corrected += size;
  if (next.corrected > NOTED && e->memory.corrected <= NOTED)
    BufferPrint(&stepper->warnings,
                "by t = %.6g keeping the energy has changed the waves by %g%% in all, so the steps are too long to be "
                "accurate; use a smaller dt\n",
                StepperTime(stepper) + method->dt, 100 * NOTED);
  e->memory = next;
  stepper->energy_added += added;
  return 0;
}

PetscErrorCode ExplicitStep(Stepper *stepper)
{
  Explicit    *e    = stepper->data;
  const double dt   = stepper->method.dt,
               rate = TopRate(&stepper->model, stepper->method.coarseness, true, e->memory.ranges);
  const bool due    = e->memory.since + 1 >= e->memory.gap;
  double     parts = fmax(ceil(rate * dt / (PLANNED * STABILITY_LIMIT)), 1), **result = &stepper->fields;
  bool       sound = !due;
  Pass       pass;

  Require(parts <= PARTS_MOST, FAULT_SOLVER,
          "the step from t = %.10g is %.2g times too long to be stable; use dt = %.2g, or scheme conservative",
          StepperTime(stepper), parts, dt / parts);
  ChooseFields(stepper);
  e->sampled = false;
  for (int retry = 0;; retry++, parts *= 2) {
    PetscCall(TakeParts(stepper, (int64_t)parts, due, &pass, &result));
    if (due) Try(Conclude(stepper, &pass, &sound));
    if (sound) break;
    Require(retry < RETRIES, FAULT_SOLVER,
            "the step from t = %.10g is not stable, even in %.0f parts; try a smaller dt", StepperTime(stepper), parts);
  }
  if (parts > 1 && !stepper->counts.extra_parts)
    BufferPrint(&stepper->notes,
                "at t = %.6g dt is too long for an explicit step, so such steps are taken in parts; dt = %.2g would "
                "avoid that\n",
                StepperTime(stepper), dt / parts);
  double *old      = e->state;
  e->state         = *result;
  *result          = old;
  Correction *next = &e->memory.correction;
  if (!due) e->memory.since++, next->growth = e->memory.growth, next->shift[U] = next->shift[RHO] = 0;
  stepper->counts.steps++;
  stepper->counts.extra_parts += (int64_t)parts - 1;
  return 0;
}
