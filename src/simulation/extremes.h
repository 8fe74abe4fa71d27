/* Every crest and trough of u and rho, with its height between the points. All collective. */
#pragma once

#include "model/crest.h"
#include "simulation/patch.h"

enum { EXTREMES_GHOSTS = CREST_REACH };

/* Appends this rank's, as Extremes. Those from a grid have no speeds. The patch is needed only on a grid, and `size` is
 * the largest value of either field on any rank. */
int ExtremesList(Stepper *stepper, Patch *patch, double size, Buffer *extremes);
