#include "accuracy/step_doubling.h"

#include "base/memory.h"
#include "grid/transfer.h"

/* A spare stepper that splits the step is tried with half the length, up to so many times. */
enum { HALVINGS_MOST = 8 };

/* Two ways of taking a step round differently by this share, which must not be scaled up as if it were their error. */
static const double STEP_ROUNDING = 64 * PETSC_MACHINE_EPSILON;

Method SpareMethod(const Method *run, const Method *other)
{
  Method method = *run;

  method.grid  = other->grid;
  method.brief = true;
  return method;
}

static int CreateSpare(const Stepper *run, const Stepper *like, Stepper **spare)
{
  Method method = SpareMethod(&run->method, &like->method);

  method.beside = like->domain;
  method.leader = &run->counts;
  return StepperCreate(run->domain->comm, &method, spare);
}

/* Takes equal steps from another stepper's state, whose ghost points must be up to date if its grid differs. */
static int StepFrom(Stepper *from, double dt, int64_t steps, Stepper *spare)
{
  StepperSetStep(spare, dt, 0, StepperTime(from));
  Try(StepperStart(spare, &(Profile){.domain = from->domain, .fields = from->fields, .source = from}));
  Try(StepperAdvance(spare, steps));
  return StepperSample(spare);
}

/* Takes a step that the spare does not split: of this length, or of so many halvings of it. */
static int StepWhole(Stepper *from, double dt, Stepper *spare, int *halvings)
{
  for (*halvings = 0; *halvings <= HALVINGS_MOST; ++*halvings) {
    const int64_t before = spare->counts.extra_substeps;
    Try(StepFrom(from, ldexp(dt, -*halvings), 1, spare));
    if (spare->counts.extra_substeps == before) return 0;
  }
  return Fail(FAULT_SOLVER, "a step could not be taken whole");
}

static int CompareWithHalves(Stepper *from, double dt, Stepper *spare, double *whole, double error[FIELDS])
{
  const ptrdiff_t entries = FIELDS * spare->domain->count;
  const int       order   = spare->method.order_t;
  int             halvings;

  Try(StepWhole(from, dt, spare, &halvings));
  memcpy(whole, spare->fields, (size_t)entries * sizeof *whole);
  Try(StepFrom(from, ldexp(dt, -halvings - 1), 2, spare));
  for (int f = 0; f < FIELDS; f++) error[f] = 0;
  for (ptrdiff_t i = 0; i < entries; i += FIELDS) {
    const double rounding = STEP_ROUNDING * fmax(fabs(whole[i + U]), fabs(whole[i + RHO]));
    for (int f = 0; f < FIELDS; f++) error[f] = fmax(error[f], fabs(whole[i + f] - spare->fields[i + f]) - rounding);
  }
  PetscCall(DomainMax(spare->domain, FIELDS, error));

  /* The halves keep 2^-order of the error, and a step's error goes with its length to the power order + 1. */
  for (int f = 0; f < FIELDS; f++) error[f] = ldexp(error[f], halvings * (order + 1)) / (1 - ldexp(1, -order));
  return 0;
}

int StepDoublingError(Twins *twins, int64_t substeps, double error[FIELDS])
{
  Stepper     *twin  = twins->stepper[0];
  Stepper     *spare = NULL;
  Arrays       whole = {0};
  const double dt    = twins->run->method.dt / (double)substeps;

  PetscCall(StepperSample(twin));
  int fault = CreateSpare(twins->run, twin, &spare);
  if (!fault) fault = Agree(twin->domain->comm, ArraysCreate(1, FIELDS * twin->domain->count, 0, &whole));
  if (!fault) fault = CompareWithHalves(twin, dt, spare, whole.first, error);
  ArraysDestroy(&whole);
  PetscCall(StepperDestroy(&spare));
  Try(fault);
  for (int f = 0; f < FIELDS; f++) error[f] *= (double)substeps;
  return 0;
}

int StepBetweenGrids(Twins *twins, Difference *difference)
{
  Stepper *run    = twins->run;
  Stepper *fine   = NULL;
  Stepper *coarse = NULL;

  PetscCall(StepperSample(run));
  PetscCall(HaloFields(&twins->halo[0], TRANSFER_GHOSTS, 1, &(Field){run->fields, FIELDS}));
  int fault = CreateSpare(run, run, &fine);
  if (!fault) fault = CreateSpare(run, twins->stepper[0], &coarse);
  if (!fault) fault = StepFrom(run, run->method.dt, 1, fine);
  if (!fault) fault = StepFrom(run, run->method.dt, 1, coarse);
  if (!fault) fault = StepperDifference(fine, &twins->halo[0], coarse, difference);
  PetscCall(StepperDestroy(&coarse));
  PetscCall(StepperDestroy(&fine));
  return fault;
}
