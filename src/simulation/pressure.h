/* The far part of a crest's speed: G S in model/crest.h. G is a mode, which the Helmholtz solver finds, and a
 * stencil, which is added only on the patches that have crests. A long piece is solved in windows, to save memory. */
#pragma once

#include "base/memory.h"
#include "simulation/patch.h"
#include "solve/lanes/helmholtz.h"
#include "solve/lanes/windows.h"

/* S is formed this far beyond a patch's ends, for G's stencil under a crest's interpolation. */
enum { PRESSURE_REACH = 2 * MAX_RADIUS };

typedef struct {
  Patch    *patch;
  Model     model; /* with differences of the highest order */
  Inverse   inverse;
  Helmholtz helmholtz;
  Windows   windows;
  ptrdiff_t origin; /* the first point in the lanes */
  ptrdiff_t solved; /* the point before which the mode in the lanes is right */
  Arrays    arrays; /* S and the mode, in lanes */
  Halo      halo;   /* of the mode round a block, and of S round windows */
} Pressure;

/* Collective. The patch needs PATCH_GHOSTS ghost points. Start with {0}, and destroy it even if this fails. */
int  PressureCreate(Patch *patch, Pressure *pressure);
void PressureDestroy(Pressure *pressure);

/* Collective. Call it whenever the patch has been renewed. */
int PressureRenew(Pressure *pressure);

/* Not collective. G S on the loaded patch, which must be no earlier than the last. `out` needs PRESSURE_REACH more
 * entries at each end. */
void PressureOnPatch(Pressure *pressure, double *restrict out);
