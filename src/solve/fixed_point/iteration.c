#include "solve/fixed_point/iteration.h"

/* The first arrays hold the frozen level, and stay untouched by the other forms. */
enum { FROZEN_ARRAYS = FIELDS };

/* Whether anything but the flux changes rho. */
static bool HasBases(const Step *step)
{
  return step->forcing || LossActs(&step->model.loss[RHO]);
}

static int Allocate(Iteration *iteration)
{
  const Step *step       = iteration->step;
  const int   per_stage  = 4 + HasBases(step) + (step->forcing ? FIELDS : 0);
  const int   count      = FROZEN_ARRAYS + FIELDS + per_stage * step->gauss.stages + ADVECTION_ARRAYS;
  const int   spare_rows = 3; /* the kernels read this far past their stencils */
  LaneFields *x          = &iteration->fields;
  int         next       = FROZEN_ARRAYS;

  Try(ArraysCreate(count, LANES * LanesHeight(iteration->map.lanes), LANES * (IterationGhosts(step) + spare_rows),
                   &iteration->arrays));
  x->u   = ArraysAt(&iteration->arrays, next++);
  x->rho = ArraysAt(&iteration->arrays, next++);
  for (int j = 0; j < step->gauss.stages; j++) {
    x->v[j]    = ArraysAt(&iteration->arrays, next++);
    x->r[j]    = ArraysAt(&iteration->arrays, next++);
    x->base[j] = HasBases(step) ? ArraysAt(&iteration->arrays, next++) : x->rho;
    if (step->forcing)
      for (int f = 0; f < FIELDS; f++) x->forcing[f][j] = ArraysAt(&iteration->arrays, next++);
    x->terms[j] = ArraysAt(&iteration->arrays, next++);
    x->work[j]  = ArraysAt(&iteration->arrays, next++);
  }
  x->with_rho = true;

  double *of_advection[ADVECTION_ARRAYS];
  for (int k = 0; k < ADVECTION_ARRAYS; k++) of_advection[k] = ArraysAt(&iteration->arrays, next++);
  iteration->advection = AdvectionCreate(step, &iteration->map, of_advection);
  return 0;
}

/* The smoother is (I - beta D2)^-1, which is the usual inverse on a grid of spacing h / sqrt(beta). */
static PetscErrorCode CreateSmoother(Iteration *iteration)
{
  /* beta over viscosity dt: |lambda|^2 / Re lambda of Butcher's matrix, which contracts the stiffest waves fastest. */
  static const double share[MAX_STAGES] = {0.5, 0.333, 0.272, 0.23};
  const Gauss        *gauss             = &iteration->step->gauss;
  const Model        *m                 = &iteration->step->model;
  const double        viscosity         = (m->loss[RHO].weight[1] - m->loss[U].weight[1]) / m->d2[1];
  const double        wanted            = share[gauss->stages - 1] * viscosity * GaussStepLength(gauss);
  const double        beta              = fmin(wanted, 1); /* it must reach no further than the windows overlap */
  Green               green;

  if (beta < 0.05 * m->cell * m->cell) return 0; /* so little viscosity does not slow the iteration */
  const Model scaled = ModelOfDifferences(m->cell / sqrt(beta), 2 * m->radius);
  iteration->smooths = GreenCreate(&scaled, &green);
  if (!iteration->smooths) return 0;
  return HelmholtzCreate(iteration->kernels->recursion, &green, iteration->map.lanes, iteration->helmholtz.ring.domain,
                         &iteration->smoother);
}

PetscErrorCode IterationCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels,
                               const Green *green, const Step *step, Iteration *iteration)
{
  Domain *ring = joined ? domain : NULL;

  *iteration              = (Iteration){.kernels = kernels, .step = step};
  iteration->in_one_round = joined && domain->size > 1 && IterationCanJoinRounds(step) &&
                            (double)domain->least >= HelmholtzOneRoundFrom(green, IterationGhosts(step));

  /* One round takes N, v and the carry in place of the plain update. */
  const int exchanged = (2 + HasBases(step)) * step->gauss.stages + iteration->in_one_round;
  PetscCall(LaneMapCreate(ring, kernels, points, IterationGhosts(step),
                          exchanged * IterationGhosts(step) + iteration->in_one_round, &iteration->map));
  Try(Agree(domain->comm, Allocate(iteration)));
  PetscCall(HelmholtzCreate(kernels->recursion, green, iteration->map.lanes, ring, &iteration->helmholtz));
  return CreateSmoother(iteration);
}

PetscErrorCode IterationDestroy(Iteration *iteration)
{
  ArraysDestroy(&iteration->arrays);
  return LaneMapDestroy(&iteration->map);
}

void IterationLoad(Iteration *iteration, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, const double *z)
{
  const Step     *step   = iteration->step;
  const bool      frozen = step->form == FORM_FROZEN;
  LaneFields     *x      = &iteration->fields;
  const ptrdiff_t top    = LANES * -IterationGhosts(step);

  /* The spans include the ghost rows that the next iteration reads: updating those too saves an exchange. */
  iteration->is_long = false;
  x->drift           = AdvectionSpeed(step, U);
  LaneMapPlace(&iteration->map, origin, from, to, step->model.radius);
  for (ptrdiff_t j = 0; j < step->gauss.stages; j++) {
    x->a[j] = frozen ? ArraysAt(&iteration->arrays, U) : x->v[j];
    x->b[j] = frozen ? ArraysAt(&iteration->arrays, RHO) : x->r[j];
  }
  LaneMapGather(&iteration->map, 1, step->old, NULL, &x->u, &x->rho);
  LaneMapGather(&iteration->map, step->gauss.stages, z, x, x->v, x->r);
  if (frozen) LaneMapGather(&iteration->map, 1, step->frozen, NULL, x->a, x->b);
  if (step->forcing)
    LaneMapGather(&iteration->map, step->gauss.stages, step->forcing, NULL, x->forcing[U], x->forcing[RHO]);
  if (!HasBases(step)) return;
  for (ptrdiff_t j = 0; j < step->gauss.stages; j++)
    memcpy(x->base[j] + top, x->rho + top,
           (size_t)(LANES * LanesHeight(iteration->map.lanes) - 2 * top) * sizeof(double));
}

/* Fills the ghost rows of the plain update, of r and of the bases. Beyond a window, the first is zero and the others
 * stay. */
static PetscErrorCode Exchange(Iteration *iteration)
{
  const LaneFields *x                      = &iteration->fields;
  const int         stages                 = iteration->step->gauss.stages;
  double           *arrays[3 * MAX_STAGES] = {NULL};
  int               count                  = 0;

  for (int j = 0; j < stages; j++) arrays[count++] = x->work[j];
  if (x->with_rho)
    for (int j = 0; j < stages; j++) arrays[count++] = x->r[j];
  if (x->with_rho && HasBases(iteration->step))
    for (int j = 0; j < stages; j++) arrays[count++] = x->base[j];
  return LaneMapFill(&iteration->map, count, arrays, stages, BEYOND_UNCHANGED);
}

/* The smoothed update takes the place of the plain one. */
static PetscErrorCode Smooth(Iteration *iteration)
{
  LaneFields *x = &iteration->fields;

  PetscCall(HelmholtzSolve(&iteration->smoother, iteration->step->gauss.stages, x->work, x->terms));
  for (int j = 0; j < iteration->step->gauss.stages; j++) {
    double *smoothed = x->terms[j];
    x->terms[j]      = x->work[j];
    x->work[j]       = smoothed;
  }
  return 0;
}

/* Leaves the plain update in `work`, and fills the ghost rows that relaxing reads. */
static PetscErrorCode FindUpdate(Iteration *iteration)
{
  const Step     *step   = iteration->step;
  LaneFields     *x      = &iteration->fields;
  const ptrdiff_t height = LanesHeight(iteration->map.lanes);

  PetscCall(HelmholtzSolve(&iteration->helmholtz, step->gauss.stages, x->terms, x->work));
  if (StepIsOpen(step)) iteration->kernels->equations->damp(step, x, height);
  iteration->kernels->iteration->defect(step, x, height);
  if (iteration->smooths) PetscCall(Smooth(iteration));
  return Exchange(iteration);
}

/* The same, by forming the update on the ghost rows too. */
static PetscErrorCode FindUpdateInOneRound(Iteration *iteration)
{
  const LaneFields *x        = &iteration->fields;
  const ptrdiff_t   ghosts   = IterationGhosts(iteration->step);
  const ptrdiff_t   top      = -LANES * ghosts;
  double *const     arrays[] = {x->terms[0], x->v[0], x->r[0], x->base[0]};
  const LaneFields  from_top = {.u = x->u + top, .v = {x->v[0] + top}, .work = {x->work[0] + top}};
  const int         count    = 3 + HasBases(iteration->step);
  Sending           sending;

  PetscCall(HelmholtzSend(&iteration->helmholtz, &iteration->map, count, arrays, &sending));
  PetscCall(HelmholtzReceive(&iteration->helmholtz, &iteration->map, count, arrays, &sending, x->work[0]));
  iteration->kernels->iteration->defect(iteration->step, &from_top, LanesHeight(iteration->map.lanes) + 2 * ghosts);
  return 0;
}

void IterationRange(const Iteration *iteration, double range[2])
{
  iteration->kernels->advection->range(iteration->step, &iteration->fields, LanesHeight(iteration->map.lanes), range);
}

/* The preconditioner pays from about the first of these contractions of the plain update. It is the second where the
 * local corrections are cheaper by comparison: with one stage, with the smoother, and between ranks. */
static const double LONG_STEP   = 0.4;
static const double LONGER_STEP = 0.8;

bool IterationIsLong(const Step *step, const double range[2], bool with_rho, bool prefers_short)
{
  const double of_u   = AdvectionStiffness(step, U, range);
  const double of_rho = with_rho ? AdvectionStiffness(step, RHO, range) : 0;

  return fmax(of_u, of_rho) > (prefers_short || step->gauss.stages == 1 ? LONGER_STEP : LONG_STEP);
}

bool IterationChoose(Iteration *iteration, const double range[2])
{
  const bool prefers_short = iteration->smooths || iteration->map.halo.domain;

  iteration->is_long = IterationIsLong(iteration->step, range, iteration->fields.with_rho, prefers_short);
  return !iteration->is_long || AdvectionPlan(iteration->step, range, iteration->advection.plan);
}

/* The new v, and then the new r from it. */
static PetscErrorCode UpdateLongStep(Iteration *iteration, double *change)
{
  const Step     *step   = iteration->step;
  LaneFields     *x      = &iteration->fields;
  const ptrdiff_t height = LanesHeight(iteration->map.lanes);
  const int       stages = step->gauss.stages;
  double          change_of_r;

  PetscCall(HelmholtzSolve(&iteration->helmholtz, stages, x->terms, x->work));
  if (StepIsOpen(step)) iteration->kernels->equations->damp(step, x, height);
  PetscCall(AdvectionUpdate(&iteration->advection, x, U, iteration->scale, change));
  PetscCall(LaneMapFill(&iteration->map, stages, x->v, 0, BEYOND_UNCHANGED));
  if (!x->with_rho) return 0;

  iteration->kernels->advection->flux_slopes(step, x, height);
  PetscCall(AdvectionUpdate(&iteration->advection, x, RHO, iteration->scale, &change_of_r));
  *change = fmax(*change, change_of_r);
  return LaneMapFill(&iteration->map, stages, x->r, 0, BEYOND_UNCHANGED);
}

static PetscErrorCode UpdateShortStep(Iteration *iteration, double *change)
{
  const Step *step = iteration->step;

  PetscCall(iteration->in_one_round ? FindUpdateInOneRound(iteration) : FindUpdate(iteration));
  iteration->kernels->iteration->relax(step, &iteration->fields, iteration->map.spans, iteration->map.span, change);
  /* The filter reads one more ghost row of r than that has brought up to date. */
  return LossActs(&step->model.loss[RHO]) ? Exchange(iteration) : 0;
}

PetscErrorCode IterationTake(Iteration *iteration, double *change)
{
  const Step     *step   = iteration->step;
  LaneFields     *x      = &iteration->fields;
  const ptrdiff_t height = LanesHeight(iteration->map.lanes);

  for (int j = 0; j < step->gauss.stages; j++) {
    const Stage stage = {x->v[j], x->r[j], x->a[j], x->b[j]};
    iteration->kernels->equations->terms(step, x->with_rho, height, stage, x->terms[j]);
  }
  if (StepIsOpen(step)) iteration->kernels->equations->force(step, x, height);
  return iteration->is_long ? UpdateLongStep(iteration, change) : UpdateShortStep(iteration, change);
}

/* The terms take the lanes that are not wanted, since the next iteration overwrites them anyway. */
void IterationStore(const Iteration *iteration, double *z)
{
  const LaneFields *x = &iteration->fields;

  LaneMapScatter(&iteration->map, iteration->step->gauss.stages, z, x, x->v, x->r, x->terms[0]);
}
