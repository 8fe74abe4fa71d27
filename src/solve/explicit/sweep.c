#include "solve/explicit/sweep.h"

/* What the ranks reduce, in one call: sums, and then maxima. All but the mass have an entry for each field, or each
 * pair of them. */
enum {
  FIRST_MOMENT  = 0,
  SECOND_MOMENT = FIRST_MOMENT + FIELDS,
  SUPPLIED      = SECOND_MOMENT + FIELDS,
  SUPPLIED_MASS = SUPPLIED + FIELDS,
  SUMMED,
  MINUS_LEAST = SUMMED,
  GREATEST    = MINUS_LEAST + FIELDS,
  SENSITIVITY = GREATEST + FIELDS,
  REDUCED     = SENSITIVITY + FIELDS * FIELDS
};

static void Merge(void *from, void *into, int *count, MPI_Datatype *type) // NOLINT: MPI fixes the signature
{
  const double *other = from;
  double       *own   = into;

  (void)type;
  for (int k = 0; k < *count * REDUCED; k++) own[k] = k % REDUCED < SUMMED ? own[k] + other[k] : fmax(own[k], other[k]);
}

PetscErrorCode SweeperCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Sweeper *sweeper)
{
  sweeper->domain  = stepper->domain;
  sweeper->windows = windows;
  PetscCallMPI(MPI_Type_contiguous(REDUCED, MPI_DOUBLE, &sweeper->totals_type));
  PetscCallMPI(MPI_Type_commit(&sweeper->totals_type));
  PetscCallMPI(MPI_Op_create(Merge, true, &sweeper->totals_merge));
  if (!windows.joined) PetscCall(HaloCreate(sweeper->domain, FIELDS * windows.ghosts, &sweeper->halo));
  return StagesCreate(stepper, kernels, windows, &sweeper->stages);
}

PetscErrorCode SweeperDestroy(Sweeper *sweeper)
{
  if (!sweeper->domain) return 0;
  PetscCall(StagesDestroy(&sweeper->stages));
  PetscCall(HaloDestroy(&sweeper->halo));
  PetscCallMPI(MPI_Op_free(&sweeper->totals_merge));
  PetscCallMPI(MPI_Type_free(&sweeper->totals_type));
  return 0;
}

/* Does the pass's work on the points that are loaded. */
static PetscErrorCode Work(Stages *stages, Pass *pass)
{
  if (pass->task == TASK_FIND_M) PetscCall(StagesInvert(stages));
  if (pass->task == TASK_STEP) {
    EventBegin(EVENT_STAGES);
    PetscCall(StagesStep(stages, pass->time, pass->dt, pass->mean[RHO], &pass->supply));
    EventEnd(EVENT_STAGES);
  }
  if (!pass->measures) return pass->task == TASK_FIND_U ? StagesFindU(stages) : 0;
  EventBegin(EVENT_PROJECT);
  PetscCall(StagesMeasure(stages, pass->mean, pass->size, &pass->findings));
  EventEnd(EVENT_PROJECT);
  return 0;
}

PetscErrorCode SweeperPass(Sweeper *sweeper, Pass *pass, double *from, double *to)
{
  const Windows   windows = sweeper->windows;
  const ptrdiff_t count   = sweeper->domain->count;
  Stages         *stages  = &sweeper->stages;

  pass->findings = (Findings){0};
  for (int f = 0; f < FIELDS; f++) pass->findings.products[f] = (Products){.range = {INFINITY, -INFINITY}};
  if (!windows.joined) PetscCall(HaloFields(&sweeper->halo, windows.ghosts, 1, &(Field){from, FIELDS}));
  for (ptrdiff_t w = 0; w < windows.count; w++) {
    const ptrdiff_t first = count * w / windows.count;
    const ptrdiff_t end   = count * (w + 1) / windows.count;
    LaneMapPlace(&stages->map, first - windows.overlap, first, end, 0);
    DrivePlace(&stages->drive, w);
    StagesLoad(stages, from, pass->correction);
    PetscCall(Work(stages, pass));
    if (to) StagesStore(stages, pass->task == TASK_FIND_U ? stages->u : stages->now[U], to);
  }
  return 0;
}

PetscErrorCode SweeperReduce(Sweeper *sweeper, const Pass *pass, Totals *totals)
{
  Domain      *domain = sweeper->domain;
  const double points = (double)domain->grid.nx;
  double       values[REDUCED];

  memcpy(values + SENSITIVITY, pass->findings.sensitivity, sizeof pass->findings.sensitivity);
  values[SUPPLIED_MASS] = SumValue(pass->supply.mass);
  for (int f = 0; f < FIELDS; f++) {
    const Products *products  = &pass->findings.products[f];
    values[FIRST_MOMENT + f]  = SumValue(products->q) / points;
    values[SECOND_MOMENT + f] = SumValue(products->pq) / points;
    values[SUPPLIED + f]      = SumValue(pass->supply.energy[f]);
    values[MINUS_LEAST + f]   = -products->range[0];
    values[GREATEST + f]      = products->range[1];
  }
  DomainWaitBegin(domain, EVENT_REDUCE);
  if (domain->size > 1)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, 1, sweeper->totals_type, sweeper->totals_merge, domain->comm));
  DomainWaitEnd(domain, EVENT_REDUCE);
  totals->supplied_mass = values[SUPPLIED_MASS];
  for (int f = 0; f < FIELDS; f++) {
    totals->moments.first[f]  = values[FIRST_MOMENT + f];
    totals->moments.second[f] = values[SECOND_MOMENT + f];
    totals->supplied[f]       = values[SUPPLIED + f];
    totals->ranges.of[f][0]   = -values[MINUS_LEAST + f];
    totals->ranges.of[f][1]   = values[GREATEST + f];
  }
  memcpy(totals->sensitivity, values + SENSITIVITY, sizeof totals->sensitivity);
  return 0;
}
