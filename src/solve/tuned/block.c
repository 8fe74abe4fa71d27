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
  const int   stages = block->step->gauss.stages;
  LaneFields *x      = &block->fields;
  int         next   = FROZEN_ARRAYS;

  Try(ArraysCreate(FROZEN_ARRAYS + 2 + (4 + HasBases(block->step) + (block->step->forcing ? FIELDS : 0)) * stages,
                   LANES * LanesHeight(block->stretch.lanes), LANES * (BlockGhosts(block->step) + 3), &block->arrays));
  x->u   = ArraysAt(&block->arrays, next++);
  x->rho = ArraysAt(&block->arrays, next++);
  for (int j = 0; j < stages; j++) {
    x->v[j]    = ArraysAt(&block->arrays, next++);
    x->r[j]    = ArraysAt(&block->arrays, next++);
    x->base[j] = HasBases(block->step) ? ArraysAt(&block->arrays, next++) : x->rho;
    for (int f = 0; f < FIELDS && block->step->forcing; f++) x->forcing[f][j] = ArraysAt(&block->arrays, next++);
    x->terms[j] = ArraysAt(&block->arrays, next++);
    x->work[j]  = ArraysAt(&block->arrays, next++);
  }
  return 0;
}

static PetscErrorCode CreateSmoother(Block *block)
{
  /* Of viscosity dt: the choice that contracts the stiffest waves fastest, |lambda|^2 / Re lambda of
   * Butcher's matrix. */
  static const double share[MAX_STAGES] = {0.5, 0.333, 0.272, 0.23};
  const Step         *step              = block->step;
  const Model        *m                 = &step->model;
  const double        viscosity         = (m->loss[RHO].weight[1] - m->loss[U].weight[1]) / m->d2[1];
  const double        dt                = step->gauss.node[0] + step->gauss.node[step->gauss.stages - 1];
  const double        alpha =
      fmin(share[step->gauss.stages - 1] * viscosity * dt, 1); /* no further than the windows overlap */
  Green green;

  if (alpha < 0.05 * m->h * m->h) return 0;
  const Model scaled = ModelCreate((Coefficients){0}, m->h / sqrt(alpha), 2 * m->radius);
  block->smooths     = GreenCreate(&scaled, &green);
  return block->smooths ? HelmholtzCreate(block->kernels->recursion, &green, block->stretch.lanes,
                                          block->helmholtz.ring, &block->smoother)
                        : 0;
}

PetscErrorCode BlockCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels, const Green *green,
                           const Step *step, Block *block)
{
  Domain *ring = joined ? domain : NULL;

  *block = (Block){.kernels = kernels, .step = step};
  PetscCall(StretchCreate(ring, kernels, points, BlockGhosts(step), (2 + HasBases(step)) * step->gauss.stages,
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
  for (ptrdiff_t j = 0; j < step->gauss.stages && HasBases(step); j++)
    memcpy(x->base[j] + top, x->rho + top,
           (size_t)(LANES * LanesHeight(block->stretch.lanes) - 2 * top) * sizeof(double));
}

/* Fills the ghost rows of the plain update, of r and of the bases. Beyond a window, the first is zero and the others
 * stay. */
static PetscErrorCode Exchange(Block *block)
{
  const int stages = block->step->gauss.stages, count = (2 + HasBases(block->step)) * stages;
  double   *arrays[3 * MAX_STAGES] = {NULL};

  for (int n = 0; n < count; n++)
    arrays[n] = (n < stages ? block->fields.work : n < 2 * stages ? block->fields.r : block->fields.base)[n % stages];
  return StretchFill(&block->stretch, count, arrays, stages, false);
}

PetscErrorCode BlockIterate(Block *block, double *change)
{
  const Step     *step   = block->step;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t height = LanesHeight(block->stretch.lanes);

  for (int j = 0; j < step->gauss.stages; j++)
    block->kernels->equations->terms(step, height, (Stage){x->v[j], x->r[j], x->a[j], x->b[j]}, x->terms[j]);
  if (StepIsOpen(step)) block->kernels->equations->force(step, x, height);
  PetscCall(HelmholtzSolve(&block->helmholtz, step->gauss.stages, x->terms, x->work));
  if (StepIsOpen(step)) block->kernels->equations->damp(step, x, height);
  block->kernels->iteration->defect(step, x, height);
  if (block->smooths) PetscCall(HelmholtzSolve(&block->smoother, step->gauss.stages, x->work, x->terms));
  for (int j = 0; j < step->gauss.stages && block->smooths; j++) {
    double *smoothed = x->terms[j];
    x->terms[j]      = x->work[j];
    x->work[j]       = smoothed;
  }
  PetscCall(Exchange(block));
  block->kernels->iteration->relax(step, x, block->stretch.spans, block->stretch.span, change);
  /* The filter reads one more ghost row of r than that has brought up to date. */
  return LossActs(&step->model.loss[RHO]) ? Exchange(block) : 0;
}

/* The next iteration overwrites the terms. */
void BlockStore(const Block *block, double *z)
{
  const LaneFields *x = &block->fields;

  StretchScatter(&block->stretch, block->step->gauss.stages, z, x, x->v, x->r, x->terms[0]);
}
