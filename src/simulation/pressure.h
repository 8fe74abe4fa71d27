/* The far part of a crest's speed: G S in model/crest.h. It is found a patch at a time, so that it takes no array as
 * long as the rank's piece. A first pass over all patches finds what G's two recursions carry into each. */
#pragma once

#include "base/memory.h"
#include "simulation/patch.h"
#include "solve/lanes/ring.h"

/* S is formed this far beyond a patch's ends, for G's stencil under a crest's interpolation. */
enum { PRESSURE_REACH = 2 * MAX_RADIUS };

typedef struct {
  Patch  *patch;
  Model   model; /* with differences of the highest order */
  Inverse inverse;
  Ring    ring;
  Arrays  carries; /* for each patch and direction */
} Pressure;

/* Collective. The patch needs PATCH_GHOSTS ghost points. Start with {0}, and destroy it even if this fails. */
int  PressureCreate(Patch *patch, Pressure *pressure);
void PressureDestroy(Pressure *pressure);

/* Collective. The first pass, for a patch that has been renewed. */
int PressureRenew(Pressure *pressure);

/* Not collective. G S on the loaded patch. `out` needs PRESSURE_REACH more entries at each end. */
void PressureOnPatch(const Pressure *pressure, double *restrict out);
