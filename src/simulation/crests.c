#include "simulation/crests.h"

#include "model/crest.h"

/* A patch's source reaches this far beyond its ends, for G's stencil under the interpolation. */
enum { REACH = 2 * MAX_RADIUS, GATHERED = CREST_VALUES + 1 };

/* A bump that is bent by less than this share of the fields is rounding. */
static const double ROUNDING = 1e-13;

int CrestsCreate(Stepper *stepper, int64_t stretches, Crests *c)
{
  const Domain *domain = stepper->domain;
  const int64_t first  = GridFirstFrom(domain->grid, domain->first, stretches);

  if (!stretches) return 0;
  c->share   = (Share){stretches, first, GridFirstFrom(domain->grid, domain->first + domain->count, stretches) - first,
                       GridFirstFrom(domain->grid, domain->most, stretches) + 1};
  c->model   = ModelCreate(stepper->method.coefficients, stepper->model.h, 2 * MAX_RADIUS);
  c->inverse = InverseCreate(&c->model);
  Try(PatchCreate(stepper, PATCH_GHOSTS, "crests", &c->patch));
  const int64_t found = CREST_VALUES * (c->share.count + 1), carries = SIDES * (domain->count / PATCH_POINTS + 1);
  Try(Agree(domain->comm,
            ArraysCreate(1, (size_t)(found + carries + (int64_t)GATHERED * domain->size), 0, &c->arrays)));
  c->found    = c->arrays.first + CREST_VALUES;
  c->carries  = c->arrays.first + found;
  c->gathered = c->carries + carries;
  return 0;
}

void CrestsDestroy(Crests *c)
{
  PatchDestroy(&c->patch);
  ArraysDestroy(&c->arrays);
}

/* F - T_x of model/crest.h, on the patch and REACH points beyond each end. */
static void FormSource(const Crests *c, double *restrict source)
{
  const Model     m       = c->model;
  const Stepper  *stepper = c->patch.stepper;
  const Forcing   forcing = stepper->method.forcing;
  const Grid      grid    = stepper->domain->grid;
  const double   *u = PatchField(&c->patch, U), *rho = PatchField(&c->patch, RHO);
  const ptrdiff_t end = c->patch.count + REACH;
  double          force[PATCH_POINTS + 2 * PATCH_GHOSTS], pair[FIELDS];

  for (ptrdiff_t i = -REACH; i < end; i++) source[i] = CrestFlux(&m, u[i], D1(&m, MAX_RADIUS, u + i, 1), rho[i]);
  for (ptrdiff_t i = -REACH; i < end && m.omega != 0; i++)
    source[i] -=
        m.omega * rho[i] *
        (2 * D1(&m, MAX_RADIUS, rho + i, 1) * D1(&m, MAX_RADIUS, u + i, 1) + rho[i] * D2(&m, MAX_RADIUS, u + i, 1));
  if (!forcing.at) return;
  for (ptrdiff_t i = -PATCH_GHOSTS; i < c->patch.count + PATCH_GHOSTS; i++) {
    const double x          = GridPoint(grid, GridWrap(grid, stepper->domain->first + c->patch.start + i));
    force[PATCH_GHOSTS + i] = forcing.at(forcing.context, x, StepperTime(stepper), pair) ? NAN : pair[U];
  }
  for (ptrdiff_t i = -REACH; i < end; i++) source[i] -= D1(&m, MAX_RADIUS, force + PATCH_GHOSTS + i, 1);
}

/* Each patch's part of the two recursions of G, over its points moved by REACH against the recursion's direction. */
static void SumPatches(Crests *c, double total[SIDES])
{
  const double root                           = creal(c->inverse.green.root[0]);
  double       room[PATCH_POINTS + 2 * REACH] = {0}, *source = room + REACH;

  for (ptrdiff_t start = 0; PatchLoad(&c->patch, start); start += PATCH_POINTS) {
    const ptrdiff_t n         = c->patch.count;
    double          rightward = 0, leftward = 0;
    FormSource(c, source);
    for (ptrdiff_t i = 0; i < n; i++)
      rightward = root * rightward + source[i - REACH], leftward = root * leftward + source[n - 1 - i + REACH];
    c->carries[SIDES * (start / PATCH_POINTS) + RIGHT] = rightward;
    c->carries[SIDES * (start / PATCH_POINTS) + LEFT]  = leftward;
    total[RIGHT]                                       = pow(root, (double)n) * total[RIGHT] + rightward;
    total[LEFT] += pow(root, (double)start) * leftward;
  }
}

/* Replaces each patch's parts by what enters it, from the other patches and round the ring of ranks. */
static int ChainPatches(Crests *c, const double total[SIDES])
{
  const Domain   *domain = c->patch.stepper->domain;
  const double    root = creal(c->inverse.green.root[0]), own[] = {total[LEFT], total[RIGHT], (double)domain->count};
  const ptrdiff_t patches = (domain->count + PATCH_POINTS - 1) / PATCH_POINTS;

  PetscCallMPI(MPI_Allgather(own, COUNT(own), MPI_DOUBLE, c->gathered, COUNT(own), MPI_DOUBLE, domain->comm));
  for (int side = LEFT; side <= RIGHT; side++) {
    double carry = 0;
    for (int k = 0; k < domain->size; k++) {
      const double *other = c->gathered + (ptrdiff_t)COUNT(own) *
                                              ((domain->rank + (side == RIGHT ? k : domain->size - k)) % domain->size);
      carry = pow(root, other[SIDES]) * carry + other[side];
    }
    carry /= 1 - pow(root, (double)domain->grid.nx);
    for (ptrdiff_t k = 0; k < patches; k++) {
      const ptrdiff_t p            = side == RIGHT ? k : patches - 1 - k;
      const double    part         = c->carries[SIDES * p + side];
      c->carries[SIDES * p + side] = carry;
      carry = pow(root, (double)PetscMin(domain->count - p * PATCH_POINTS, (ptrdiff_t)PATCH_POINTS)) * carry + part;
    }
  }
  return 0;
}

/* G(F - T_x), as far beyond the patch as a crest beside it reads. */
static void Smooth(const Crests *c, double *restrict out)
{
  const double    root = creal(c->inverse.green.root[0]), weight = creal(c->inverse.green.weight[0]);
  const double   *carry = c->carries + SIDES * (c->patch.start / PATCH_POINTS), *local = c->inverse.local;
  const ptrdiff_t end = c->patch.count + REACH;
  double          room[PATCH_POINTS + 2 * REACH], *source = room + REACH, a = carry[RIGHT], b = carry[LEFT];

  FormSource(c, source);
  for (ptrdiff_t i = -REACH; i < end; i++) out[i] = weight * (a = root * a + source[i]);
  for (ptrdiff_t i = end - 1; i >= -REACH; b = root * b + source[i--]) out[i] += weight * root * b;
  for (ptrdiff_t i = MAX_RADIUS - 1 - REACH; i <= end - MAX_RADIUS; i++) {
    double sum = local[0] * source[i];
    for (int k = 1; k < MAX_RADIUS; k++) sum += local[k] * (source[i + k] + source[i - k]);
    out[i] += sum;
  }
}

/* The entry of the stretch that holds a place in the piece, which is counted in points of the grid. */
static double *EntryAt(const Crests *c, double place)
{
  const int64_t stretch = (int64_t)floor(place * (double)c->share.nx / (double)c->patch.stepper->domain->grid.nx);

  return c->found + CREST_VALUES * PetscMin(PetscMax(stretch - c->share.first, -1), c->share.count - 1);
}

/* A crest belongs to the patch that holds its place, though its highest point may lie just outside. */
static void SearchPatch(Crests *c)
{
  const Stepper *stepper = c->patch.stepper;
  const double  *u = PatchField(&c->patch, U), *rho = PatchField(&c->patch, RHO);
  const double   first = (double)(stepper->domain->first + c->patch.start);
  double         room[PATCH_POINTS + 2 * REACH], *smoothed = NULL;

  for (ptrdiff_t i = -1; i <= c->patch.count; i++) {
    if (!(u[i] > u[i - 1] && u[i] >= u[i + 1])) continue;
    const double bend = 2 * u[i] - u[i - 1] - u[i + 1], most = u[i] + bend, at = first + (double)i;
    if (bend <= ROUNDING * (fabs(u[i]) + fabs(rho[i]))) continue;
    if (most < EntryAt(c, at - 1)[CREST_HEIGHT] && most < EntryAt(c, at)[CREST_HEIGHT] &&
        most < EntryAt(c, at + 1)[CREST_HEIGHT])
      continue;
    const Crest     crest = CrestAt(u + i);
    const ptrdiff_t cell  = i + (ptrdiff_t)floor(crest.offset);
    double         *entry = EntryAt(c, at + crest.offset);
    if (cell < 0 || cell >= c->patch.count || crest.height <= entry[CREST_HEIGHT]) continue;
    if (!smoothed) Smooth(c, smoothed = room + REACH);
    entry[CREST_X]      = stepper->domain->grid.xmin + (at + crest.offset) * c->model.h;
    entry[CREST_HEIGHT] = crest.height;
    entry[CREST_SPEED]  = CrestSpeed(&c->model, stepper->method.dissipation.viscosity, crest, rho + i, smoothed + i);
  }
}

int CrestsFind(Crests *c)
{
  double total[SIDES] = {0}, spilt[GATHERED] = {[CREST_VALUES] = (double)c->share.first - 1};

  if (!c->share.nx) return 0;
  const Domain *domain = c->patch.stepper->domain;
  Try(PatchRenew(&c->patch));
  SumPatches(c, total);
  Try(ChainPatches(c, total));
  for (int64_t k = -CREST_VALUES; k < CREST_VALUES * c->share.count; k++) c->found[k] = NAN;
  for (ptrdiff_t start = 0; PatchLoad(&c->patch, start); start += PATCH_POINTS) SearchPatch(c);

  /* A rank's last stretch may reach into later ranks. */
  memcpy(spilt, c->found - CREST_VALUES, CREST_VALUES * sizeof *spilt);
  PetscCallMPI(MPI_Allgather(spilt, GATHERED, MPI_DOUBLE, c->gathered, GATHERED, MPI_DOUBLE, domain->comm));
  double *last = c->found + CREST_VALUES * (c->share.count - 1);
  for (const double *other = c->gathered; other < c->gathered + (ptrdiff_t)GATHERED * domain->size; other += GATHERED)
    if (other[CREST_VALUES] == (double)(c->share.first + c->share.count - 1) && !isnan(other[CREST_HEIGHT]) &&
        !(other[CREST_HEIGHT] <= last[CREST_HEIGHT]))
      memcpy(last, other, CREST_VALUES * sizeof *last);
  return 0;
}
