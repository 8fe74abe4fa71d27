#include "run/gauge.h"

#include "model/interpolate.h"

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
static int Compare(const Gauge *gauge, int field, double time, Reading *reading)
{
  const Domain *domain = StepperDomain(gauge->simulation->stepper);
  const double *state  = StepperState(gauge->simulation->stepper);

  for (ptrdiff_t i = 0; i < domain->count; i++) {
    double       exact;
    const int    fault = FormulaEvaluate(gauge->exact[field], GridPoint(domain->grid, domain->first + i), time, &exact);
    const double error = fault ? INFINITY : fabs(state[FIELDS * i + field] - exact);
    if (error > reading->error[field]) reading->error[field] = error;
    if (field == RHO) reading->error_squared += error * error;
    Try(fault);
  }
  return 0;
}

static int Prepare(Gauge *gauge)
{
  const Case        *c            = &gauge->simulation->keys;
  const Coefficients coefficients = CaseCoefficients(c);

  gauge->batch = calloc(GAUGE_BATCH, gauge->size);
  Require(gauge->batch, FAULT_INPUT, "out of memory");
  for (int f = 0; f < FIELDS; f++) {
    if (!c->value[exact_keys[f]].present) continue;
    Try(FormulaCreate(c->value[exact_keys[f]].text, FORMULA_OF_X_T, &coefficients, &gauge->exact[f]));
    Try(CaseBlame(c, exact_keys[f], Compare(gauge, f, 0, GaugeAt(gauge, 0))));
  }
  return 0;
}

int GaugeCreate(Simulation *simulation, Gauge *gauge)
{
  const size_t probes = (size_t)CaseInteger(&simulation->keys, probes);

  *gauge = (Gauge){.simulation = simulation, .size = sizeof(Reading) + FIELDS * probes * sizeof(double)};
  MPI_Type_contiguous((int)(gauge->size / sizeof(double)), MPI_DOUBLE, &gauge->type);
  MPI_Type_commit(&gauge->type);
  /* Not commutative, and always on a whole batch: MPI then adds in one order, wherever a reading falls in its batch,
   * and a resumed run's series has the same bits. */
  MPI_Op_create(Merge, false, &gauge->merge);
  return Agree(simulation->comm, Prepare(gauge));
}

void GaugeDestroy(Gauge *gauge)
{
  if (!gauge->simulation) return;
  for (int f = 0; f < FIELDS; f++) FormulaDestroy(&gauge->exact[f]);
  MPI_Op_free(&gauge->merge);
  MPI_Type_free(&gauge->type);
  free(gauge->batch);
  *gauge = (Gauge){0};
}

/* This rank's terms of the interpolation at each probe, to the scheme's order. */
static void Probe(const Gauge *gauge, Reading *reading)
{
  const Value  *probes = &gauge->simulation->keys.value[KEY_probes];
  const Domain *domain = StepperDomain(gauge->simulation->stepper);
  const double *state  = StepperState(gauge->simulation->stepper);
  const int     radius = StepperModel(gauge->simulation->stepper)->radius;
  double        nodes[2 * MAX_RADIUS], weights[2 * MAX_RADIUS];

  for (int k = 0; k < 2 * radius; k++) nodes[k] = k + 1 - radius;
  for (int64_t p = 0; p < probes->integer; p++) {
    const double place = (probes->list[p] - domain->grid.xmin) / GridSpacing(domain->grid);
    LagrangeWeights(2 * radius, nodes, place - floor(place), weights);
    for (int k = 0; k < 2 * radius; k++) {
      const int64_t i = ((int64_t)(floor(place) + nodes[k]) + domain->grid.nx) % domain->grid.nx - domain->first;
      for (int f = 0; f < FIELDS && i >= 0 && i < domain->count; f++)
        reading->probe[f * probes->integer + p] += weights[k] * state[FIELDS * i + f];
    }
  }
}

int GaugeRead(Gauge *gauge)
{
  const StepperCounts counts  = StepperGetCounts(gauge->simulation->stepper);
  Reading            *reading = memset(GaugeAt(gauge, gauge->taken++), 0, gauge->size);

  reading->step       = (double)counts.steps;
  reading->iterations = (double)counts.iterations;
  Probe(gauge, reading);
  /* An exact solution that turns singular later is no reason to stop the run: its error says so. */
  for (int f = 0; f < FIELDS; f++)
    if (gauge->exact[f]) Compare(gauge, f, reading->step * CaseReal(&gauge->simulation->keys, dt), reading);
  return StepperMeasure(gauge->simulation->stepper, &reading->measures);
}

int GaugeCombine(Gauge *gauge)
{
  const int taken = gauge->taken;

  if (taken) MPI_Allreduce(MPI_IN_PLACE, gauge->batch, GAUGE_BATCH, gauge->type, gauge->merge, gauge->simulation->comm);
  gauge->taken = 0;
  return taken;
}
