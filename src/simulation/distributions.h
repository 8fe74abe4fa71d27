/* The key `distributions`: histograms and moments over the whole domain. Each frame's bins span its own values, so none
 * has to be chosen in advance. All collective. */
#pragma once

#include "base/memory.h"
#include "simulation/extremes.h"
#include "store/solution.h"

typedef struct {
  Stepper     *stepper;
  int64_t      bins;
  Patch        patch;
  Arrays       arrays;
  Distribution of[FIELDS]; /* the same on all ranks */
} Distributions;

/* Start with {0}, and destroy them even if this fails. Without bins these functions do nothing. */
int  DistributionsCreate(Stepper *stepper, int64_t bins, Distributions *distributions);
void DistributionsDestroy(Distributions *distributions);

int DistributionsFind(Distributions *distributions);
