/* The key `crests`: the highest crest of u in each of some equal stretches of the domain. All collective. */
#pragma once

#include "simulation/pressure.h"

enum { CREST_X, CREST_HEIGHT, CREST_SPEED, CREST_VALUES };

typedef struct {
  Stepper *stepper;
  Share    share; /* a rank has the stretches that begin in its piece */
  double  *found; /* CREST_VALUES for each, and before them for the stretch that reaches in from the left */
  double  *gathered;
  Patch    patch;
  Pressure pressure;
  Arrays   arrays;
} Crests;

/* Start with {0}, and destroy them even if this fails. Without stretches these do nothing. */
int  CrestsCreate(Stepper *stepper, int64_t stretches, Crests *crests);
void CrestsDestroy(Crests *crests);

/* Fills `found`, with NaN where a stretch has no crest. */
int CrestsFind(Crests *crests);
