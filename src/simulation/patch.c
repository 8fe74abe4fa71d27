#include "simulation/patch.h"

int PatchCreate(Stepper *stepper, ptrdiff_t ghosts, const char *key, Patch *patch)
{
  patch->stepper = stepper;
  patch->ghosts  = ghosts;
  Require(stepper->domain->least >= ghosts, FAULT_INPUT,
          "%s needs %td points on each rank; use a larger nx or fewer ranks", key, ghosts);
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

static void Split(Patch *patch, const double *pairs, ptrdiff_t from, ptrdiff_t to)
{
  double *restrict u = patch->values[U] + PATCH_GHOSTS + from - patch->start, *restrict rho = patch->values[RHO] +
                                                                                              PATCH_GHOSTS + from -
                                                                                              patch->start;

  for (ptrdiff_t i = 0; i < to - from; i++) u[i] = pairs[FIELDS * i + U], rho[i] = pairs[FIELDS * i + RHO];
}

bool PatchLoad(Patch *patch, ptrdiff_t start)
{
  const ptrdiff_t own = patch->stepper->domain->count;

  if (start >= own) return false;
  patch->start         = start;
  patch->count         = PetscMin(own - start, (ptrdiff_t)PATCH_POINTS);
  const ptrdiff_t from = start - patch->ghosts, to = start + patch->count + patch->ghosts, inside = PetscMax(from, 0);
  if (from < 0) Split(patch, patch->halo.in[LEFT], from, 0);
  Split(patch, patch->stepper->fields + FIELDS * inside, inside, PetscMin(to, own));
  if (to > own) Split(patch, patch->halo.in[RIGHT], own, to);
  return true;
}
