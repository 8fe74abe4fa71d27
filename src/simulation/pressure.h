/* The far part of a crest's speed: G S in model/crest.h. G is a mode, which the Helmholtz solver finds on the rank's
 * whole piece, and a stencil, which is added only on the patches that have crests. */
#pragma once

#include "base/memory.h"
#include "simulation/patch.h"
#include "solve/lanes/helmholtz.h"

/* S is formed this far beyond a patch's ends, for G's stencil under a crest's interpolation. */
enum { PRESSURE_REACH = 2 * MAX_RADIUS };

typedef struct {
  Patch    *patch;
  Model     model; /* with differences of the highest order */
  Inverse   inverse;
  Helmholtz helmholtz;
  Arrays    arrays; /* S and the mode, in lanes */
  Halo      halo;   /* of the mode */
} Pressure;

/* Collective. The patch needs PATCH_GHOSTS ghost points. Start with {0}, and destroy it even if this fails. */
int  PressureCreate(Patch *patch, Pressure *pressure);
void PressureDestroy(Pressure *pressure);

/* Collective. Solves for the mode, once the patch has been renewed. */
int PressureRenew(Pressure *pressure);

/* Not collective. G S on the loaded patch. `out` needs PRESSURE_REACH more entries at each end. */
void PressureOnPatch(const Pressure *pressure, double *restrict out);
