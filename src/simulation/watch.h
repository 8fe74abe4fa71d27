/* The warnings that an answer is wrong. Each comes once, as a line. Not collective. */
#pragma once

#include "simulation/sampler.h"

/* Part of a checkpoint. */
typedef struct {
  double  steepest;           /* descent at the start */
  int64_t resolved, unbroken; /* so far */
} Watch;

/* Warns of lost resolution and of breaking. */
void WatchReading(Watch *watch, const Simulation *simulation, const Reading *reading, Buffer *warnings);

/* Warns when the estimate of the error has passed 1% of the amplitude; or, the `last` time, a tenth of that
 * without being known. */
void WatchEstimate(Simulation *simulation, bool last);
