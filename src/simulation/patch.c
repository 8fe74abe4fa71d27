#include "simulation/patch.h"

int PatchCheck(int64_t least, ptrdiff_t ghosts, const char *key)
{
  Require(least >= ghosts, FAULT_INPUT, "%s needs %td points on each rank; use a larger nx or fewer ranks", key,
          ghosts);
  return 0;
}

int PatchCreate(Stepper *stepper, ptrdiff_t ghosts, Patch *patch)
{
  patch->stepper = stepper;
  patch->ghosts  = ghosts;
  return HaloCreate(stepper->domain, FIELDS * ghosts, &patch->halo);
}

void PatchDestroy(Patch *patch)
{
  HaloDestroy(&patch->halo);
}

int PatchRenew(Patch *patch)
{
  PetscCall(StepperSample(patch->stepper));
  PetscCall(HaloFieldsBegin(&patch->halo, patch->ghosts, 1, &(Field){patch->stepper->fields, FIELDS}));
  return HaloEnd(&patch->halo);
}

/* Copies the points from ... to - 1 of the piece, whose (u, rho) pairs begin at `pairs`. */
static void Separate(Patch *patch, const double *pairs, ptrdiff_t from, ptrdiff_t to)
{
  const ptrdiff_t offset = PATCH_GHOSTS + from - patch->start;
  double *restrict u     = patch->values[U] + offset;
  double *restrict rho   = patch->values[RHO] + offset;

  for (ptrdiff_t i = 0; i < to - from; i++) {
    u[i]   = pairs[FIELDS * i + U];
    rho[i] = pairs[FIELDS * i + RHO];
  }
}

/* Only the first and the last patches reach into the neighbours' pieces. */
bool PatchLoad(Patch *patch, ptrdiff_t start)
{
  const ptrdiff_t piece = patch->stepper->domain->count;

  if (start >= piece) return false;
  patch->start = start;
  patch->count = PetscMin(piece - start, (ptrdiff_t)PATCH_POINTS);

  const ptrdiff_t from     = start - patch->ghosts;
  const ptrdiff_t to       = start + patch->count + patch->ghosts;
  const ptrdiff_t own_from = PetscMax(from, 0);
  if (from < 0) Separate(patch, patch->halo.in[LEFT], from, 0);
  Separate(patch, patch->stepper->fields + FIELDS * own_from, own_from, PetscMin(to, piece));
  if (to > piece) Separate(patch, patch->halo.in[RIGHT], piece, to);
  return true;
}
