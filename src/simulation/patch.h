/* The run's fields, a few hundred points at a time, each in an array of its own and with ghost points. */
#pragma once

#include "solve/stepper.h"

#include "grid/halo.h"

enum { PATCH_POINTS = ARRAY_LONGEST, PATCH_GHOSTS = 3 * MAX_RADIUS };

typedef struct {
  Stepper  *stepper;
  Halo      halo;
  ptrdiff_t ghosts;
  ptrdiff_t start, count; /* of the present patch, in the rank's piece */
  double    values[FIELDS][PATCH_POINTS + 2 * PATCH_GHOSTS];
} Patch;

/* Refuses pieces of `least` points if they are shorter than the ghosts, and names the key that needs them. */
int PatchCheck(int64_t least, ptrdiff_t ghosts, const char *key);

/* Collective. */
int  PatchCreate(Stepper *stepper, ptrdiff_t ghosts, Patch *patch);
void PatchDestroy(Patch *patch);

/* Collective. Brings the fields and their ghost points up to date. */
int PatchRenew(Patch *patch);

/* Loads the patch that begins at `start`. False if that is past the piece. */
bool PatchLoad(Patch *patch, ptrdiff_t start);

static inline const double *PatchField(const Patch *patch, int field)
{
  return patch->values[field] + PATCH_GHOSTS;
}
