#include "simulation/sampler.h"

static const KeyId exact_keys[FIELDS] = {KEY_u_exact, KEY_rho_exact};

static void Merge(void *from, void *into, int *count, MPI_Datatype *type) // NOLINT: MPI fixes the signature
{
  int size;

  MPI_Type_size(*type, &size);
  for (ptrdiff_t k = 0; k < *count; k++) {
    const Reading *other   = (const Reading *)((const char *)from + k * size);
    Reading       *reading = (Reading *)((char *)into + k * size);
    MeasuresMerge(&reading->measures, &other->measures);
    for (int f = 0; f < FIELDS; f++) reading->error[f] = fmax(reading->error[f], other->error[f]);
    reading->error_squared += other->error_squared;
    for (size_t p = 0; p < (size - sizeof *reading) / sizeof(double); p++) reading->probe[p] += other->probe[p];
  }
}

/* Stops at the first point where the formula fails, with an infinite error. */
static int Compare(const Sampler *sampler, int field, double time, Reading *reading)
{
  const Domain *domain = sampler->simulation->stepper->domain;
  const double *state  = sampler->simulation->stepper->fields;

  for (ptrdiff_t i = 0; i < domain->count; i++) {
    double    exact;
    const int fault = FormulaEvaluate(sampler->exact[field], GridPoint(domain->grid, domain->first + i), time, &exact);
    const double error = fault ? INFINITY : fabs(state[FIELDS * i + field] - exact);
    if (error > reading->error[field]) reading->error[field] = error;
    if (field == RHO) reading->error_squared += error * error;
    Try(fault);
  }
  return 0;
}

static int Prepare(Sampler *sampler)
{
  const Case *c = &sampler->simulation->keys;

  sampler->batch = calloc(SAMPLER_BATCH, sampler->size);
  Require(sampler->batch, FAULT_INPUT, "out of memory");
  for (int f = 0; f < FIELDS; f++) {
    if (!CaseValue(c, exact_keys[f])->present) continue;
    Try(FormulaCreate(CaseValue(c, exact_keys[f])->text, FORMULA_OF_X_T, &c->scope, &sampler->exact[f]));
    Try(CaseBlame(c, exact_keys[f], Compare(sampler, f, 0, SamplerAt(sampler, 0))));
  }
  return 0;
}

int SamplerCreate(Simulation *simulation, Sampler *sampler)
{
  const size_t probes = (size_t)CaseInteger(&simulation->keys, probes);

  *sampler = (Sampler){.simulation = simulation,
                       .size       = sizeof(Reading) +
                               (FIELDS * probes + (size_t)simulation->keys.integrands.count) * sizeof(double)};
  MPI_Type_contiguous((int)(sampler->size / sizeof(double)), MPI_DOUBLE, &sampler->type);
  MPI_Type_commit(&sampler->type);
  /* Not commutative, and always on a whole batch: MPI then adds in one order, wherever a reading falls in its batch,
   * and a resumed run's series has the same bits. */
  MPI_Op_create(Merge, false, &sampler->merge);
  Try(IntegralsCreate(&simulation->keys, simulation->stepper, &sampler->integrals));
  return Agree(simulation->comm, Prepare(sampler));
}

void SamplerDestroy(Sampler *sampler)
{
  if (!sampler->simulation) return;
  for (int f = 0; f < FIELDS; f++) FormulaDestroy(&sampler->exact[f]);
  IntegralsDestroy(&sampler->integrals);
  MPI_Op_free(&sampler->merge);
  MPI_Type_free(&sampler->type);
  free(sampler->batch);
  *sampler = (Sampler){0};
}

int SamplerRead(Sampler *sampler)
{
  const Simulation *simulation = sampler->simulation;
  Stepper          *stepper    = simulation->stepper;
  const Verdict    *verdict    = &simulation->estimate.verdict;
  const Value      *probes     = CaseValue(&simulation->keys, KEY_probes);
  const double      time       = SimulationTime(simulation);
  Reading          *reading    = SamplerAt(sampler, sampler->taken++);

  memset(reading, 0, sampler->size);
  reading->step           = (double)stepper->counts.steps;
  reading->iterations     = (double)stepper->counts.iterations;
  reading->energy_added   = stepper->energy_added;
  reading->estimate_share = isnan(verdict->error[U]) ? NAN : verdict->share;
  memcpy(reading->estimate, verdict->error, sizeof reading->estimate);
  memcpy(reading->bound, verdict->bound, sizeof reading->bound);
  if (sampler->exact[U] || sampler->exact[RHO]) PetscCall(StepperSample(stepper));
  PetscCall(StepperProbe(stepper, probes->integer, probes->list, reading->probe));
  Try(IntegralsRead(&sampler->integrals, time, reading->probe + FIELDS * probes->integer));
  /* An exact solution that turns singular later is no reason to stop the run: its error says so. */
  for (int f = 0; f < FIELDS; f++)
    if (sampler->exact[f]) Compare(sampler, f, time, reading);
  PetscCall(StepperMeasure(stepper, &reading->measures));
  return stepper->ops->refine_extremes ? stepper->ops->refine_extremes(stepper, &reading->measures) : 0;
}

int SamplerConfirm(Sampler *sampler)
{
  const Stepper *stepper = sampler->simulation->stepper;
  const int      taken   = sampler->taken;

  while (sampler->taken && SamplerAt(sampler, sampler->taken - 1)->step > (double)stepper->counts.steps)
    sampler->taken--;
  for (int k = 0; k < sampler->taken; k++) {
    Reading *reading = SamplerAt(sampler, k);
    if (reading->step > (double)sampler->committed_step)
      reading->iterations = (double)stepper->iterations_at[(int64_t)reading->step % STEPPER_BATCH];
  }

  sampler->committed_step = stepper->counts.steps;
  return taken - sampler->taken;
}

int SamplerCombine(Sampler *sampler)
{
  const int taken = sampler->taken;

  if (taken)
    MPI_Allreduce(MPI_IN_PLACE, sampler->batch, SAMPLER_BATCH, sampler->type, sampler->merge,
                  sampler->simulation->comm);
  sampler->taken = 0;
  return taken;
}
