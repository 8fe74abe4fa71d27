/* The fixed-point iteration of iteration.h as the SNES type "r2ch". It makes its own first guess, window by window, and
 * also writes the new state. The norm it reports is an iteration's largest update, and atol is the tolerance on it. */
#pragma once

#include "solve/implicit/problem.h"
#include "solve/lanes/windows.h"

/* What the iteration needs of its windows. */
WindowNeeds FixedPointNeeds(const Green *green, const Step *step);

/* Collective. *planned, part of a checkpoint, is how many iterations joined ranks take before they first compare notes.
 * It and the problem must outlive the SNES. */
PetscErrorCode FixedPointCreate(Problem *problem, const Green *green, Windows windows, double tolerance,
                                int64_t *planned, SNES *snes);

/* A step takes about two iterations for each stage, from a good guess. */
static inline int FixedPointIterations(const Step *step)
{
  return 2 * step->gauss.stages;
}
