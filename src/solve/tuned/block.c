#include "solve/tuned/block.h"

/* The first arrays hold the frozen level, and stay untouched by the other forms. */
enum { FROZEN_ARRAYS = FIELDS };

/* Whether anything but the flux changes rho. */
static bool HasBases(const Step *step)
{
  return step->forcing || LossActs(&step->model.loss[RHO]);
}

static int Allocate(Block *block)
{
  const Step *step       = block->step;
  const int   per_stage  = 4 + HasBases(step) + (step->forcing ? FIELDS : 0);
  const int   count      = FROZEN_ARRAYS + FIELDS + per_stage * step->gauss.stages;
  const int   spare_rows = 3; /* the kernels read this far past their stencils */
  LaneFields *x          = &block->fields;
  int         next       = FROZEN_ARRAYS;

  Try(ArraysCreate(count, LANES * LanesHeight(block->stretch.lanes), LANES * (BlockGhosts(step) + spare_rows),
                   &block->arrays));
  x->u   = ArraysAt(&block->arrays, next++);
  x->rho = ArraysAt(&block->arrays, next++);
  for (int j = 0; j < step->gauss.stages; j++) {
    x->v[j]    = ArraysAt(&block->arrays, next++);
    x->r[j]    = ArraysAt(&block->arrays, next++);
    x->base[j] = HasBases(step) ? ArraysAt(&block->arrays, next++) : x->rho;
    if (step->forcing)
      for (int f = 0; f < FIELDS; f++) x->forcing[f][j] = ArraysAt(&block->arrays, next++);
    x->terms[j] = ArraysAt(&block->arrays, next++);
    x->work[j]  = ArraysAt(&block->arrays, next++);
  }
  return 0;
}

/* The smoother is (I - beta D2)^-1, which is the usual inverse on a grid of spacing h / sqrt(beta). */
static PetscErrorCode CreateSmoother(Block *block)
{
  /* beta over viscosity dt: |lambda|^2 / Re lambda of Butcher's matrix, which contracts the stiffest waves fastest. */
  static const double share[MAX_STAGES] = {0.5, 0.333, 0.272, 0.23};
  const Gauss        *gauss             = &block->step->gauss;
  const Model        *m                 = &block->step->model;
  const double        viscosity         = (m->loss[RHO].weight[1] - m->loss[U].weight[1]) / m->d2[1];
  const double        wanted            = share[gauss->stages - 1] * viscosity * GaussStepLength(gauss);
  const double        beta              = fmin(wanted, 1); /* it must reach no further than the windows overlap */
  Green               green;

  if (beta < 0.05 * m->cell * m->cell) return 0; /* so little viscosity does not slow the iteration */
  const Model scaled = ModelOfDifferences(m->cell / sqrt(beta), 2 * m->radius);
  block->smooths     = GreenCreate(&scaled, &green);
  if (!block->smooths) return 0;
  return HelmholtzCreate(block->kernels->recursion, &green, block->stretch.lanes, block->helmholtz.ring.domain,
                         &block->smoother);
}

PetscErrorCode BlockCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels, const Green *green,
                           const Step *step, Block *block)
{
  Domain *ring = joined ? domain : NULL;

  *block              = (Block){.kernels = kernels, .step = step};
  block->in_one_round = joined && domain->size > 1 && BlockCanJoinRounds(step) &&
                        (double)domain->least >= HelmholtzOneRoundFrom(green, BlockGhosts(step));

  /* One round takes N, v and the carry in place of the plain update. */
  const int exchanged = (2 + HasBases(step)) * step->gauss.stages + block->in_one_round;
  PetscCall(StretchCreate(ring, kernels, points, BlockGhosts(step), exchanged * BlockGhosts(step) + block->in_one_round,
                          &block->stretch));
  Try(Agree(domain->comm, Allocate(block)));
  PetscCall(HelmholtzCreate(kernels->recursion, green, block->stretch.lanes, ring, &block->helmholtz));
  return CreateSmoother(block);
}

PetscErrorCode BlockDestroy(Block *block)
{
  ArraysDestroy(&block->arrays);
  return StretchDestroy(&block->stretch);
}

void BlockLoad(Block *block, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, const double *z)
{
  const Step     *step   = block->step;
  const bool      frozen = step->form == FORM_FROZEN;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t top    = LANES * -BlockGhosts(step);

  /* The spans include the ghost rows that the next iteration reads: updating those too saves an exchange. */
  StretchPlace(&block->stretch, origin, from, to, step->model.radius);
  for (ptrdiff_t j = 0; j < step->gauss.stages; j++) {
    x->a[j] = frozen ? ArraysAt(&block->arrays, U) : x->v[j];
    x->b[j] = frozen ? ArraysAt(&block->arrays, RHO) : x->r[j];
  }
  StretchGather(&block->stretch, 1, step->old, NULL, &x->u, &x->rho);
  StretchGather(&block->stretch, step->gauss.stages, z, x, x->v, x->r);
  if (frozen) StretchGather(&block->stretch, 1, step->frozen, NULL, x->a, x->b);
  if (step->forcing)
    StretchGather(&block->stretch, step->gauss.stages, step->forcing, NULL, x->forcing[U], x->forcing[RHO]);
  if (!HasBases(step)) return;
  for (ptrdiff_t j = 0; j < step->gauss.stages; j++)
    memcpy(x->base[j] + top, x->rho + top,
           (size_t)(LANES * LanesHeight(block->stretch.lanes) - 2 * top) * sizeof(double));
}

/* Fills the ghost rows of the plain update, of r and of the bases. Beyond a window, the first is zero and the others
 * stay. */
static PetscErrorCode Exchange(Block *block)
{
  const LaneFields *x                      = &block->fields;
  const int         stages                 = block->step->gauss.stages;
  double           *arrays[3 * MAX_STAGES] = {NULL};
  int               count                  = 0;

  for (int j = 0; j < stages; j++) arrays[count++] = x->work[j];
  for (int j = 0; j < stages; j++) arrays[count++] = x->r[j];
  if (HasBases(block->step))
    for (int j = 0; j < stages; j++) arrays[count++] = x->base[j];
  return StretchFill(&block->stretch, count, arrays, stages, BEYOND_UNCHANGED);
}

/* The smoothed update takes the place of the plain one. */
static PetscErrorCode Smooth(Block *block)
{
  LaneFields *x = &block->fields;

  PetscCall(HelmholtzSolve(&block->smoother, block->step->gauss.stages, x->work, x->terms));
  for (int j = 0; j < block->step->gauss.stages; j++) {
    double *smoothed = x->terms[j];
    x->terms[j]      = x->work[j];
    x->work[j]       = smoothed;
  }
  return 0;
}

/* Leaves the plain update in `work`, and fills the ghost rows that relaxing reads. */
static PetscErrorCode FindUpdate(Block *block)
{
  const Step     *step   = block->step;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t height = LanesHeight(block->stretch.lanes);

  PetscCall(HelmholtzSolve(&block->helmholtz, step->gauss.stages, x->terms, x->work));
  if (StepIsOpen(step)) block->kernels->equations->damp(step, x, height);
  block->kernels->iteration->defect(step, x, height);
  if (block->smooths) PetscCall(Smooth(block));
  return Exchange(block);
}

/* The same, by forming the update on the ghost rows too. */
static PetscErrorCode FindUpdateInOneRound(Block *block)
{
  const LaneFields *x        = &block->fields;
  const ptrdiff_t   ghosts   = BlockGhosts(block->step);
  const ptrdiff_t   top      = -LANES * ghosts;
  double *const     arrays[] = {x->terms[0], x->v[0], x->r[0], x->base[0]};
  const LaneFields  from_top = {.u = x->u + top, .v = {x->v[0] + top}, .work = {x->work[0] + top}};
  const int         count    = 3 + HasBases(block->step);
  Sending           sending;

  PetscCall(HelmholtzSend(&block->helmholtz, &block->stretch, count, arrays, &sending));
  PetscCall(HelmholtzReceive(&block->helmholtz, &block->stretch, count, arrays, &sending, x->work[0]));
  block->kernels->iteration->defect(block->step, &from_top, LanesHeight(block->stretch.lanes) + 2 * ghosts);
  return 0;
}

PetscErrorCode BlockIterate(Block *block, double *change)
{
  const Step     *step   = block->step;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t height = LanesHeight(block->stretch.lanes);

  for (int j = 0; j < step->gauss.stages; j++)
    block->kernels->equations->terms(step, height, (Stage){x->v[j], x->r[j], x->a[j], x->b[j]}, x->terms[j]);
  if (StepIsOpen(step)) block->kernels->equations->force(step, x, height);
  PetscCall(block->in_one_round ? FindUpdateInOneRound(block) : FindUpdate(block));
  block->kernels->iteration->relax(step, x, block->stretch.spans, block->stretch.span, change);
  /* The filter reads one more ghost row of r than that has brought up to date. */
  return LossActs(&step->model.loss[RHO]) ? Exchange(block) : 0;
}

/* The terms take the lanes that are not wanted, since the next iteration overwrites them anyway. */
void BlockStore(const Block *block, double *z)
{
  const LaneFields *x = &block->fields;

  StretchScatter(&block->stretch, block->step->gauss.stages, z, x, x->v, x->r, x->terms[0]);
}
