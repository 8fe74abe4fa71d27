#include "solve/explicit/stepping.h"

#include "solve/method/on_grid.h"

/* Steps are planned to this share of the stability limit, since the waves may grow meanwhile. */
static const double PLANNED = 0.9;

/* A projection that scales the waves by more than this shows that the step was wrong. */
static const double LARGE_CORRECTION = 1e-3;

/* One that scales them by less than this could have waited a few steps. */
static const double CALM_CORRECTION = 1e-6;

/* The user is warned when the corrections add up to this. */
static const double NOTABLE_CORRECTIONS = 1e-2;

/* A step that fails is tried again with twice the substeps, so many times. */
enum { RETRIES = 6 };

/* A step that needs more substeps than this is a mistake in dt. */
enum { SUBSTEPS_MOST = 100000 };

Keeping ExplicitKeeping(const Method *method)
{
  if (!MethodIsOpen(method)) return KEEPS_INVARIANTS;
  return method->forcing.at || method->dissipation.damping != 0 ? KEEPS_BUDGET : KEEPS_BUDGET_AND_MEAN;
}

/* Bounds on the rates of the terms, by how they depend on the grid. */
typedef struct {
  double like_inverse_h;         /* the flow and the filter */
  double constant;               /* the waves and damping */
  double like_inverse_h_squared; /* viscosity */
} Rates;

static Rates RatesOf(const Model *m, Ranges ranges)
{
  const double filter  = LossTopRate(&m->loss[RHO]);
  const double damping = fabs(m->loss[U].centre);

  return (Rates){.like_inverse_h         = SystemRateOfFlow(m, ranges) + filter,
                 .constant               = SystemRateOfWaves(m, ranges) + damping,
                 .like_inverse_h_squared = LossTopRate(&m->loss[U]) - filter - damping};
}

/* A bound on the fastest rate. */
static double TopRate(const Model *m, Ranges ranges)
{
  const Rates rates = RatesOf(m, ranges);

  return rates.like_inverse_h + (rates.constant + rates.like_inverse_h_squared);
}

/* The rate that a step is planned for. A run and its twins should take equally many substeps, so each term counts as it
 * does on the grid where its rate times dt is largest: the constant ones on the coarsest, and viscosity on the run's.
 */
static double PlannedRate(const Model *m, double coarseness, Ranges ranges)
{
  const Rates  rates    = RatesOf(m, ranges);
  const double coarsest = TWIN_RATIO_HIGH_ORDER * TWIN_RATIO_HIGH_ORDER;

  return rates.like_inverse_h + (rates.constant * coarsest / coarseness + rates.like_inverse_h_squared * coarseness);
}

double ExplicitStableStep(const Method *method, Ranges ranges)
{
  const Model m = MethodModel(method);

  return PLANNED * STABILITY_LIMIT / PlannedRate(&m, method->coarseness, ranges);
}

/* The state's largest value, with rho weighted as in the energy. */
static double SizeOf(const Model *m, Ranges ranges)
{
  return fmax(RangeTop(ranges.of[U]), sqrt(m->g) * RangeTop(ranges.of[RHO]));
}

/* Where rho is zero and nothing forces it, it stays zero and need not be computed. */
static void ChooseFields(const Stepper *stepper)
{
  Explicit  *scheme    = stepper->data;
  const bool stays_dry = RangeTop(scheme->memory.ranges.of[RHO]) == 0 && !stepper->method.forcing.of_rho;

  scheme->sweeper.stages.fields = stays_dry ? 1 : FIELDS;
}

/* Makes a pass, and takes the targets from what it measures. */
static PetscErrorCode TakeTargets(Stepper *stepper, Task task, double *from, double *to)
{
  Explicit       *scheme = stepper->data;
  ExplicitMemory *memory = &scheme->memory;
  Pass            pass   = {.task = task, .mean = memory->targets.mean, .measures = true};
  Totals          totals;

  PetscCall(SweeperPass(&scheme->sweeper, &pass, from, to));
  Try(SweeperReduce(&scheme->sweeper, &pass, &totals));
  memory->ranges  = totals.ranges;
  memory->targets = TargetsOf(&stepper->model, ExplicitKeeping(&stepper->method), memory->targets, totals.moments);
  return 0;
}

PetscErrorCode ExplicitStart(Stepper *stepper, const Profile *profile)
{
  Explicit *scheme = stepper->data;

  Try(ProfileToGrid(profile, stepper));
  scheme->memory                = (ExplicitMemory){0};
  scheme->sweeper.stages.fields = FIELDS;
  stepper->corrected            = 0;
  memset(stepper->largest_change, 0, sizeof stepper->largest_change);
  Try(TakeTargets(stepper, TASK_FIND_M, stepper->fields, scheme->state));
  /* Now that the means are known, moments about them lose no digits. */
  Try(TakeTargets(stepper, TASK_FIND_U, scheme->state, NULL));
  scheme->sampled           = true;
  scheme->sample_correction = (Correction){0};
  return 0;
}

/* A state between two projections is projected for the reader, though the steps go on from it as it is. */
PetscErrorCode ExplicitSample(Stepper *stepper)
{
  Explicit       *scheme      = stepper->data;
  ExplicitMemory *memory      = &scheme->memory;
  const bool      unprojected = memory->steps_since_projection > 0;
  Pass            pass        = {.task = TASK_FIND_U, .mean = memory->targets.mean, .measures = unprojected};
  Correction      correction  = memory->pending;

  if (scheme->sampled) return 0;
  ChooseFields(stepper);
  PetscCall(SweeperPass(&scheme->sweeper, &pass, scheme->state, stepper->fields));
  if (unprojected) {
    Totals totals;
    Try(SweeperReduce(&scheme->sweeper, &pass, &totals));
    const double size = SizeOf(&stepper->model, totals.ranges);
    correction        = Project(&stepper->model, KEEPS_INVARIANTS, size, totals.moments, &memory->targets);
  }
  double *const end = stepper->fields + FIELDS * scheme->domain.count;
  for (double *pair = stepper->fields; pair < end; pair += FIELDS)
    for (int f = 0; f < FIELDS; f++) pair[f] = Corrected(&correction, f, pair[f]);
  scheme->sample_correction = correction;
  scheme->sampled           = true;
  return 0;
}

/* The array that substep number `index` writes. The state itself stays, in case the step must be taken again. */
static double **ArrayOfSubstep(Stepper *stepper, int64_t index)
{
  Explicit *scheme = stepper->data;

  return index % 2 ? &scheme->scratch : &stepper->fields;
}

static PetscErrorCode TakeSubsteps(Stepper *stepper, int64_t substeps, bool measures, Pass *pass)
{
  Explicit *scheme = stepper->data;
  double   *from   = scheme->state;

  *pass = (Pass){.task = TASK_STEP, .mean = scheme->memory.targets.mean, .dt = stepper->method.dt / (double)substeps};
  for (int64_t k = 0; k < substeps; k++) {
    double *to       = *ArrayOfSubstep(stepper, k);
    pass->correction = k == 0 ? &scheme->memory.pending : NULL;
    pass->measures   = measures && k == substeps - 1;
    pass->time       = StepperTime(stepper) + (double)k * pass->dt;
    PetscCall(SweeperPass(&scheme->sweeper, pass, from, to));
    from = to;
  }
  return 0;
}

/* Whether the next projection can wait: this one was small, and the steps would stay within the plan even if the rate
 * grew twice as fast as it has. */
static bool IsCalm(const Stepper *stepper, double correction, Ranges ranges, double dt)
{
  const Explicit *scheme      = stepper->data;
  const double    rate        = TopRate(&stepper->model, ranges);
  const double    rate_before = TopRate(&stepper->model, scheme->memory.ranges);
  const double    rise_a_step = fmax(rate - rate_before, 0) / (scheme->memory.steps_since_projection + 1);

  return ExplicitKeeping(&stepper->method) == KEEPS_INVARIANTS && correction <= CALM_CORRECTION &&
         (rate + 2 * CALM_STEPS * rise_a_step) * dt <= PLANNED * STABILITY_LIMIT;
}

static void WarnOfCorrections(Stepper *stepper)
{
  BufferPrint(&stepper->warnings,
              "by t = %.6g keeping the energy has changed the waves by %g%% in all, so the steps are too long to be "
              "accurate; use a smaller dt\n",
              StepperTime(stepper) + stepper->method.dt, 100 * NOTABLE_CORRECTIONS);
}

/* Where a forcing takes the waves through rest, a small error in the budget is a large change to them. */
static void NoteChange(Stepper *stepper, double growth, Ranges ranges)
{
  for (int f = 0; f < FIELDS; f++) {
    const double change        = fabs(growth) * (ranges.of[f][1] - ranges.of[f][0]);
    stepper->largest_change[f] = fmax(stepper->largest_change[f], change);
  }
}

/* Finds the projection of a step that has been measured. Only if the step is sound does anything change. */
static int ProjectStep(Stepper *stepper, const Pass *pass, bool *sound)
{
  Explicit      *scheme = stepper->data;
  const Model   *m      = &stepper->model;
  const Method  *method = &stepper->method;
  ExplicitMemory next   = scheme->memory;
  Totals         totals;

  Try(SweeperReduce(&scheme->sweeper, pass, &totals));
  const double to_waves = totals.supplied[U] + m->g * totals.supplied[RHO];
  const double added    = m->h * (to_waves + m->g * next.targets.mean[RHO] * totals.supplied_mass);
  next.targets.energy += 2 * to_waves / (double)method->grid.nx;
  next.ranges  = totals.ranges;
  next.pending = Project(m, ExplicitKeeping(method), SizeOf(m, next.ranges), totals.moments, &next.targets);

  /* A twin's corrections are as much larger as its errors, so they are scaled back to the run's step. */
  const double growth     = next.pending.growth + next.steps_since_projection * next.growth;
  const double correction = fabs(growth) / pow(method->coarseness, EXPLICIT_ORDER + 1);
  const bool   stable     = TopRate(m, next.ranges) * pass->dt <= STABILITY_LIMIT;
  const bool   finite     = isfinite(totals.moments.second[U] + totals.moments.second[RHO]);
  *sound                  = correction <= LARGE_CORRECTION && stable && finite;
  if (!*sound) return 0;

  next.growth                    = growth / (next.steps_since_projection + 1);
  next.steps_since_projection    = 0;
  next.steps_between_projections = IsCalm(stepper, correction, next.ranges, pass->dt) ? CALM_STEPS : 1;
  const bool was_notable         = stepper->corrected > NOTABLE_CORRECTIONS;
  stepper->corrected += correction;
  if (stepper->corrected > NOTABLE_CORRECTIONS && !was_notable) WarnOfCorrections(stepper);
  if (MethodIsOpen(method)) NoteChange(stepper, growth, next.ranges);
  scheme->memory = next;
  stepper->energy_added += added;
  return 0;
}

/* Takes a step and projects it, with twice the substeps each time that it is not sound. */
static PetscErrorCode StepAndProject(Stepper *stepper, int64_t *substeps)
{
  for (int retry = 0;; retry++) {
    Pass pass;
    bool sound;
    PetscCall(TakeSubsteps(stepper, *substeps, true, &pass));
    Try(ProjectStep(stepper, &pass, &sound));
    if (sound) return 0;
    Require(retry < RETRIES, FAULT_SOLVER,
            "the step from t = %.10g is not stable, even in %lld parts; try a smaller dt", StepperTime(stepper),
            (long long)*substeps);
    *substeps *= 2;
  }
}

/* Takes a step between projections, which reuses the last growth factor with no shift. */
static PetscErrorCode StepCalmly(Stepper *stepper, int64_t substeps)
{
  ExplicitMemory *memory = &((Explicit *)stepper->data)->memory;
  Pass            pass;

  PetscCall(TakeSubsteps(stepper, substeps, false, &pass));
  memory->steps_since_projection++;
  memory->pending.growth     = memory->growth;
  memory->pending.shift[U]   = 0;
  memory->pending.shift[RHO] = 0;
  return 0;
}

PetscErrorCode ExplicitStep(Stepper *stepper)
{
  Explicit             *scheme         = stepper->data;
  const ExplicitMemory *memory         = &scheme->memory;
  const double          dt             = stepper->method.dt;
  const double          rate           = PlannedRate(&stepper->model, stepper->method.coarseness, memory->ranges);
  const double          needed         = fmax(ceil(rate * dt / (PLANNED * STABILITY_LIMIT)), 1);
  const bool            projection_due = memory->steps_since_projection + 1 >= memory->steps_between_projections;

  Require(needed <= SUBSTEPS_MOST, FAULT_SOLVER,
          "the step from t = %.10g is %.2g times too long to be stable; use dt = %.2g, or scheme conservative",
          StepperTime(stepper), needed, dt / needed);
  int64_t substeps = (int64_t)needed;
  ChooseFields(stepper);
  scheme->sampled = false;
  Try(projection_due ? StepAndProject(stepper, &substeps) : StepCalmly(stepper, substeps));

  double **result = ArrayOfSubstep(stepper, substeps - 1);
  double  *old    = scheme->state;
  scheme->state   = *result;
  *result         = old;
  StepperCountSubsteps(stepper, substeps, "dt is too long for an explicit step, so");
  return 0;
}
