#include "solve/explicit/stepping.h"

#include "solve/method/on_grid.h"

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
  return method->forcing.at || MethodHasTerms(method) || method->dissipation.damping != 0 ? KEEPS_BUDGET
                                                                                          : KEEPS_BUDGET_AND_MEAN;
}

static Rates RatesOf(Explicit *scheme, Ranges ranges)
{
  bool is_kept = true;

  for (int f = 0; f < FIELDS; f++)
    for (int end = 0; end < 2; end++) is_kept &= ranges.of[f][end] == scheme->rated.of[f][end];
  if (!is_kept) scheme->rates = StabilityRates(&scheme->stability, ranges);
  scheme->rated = ranges;
  return scheme->rates;
}

/* The state's largest value, with rho weighted as in the energy. */
static double SizeOf(const Model *m, Ranges ranges)
{
  return fmax(RangeTop(ranges.of[U]), sqrt(m->g) * RangeTop(ranges.of[RHO]));
}

/* Where rho is zero and nothing forces it, it stays zero and need not be computed. */
static void ChooseFields(const Stepper *stepper)
{
  Explicit  *scheme            = stepper->data;
  const bool is_fed            = stepper->method.forcing.program[RHO] || stepper->method.terms[RHO];
  const bool stays_without_rho = RangeTop(scheme->memory.ranges.of[RHO]) == 0 && !is_fed;

  scheme->sweeper.stages.fields = stays_without_rho ? 1 : FIELDS;
}

/* Makes a pass, and takes the targets from what it measures. */
static PetscErrorCode TakeTargets(Stepper *stepper, Task task, double *from, double *to)
{
  Explicit       *scheme = stepper->data;
  ExplicitMemory *memory = &scheme->memory;
  const double    size   = SizeOf(&stepper->model, memory->ranges);
  Pass            pass   = {.task = task, .mean = memory->targets.mean, .measures = true, .size = size};
  Totals          totals;

  PetscCall(SweeperPass(&scheme->sweeper, &pass, from, to));
  Try(SweeperReduce(&scheme->sweeper, &pass, &totals));
  memory->ranges        = totals.ranges;
  memory->rate_of_terms = DriveRate(&stepper->model, totals.sensitivity, totals.ranges);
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
  Try(TakeTargets(stepper, TASK_FIND_M, stepper->fields, scheme->state));
  /* Now that the means are known, moments about them lose no digits. */
  Try(TakeTargets(stepper, TASK_FIND_U, scheme->state, NULL));
  /* The run's first frame is the data itself. A twin's u comes from its m, as it would after a checkpoint. */
  scheme->sampled           = !stepper->method.leader;
  scheme->sample_correction = (Correction){0};
  return 0;
}

static void CorrectPairs(Correction correction, ptrdiff_t count, double *restrict pairs)
{
  for (ptrdiff_t i = 0; i < count; i++)
    for (int f = 0; f < FIELDS; f++) pairs[FIELDS * i + f] = Corrected(&correction, f, pairs[FIELDS * i + f]);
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
  CorrectPairs(correction, scheme->domain.count, stepper->fields);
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

  *pass = (Pass){.task = TASK_STEP,
                 .mean = scheme->memory.targets.mean,
                 .size = SizeOf(&stepper->model, scheme->memory.ranges),
                 .dt   = stepper->method.dt / (double)substeps};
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

/* Whether the next projection can wait: this one was small, and the steps would stay stable even if the rate
 * grew twice as fast as it has. */
static bool IsCalm(const Stepper *stepper, double correction, double rate_before, double rate, double dt)
{
  const Explicit *scheme      = stepper->data;
  const double    rise_a_step = fmax(rate - rate_before, 0) / (scheme->memory.steps_since_projection + 1);

  return ExplicitKeeping(&stepper->method) == KEEPS_INVARIANTS && correction <= CALM_CORRECTION &&
         (rate + 2 * CALM_STEPS * rise_a_step) * dt <= STABILITY_LIMIT;
}

static void WarnOfCorrections(Stepper *stepper)
{
  BufferPrint(&stepper->warnings,
              "by t = %.6g keeping the energy has changed the waves by %g%% in all, so the steps are too long to be "
              "accurate; use a smaller dt\n",
              StepperTime(stepper) + stepper->method.dt, 100 * NOTABLE_CORRECTIONS);
}

/* Finds the projection of a step that has been measured. Only if the step is sound does anything change. */
static int ProjectStep(Stepper *stepper, const Pass *pass, bool *finite, bool *sound)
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
  next.ranges        = totals.ranges;
  next.rate_of_terms = DriveRate(m, totals.sensitivity, totals.ranges);
  next.pending       = Project(m, ExplicitKeeping(method), SizeOf(m, next.ranges), totals.moments, &next.targets);

  /* A twin's corrections are as much larger as its errors, so they are scaled back to the run's step. */
  const double growth      = next.pending.growth + next.steps_since_projection * next.growth;
  const double correction  = fabs(growth) / pow(method->coarseness, EXPLICIT_ORDER + 1);
  const double rate_before = RatesOf(scheme, scheme->memory.ranges).own;
  const double rate        = RatesOf(scheme, next.ranges).own + next.rate_of_terms;
  *finite                  = isfinite(totals.moments.second[U] + totals.moments.second[RHO] + added);
  *sound                   = correction <= LARGE_CORRECTION && rate * pass->dt <= STABILITY_LIMIT && *finite;
  if (!*sound) return 0;

  next.growth                    = growth / (next.steps_since_projection + 1);
  next.steps_since_projection    = 0;
  next.steps_between_projections = IsCalm(stepper, correction, rate_before, rate, pass->dt) ? CALM_STEPS : 1;
  const bool was_notable         = stepper->corrected > NOTABLE_CORRECTIONS;
  stepper->corrected += correction;
  if (stepper->corrected > NOTABLE_CORRECTIONS && !was_notable) WarnOfCorrections(stepper);
  scheme->memory = next;
  stepper->energy_added += added;
  return 0;
}

/* The stages evaluate the forcing an array at a time. A point at a time, it says where it is not finite. */
static int CheckForcing(const Stepper *stepper, int64_t substeps)
{
  const Domain *domain = stepper->domain;
  const double  dt     = stepper->method.dt / (double)substeps;
  double        unused[FIELDS];

  for (int64_t k = 0; k < substeps; k++)
    for (int stage = 0; stage < EXPLICIT_STAGES; stage++) {
      const double time = TimeWithin(StepperTime(stepper) + (double)k * dt, dt, StageTime(stage));
      Try(ForcingFill(&stepper->method.forcing, domain->grid, domain->first, domain->count, time,
                      (ForcingTarget){{unused + U, unused + RHO}, 0}));
    }
  return 0;
}

static int RefuseStep(const Stepper *stepper, int64_t substeps, bool finite)
{
  const bool is_filtered = stepper->method.dissipation.filter > 0;

  Require(
      !MethodHasTerms(&stepper->method), FAULT_SOLVER,
      "the step from t = %.10g is not %s, even in %lld substeps: terms_u or terms_rho %s. If ripples grew on the grid "
      "first, try %s. If a shock formed, viscosity smooths it, but changes the equations",
      StepperTime(stepper), finite ? "stable" : "finite", (long long)substeps,
      finite ? "is too stiff, or makes the solution blow up" : "has no value there, or makes the solution blow up",
      is_filtered ? "a larger nx" : "filter 1");
  return Fail(FAULT_SOLVER, "the step from t = %.10g is not stable, even in %lld substeps; try a smaller dt",
              StepperTime(stepper), (long long)substeps);
}

/* Takes a step and projects it, with twice the substeps each time that it is not sound. */
static PetscErrorCode StepAndProject(Stepper *stepper, int64_t *substeps)
{
  for (int retry = 0;; retry++) {
    Pass pass;
    bool finite, sound;
    PetscCall(TakeSubsteps(stepper, *substeps, true, &pass));
    Try(ProjectStep(stepper, &pass, &finite, &sound));
    if (sound) return 0;
    if (!finite && stepper->method.forcing.at) Try(Agree(stepper->domain->comm, CheckForcing(stepper, *substeps)));
    if (retry == RETRIES || *substeps > SUBSTEPS_MOST) return RefuseStep(stepper, *substeps, finite);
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
  Explicit             *scheme = stepper->data;
  const ExplicitMemory *memory = &scheme->memory;
  const double          dt     = stepper->method.dt;
  const double          planned =
      StabilitySubsteps(&scheme->stability, RatesOf(scheme, memory->ranges), memory->rate_of_terms, dt);
  const double needed         = fmax(ceil(planned), 1);
  const bool   projection_due = memory->steps_since_projection + 1 >= memory->steps_between_projections;

  Require(needed <= SUBSTEPS_MOST, FAULT_SOLVER,
          "the step from t = %.10g is %.2g times too long to be stable; use dt = %.2g, or %s", StepperTime(stepper),
          needed, dt / needed,
          MethodHasTerms(&stepper->method)
              ? "see whether terms_u or terms_rho is too stiff, or makes the solution blow up"
              : "scheme conservative");
  int64_t substeps = (int64_t)needed;
  ChooseFields(stepper);
  scheme->sampled = false;
  Try(projection_due ? StepAndProject(stepper, &substeps) : StepCalmly(stepper, substeps));

  double **result       = ArrayOfSubstep(stepper, substeps - 1);
  double  *old          = scheme->state;
  scheme->state         = *result;
  *result               = old;
  const bool as_planned = (double)substeps == needed;
  StepperCountSubsteps(stepper, substeps, "dt is too long for an explicit step, so",
                       dt / (as_planned ? planned : (double)substeps));
  return 0;
}
