#include "simulation/crests.h"

#include "simulation/extremes.h"

/* Each rank tells all others of the crest in the stretch that reaches into its piece, and which stretch that is. */
enum { SHARED_STRETCH = CREST_VALUES, SHARED_VALUES };

/* A bump whose second difference is under this share of the fields is rounding. */
static const double ROUNDING = 1e-13;

int CrestsCreate(Stepper *stepper, int64_t stretches, Crests *crests)
{
  const Domain *domain = stepper->domain;
  const int64_t first  = GridFirstFrom(domain->grid, domain->first, stretches);
  const int64_t end    = GridFirstFrom(domain->grid, domain->first + domain->count, stretches);

  if (!stretches) return 0;
  crests->share   = (Share){stretches, first, end - first, GridFirstFrom(domain->grid, domain->most, stretches) + 1};
  crests->stepper = stepper;
  if (!stepper->ops->list_extremes) {
    Try(PatchCreate(stepper, PATCH_GHOSTS, &crests->patch));
    Try(PressureCreate(&crests->patch, &crests->pressure));
  }

  const int64_t found    = CREST_VALUES * (crests->share.count + 1);
  const int64_t gathered = (int64_t)SHARED_VALUES * domain->size;
  Try(Agree(domain->comm, ArraysCreate(1, (size_t)(found + gathered), 0, &crests->arrays)));
  crests->found    = crests->arrays.first + CREST_VALUES;
  crests->gathered = crests->arrays.first + found;
  return 0;
}

void CrestsDestroy(Crests *crests)
{
  PatchDestroy(&crests->patch);
  PressureDestroy(&crests->pressure);
  ArraysDestroy(&crests->arrays);
}

/* The entry of the stretch that holds a place in the piece, which is counted in points of the grid. */
static double *EntryAt(const Crests *crests, double place)
{
  const Share   share   = crests->share;
  const int64_t stretch = (int64_t)floor(place * (double)share.nx / (double)crests->stepper->domain->grid.nx);

  return crests->found + CREST_VALUES * PetscMin(PetscMax(stretch - share.first, -1), share.count - 1);
}

/* Whether a crest within a cell of this place, and no higher than this, could be its stretch's highest so far. */
static bool CouldLead(const Crests *crests, double place, double height)
{
  for (int side = -1; side <= 1; side++)
    if (!(height < EntryAt(crests, place + side)[CREST_HEIGHT])) return true;
  return false;
}

/* A crest belongs to the patch that holds its place, though its highest point may lie just outside. */
static void SearchPatch(Crests *crests)
{
  const Patch   *patch        = &crests->patch;
  const Stepper *stepper      = patch->stepper;
  const Model   *model        = &crests->pressure.model;
  const double  *u            = PatchField(patch, U);
  const double  *rho          = PatchField(patch, RHO);
  bool           has_pressure = false;
  double         room[PATCH_POINTS + 2 * PRESSURE_REACH];
  double        *pressure = room + PRESSURE_REACH;

  for (ptrdiff_t i = -1; i <= patch->count; i++) {
    if (!(u[i] > u[i - 1] && u[i] >= u[i + 1])) continue;
    const double drop  = 2 * u[i] - u[i - 1] - u[i + 1];
    const double point = (double)(stepper->domain->first + patch->start + i);
    if (drop <= ROUNDING * (fabs(u[i]) + fabs(rho[i])) || !CouldLead(crests, point, u[i] + drop)) continue;

    const Crest     crest = CrestAt(u + i);
    const ptrdiff_t cell  = i + (ptrdiff_t)floor(crest.offset);
    double         *entry = EntryAt(crests, point + crest.offset);
    if (cell < 0 || cell >= patch->count || crest.height <= entry[CREST_HEIGHT]) continue;
    if (!has_pressure) PressureOnPatch(&crests->pressure, pressure);
    has_pressure        = true;
    entry[CREST_X]      = stepper->domain->grid.xmin + (point + crest.offset) * model->h;
    entry[CREST_HEIGHT] = crest.height;
    entry[CREST_SPEED]  = CrestSpeed(model, stepper->method.dissipation.viscosity, crest, rho + i, pressure + i);
    if (stepper->method.terms[U]) entry[CREST_SPEED] = NAN; /* the source leaves those out */
  }
}

/* A rank's last stretch may reach into later ranks, and have its highest crest there. */
static int CompleteLastStretch(Crests *crests)
{
  const Domain *domain       = crests->stepper->domain;
  const double  last_stretch = (double)(crests->share.first + crests->share.count - 1);
  double       *last         = crests->found + CREST_VALUES * (crests->share.count - 1);
  double        own[SHARED_VALUES];

  memcpy(own, crests->found - CREST_VALUES, CREST_VALUES * sizeof *own);
  own[SHARED_STRETCH] = (double)crests->share.first - 1;
  PetscCallMPI(
      MPI_Allgather(own, SHARED_VALUES, MPI_DOUBLE, crests->gathered, SHARED_VALUES, MPI_DOUBLE, domain->comm));
  for (ptrdiff_t rank = 0; rank < domain->size; rank++) {
    const double *other = crests->gathered + SHARED_VALUES * rank;
    if (other[SHARED_STRETCH] != last_stretch || isnan(other[CREST_HEIGHT])) continue;
    if (isnan(last[CREST_HEIGHT]) || other[CREST_HEIGHT] > last[CREST_HEIGHT])
      memcpy(last, other, CREST_VALUES * sizeof *last);
  }
  return 0;
}

/* ---- From a method that lists its own, on any rank ---- */

/* The rank that has the stretch of a place: the one with the point at which that stretch begins. */
static int OwnerOf(const Crests *crests, const ptrdiff_t firsts[], double x, int64_t *stretch)
{
  const Domain *domain = crests->stepper->domain;
  const double  share  = (x - domain->grid.xmin) / (domain->grid.xmax - domain->grid.xmin);
  int           low    = 0;
  int           high   = domain->size;

  *stretch = PetscMin((int64_t)(share * (double)crests->share.nx), crests->share.nx - 1);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    if (firsts[middle] <= *stretch) low = middle;
    else high = middle;
  }
  return low;
}

/* Sets each of this rank's stretches to the highest crest that any rank has for it. */
static int Deliver(Crests *crests, int count, const Extreme extremes[])
{
  const Domain   *domain = crests->stepper->domain;
  const ptrdiff_t first  = crests->share.first;
  ptrdiff_t      *firsts;
  int            *owners, arrived;
  double         *parcels, *delivered;

  PetscCall(PetscMalloc3(domain->size, &firsts, count + 1, &owners, SHARED_VALUES * count + 1, &parcels));
  PetscCallMPI(MPI_Allgather(&first, 1, MPI_AINT, firsts, 1, MPI_AINT, domain->comm));
  int sent = 0;
  for (int k = 0; k < count; k++) {
    if (extremes[k].field != U || extremes[k].sign < 0) continue;
    double *parcel = parcels + (ptrdiff_t)SHARED_VALUES * sent;
    int64_t stretch;
    owners[sent++]         = OwnerOf(crests, firsts, extremes[k].x, &stretch);
    parcel[CREST_X]        = extremes[k].x;
    parcel[CREST_HEIGHT]   = extremes[k].height;
    parcel[CREST_SPEED]    = extremes[k].speed;
    parcel[SHARED_STRETCH] = (double)stretch;
  }
  PetscCall(DomainDeliver(domain, SHARED_VALUES, sent, owners, parcels, &arrived, &delivered));
  for (ptrdiff_t k = 0; k < arrived; k++) {
    const double *parcel = delivered + SHARED_VALUES * k;
    double       *entry  = crests->found + CREST_VALUES * ((ptrdiff_t)parcel[SHARED_STRETCH] - first);
    if (!(parcel[CREST_HEIGHT] <= entry[CREST_HEIGHT])) memcpy(entry, parcel, CREST_VALUES * sizeof *entry);
  }
  PetscCall(PetscFree(delivered));
  return PetscFree3(firsts, owners, parcels);
}

static int TakeFromMethod(Crests *crests)
{
  Buffer list  = {0};
  int    fault = ExtremesList(crests->stepper, NULL, 0, &list);

  if (!fault) fault = Deliver(crests, (int)(list.length / sizeof(Extreme)), (const Extreme *)list.text);
  free(list.text);
  return fault;
}

int CrestsFind(Crests *crests)
{
  if (!crests->share.nx) return 0;
  for (int64_t k = -CREST_VALUES; k < CREST_VALUES * crests->share.count; k++) crests->found[k] = NAN;
  if (crests->stepper->ops->list_extremes) return TakeFromMethod(crests);
  Try(PatchRenew(&crests->patch));
  Try(PressureRenew(&crests->pressure));
  for (ptrdiff_t start = 0; PatchLoad(&crests->patch, start); start += PATCH_POINTS) SearchPatch(crests);
  return CompleteLastStretch(crests);
}
