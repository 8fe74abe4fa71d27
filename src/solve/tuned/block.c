#include "solve/tuned/block.h"

/* The first arrays hold the frozen level, and stay untouched by the other forms. */
enum { FROZEN_ARRAYS = FIELDS };

static void Link(Links *links, ptrdiff_t to, ptrdiff_t from)
{
  links->to[links->count]     = to;
  links->from[links->count++] = from;
}

static void Follow(const Links *links, const double *from, double *to)
{
  for (int k = 0; k < links->count; k++) to[links->to[k]] = from[links->from[k]];
}

/* Every entry above a lane's first point or below its last stands for a point of another lane or another rank. */
static void LinkGhosts(Block *block)
{
  const Lanes     lanes  = block->lanes;
  const ptrdiff_t ghosts = BlockGhosts(block->step);

  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t start = LanesStart(lanes, lane), length = LanesStart(lanes, lane + 1) - start;
    for (ptrdiff_t k = 0; k < 2 * ghosts; k++) {
      const ptrdiff_t row = k < ghosts ? k - ghosts : length + k - ghosts, point = start + row, to = LANES * row + lane;
      if (point < 0) Link(&block->outer[LEFT], to, point + ghosts);
      else if (point >= lanes.points) Link(&block->outer[RIGHT], to, point - lanes.points);
      else Link(&block->inner, to, LanesIndex(lanes, point));
    }
  }
  for (ptrdiff_t k = 0; k < ghosts; k++) {
    block->edge[LEFT][k]  = LanesIndex(lanes, k);
    block->edge[RIGHT][k] = LanesIndex(lanes, lanes.points - ghosts + k);
  }
}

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
                   LANES * LanesHeight(block->lanes), LANES * (BlockGhosts(block->step) + 3), &block->arrays));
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
  /* Of viscosity dt: the choice that contracts the stiffest waves fastest, |lambda|^2 / Re lambda of Butcher's matrix.
   */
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
  return block->smooths ? HelmholtzCreate(block->kernels, &green, block->lanes, block->helmholtz.ring, &block->smoother)
                        : 0;
}

PetscErrorCode BlockCreate(Domain *domain, bool joined, ptrdiff_t points, const Kernels *kernels, const Green *green,
                           const Step *step, Block *block)
{
  *block = (Block){.kernels = kernels, .step = step, .lanes = LanesCut(points)};
  Try(Agree(domain->comm, Allocate(block)));
  LinkGhosts(block);
  PetscCall(HelmholtzCreate(kernels, green, block->lanes, joined ? domain : NULL, &block->helmholtz));
  PetscCall(CreateSmoother(block));
  if (joined)
    PetscCall(HaloCreate(domain, BlockGhosts(step) * (2 + HasBases(step)) * step->gauss.stages, &block->halo));
  return 0;
}

PetscErrorCode BlockDestroy(Block *block)
{
  ArraysDestroy(&block->arrays);
  return HaloDestroy(&block->halo);
}

/* The spans include the ghost rows that the next iteration reads: updating those too saves an exchange. */
static void FindSpans(Block *block, ptrdiff_t from, ptrdiff_t to)
{
  const Lanes     lanes  = block->lanes;
  const ptrdiff_t radius = block->step->model.radius, end = LanesHeight(lanes) + radius;
  ptrdiff_t       first[LANES], last[LANES];

  for (int l = 0; l < LANES; l++) {
    first[l] = PetscMax(from, LanesStart(lanes, l)) - LanesStart(lanes, l);
    last[l]  = PetscMin(to, LanesStart(lanes, l + 1)) - LanesStart(lanes, l);
  }
  block->spans = 0;
  for (ptrdiff_t row = -radius; row < end; row = block->span[block->spans++].to) {
    RowSpan *span = &block->span[block->spans];
    *span         = (RowSpan){.from = row, .to = end};
    for (int l = 0; l < LANES; l++) {
      span->wanted[l] = first[l] <= row && row < last[l];
      if (first[l] < last[l] && row < last[l]) span->to = PetscMin(span->to, span->wanted[l] ? last[l] : first[l]);
    }
  }
}

static void Gather(const Block *block, int stages, const double *pairs, bool increments, double *const u[],
                   double *const rho[])
{
  const ptrdiff_t ghosts = BlockGhosts(block->step), pitch = (ptrdiff_t)FIELDS * stages;
  const double   *source[LANES];

  for (int l = 0; l < LANES; l++) source[l] = pairs + pitch * (block->origin + LanesStart(block->lanes, l) - ghosts);
  block->kernels->transpose->gather(stages, source, -ghosts, LanesHeight(block->lanes) + 2 * ghosts,
                                    increments ? &block->fields : NULL, u, rho);
}

void BlockLoad(Block *block, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, const double *z)
{
  const Step     *step   = block->step;
  const bool      frozen = step->form == FORM_FROZEN;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t top    = LANES * -BlockGhosts(step);

  block->origin = origin;
  FindSpans(block, from - origin, to - origin);
  for (ptrdiff_t j = 0; j < step->gauss.stages; j++) {
    x->a[j] = frozen ? ArraysAt(&block->arrays, U) : x->v[j];
    x->b[j] = frozen ? ArraysAt(&block->arrays, RHO) : x->r[j];
  }
  Gather(block, 1, step->old, false, &x->u, &x->rho);
  Gather(block, step->gauss.stages, z, true, x->v, x->r);
  if (frozen) Gather(block, 1, step->frozen, false, x->a, x->b);
  if (step->forcing) Gather(block, step->gauss.stages, step->forcing, false, x->forcing[U], x->forcing[RHO]);
  for (ptrdiff_t j = 0; j < step->gauss.stages && HasBases(step); j++)
    memcpy(x->base[j] + top, x->rho + top, (size_t)(LANES * LanesHeight(block->lanes) - 2 * top) * sizeof(double));
}

/* Fills the ghost rows of the plain update, of r and of the bases. Beyond a window, the first is zero and the others
 * stay. */
static PetscErrorCode Exchange(Block *block)
{
  const ptrdiff_t ghosts = BlockGhosts(block->step), stages = block->step->gauss.stages,
                  count          = (2 + HasBases(block->step)) * stages;
  Halo   *halo                   = block->helmholtz.ring ? &block->halo : NULL;
  double *arrays[3 * MAX_STAGES] = {NULL};

  for (ptrdiff_t n = 0; n < count; n++)
    arrays[n] = (n < stages ? block->fields.work : n < 2 * stages ? block->fields.r : block->fields.base)[n % stages];
  if (halo) {
    for (int side = LEFT; side <= RIGHT; side++)
      for (ptrdiff_t n = 0; n < count; n++)
        for (ptrdiff_t k = 0; k < ghosts; k++) halo->out[side][n * ghosts + k] = arrays[n][block->edge[side][k]];
    PetscCall(HaloBegin(halo));
  }
  for (ptrdiff_t n = 0; n < count; n++) Follow(&block->inner, arrays[n], arrays[n]);
  if (halo) {
    PetscCall(HaloEnd(halo));
    for (int side = LEFT; side <= RIGHT; side++)
      for (ptrdiff_t n = 0; n < count; n++) Follow(&block->outer[side], halo->in[side] + n * ghosts, arrays[n]);
  } else {
    for (int side = LEFT; side <= RIGHT; side++)
      for (ptrdiff_t n = 0; n < stages; n++)
        for (int k = 0; k < block->outer[side].count; k++) block->fields.work[n][block->outer[side].to[k]] = 0;
  }
  return 0;
}

static bool Empty(const RowSpan *span)
{
  for (int l = 0; l < LANES; l++)
    if (span->wanted[l]) return false;
  return true;
}

PetscErrorCode BlockIterate(Block *block, double *change)
{
  const Step     *step   = block->step;
  LaneFields     *x      = &block->fields;
  const ptrdiff_t height = LanesHeight(block->lanes);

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
  block->kernels->iteration->relax(step, x, block->spans, block->span, change);
  /* The filter reads one more ghost row of r than that has brought up to date. */
  return LossActs(&step->model.loss[RHO]) ? Exchange(block) : 0;
}

_Static_assert((int)MAX_UNKNOWNS <= (int)LANES, "one array holds an unwanted lane");

void BlockStore(const Block *block, double *z)
{
  const LaneFields *x     = &block->fields;
  const ptrdiff_t   pitch = StepUnknowns(block->step);

  for (const RowSpan *span = block->span; span < block->span + block->spans; span++) {
    double *target[LANES];
    if (Empty(span)) continue;
    /* Unwanted lanes go to an array that the next iteration overwrites. */
    for (int l = 0; l < LANES; l++)
      target[l] =
          span->wanted[l] ? z + pitch * (block->origin + LanesStart(block->lanes, l) + span->from) : x->terms[0];
    block->kernels->transpose->scatter(block->step->gauss.stages, target, span->from, span->to - span->from, x);
  }
}
