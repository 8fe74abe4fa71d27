/* The fixed-point iteration of iteration.h as the SNES type "r2ch". It makes its own first guess, window by window, and
 * also writes the new state. The norm it reports is an iteration's largest update, and atol is the tolerance on it. */
#pragma once

#include "solve/implicit/problem.h"
#include "solve/lanes/windows.h"

/* What the iteration needs of its windows. */
WindowNeeds FixedPointNeeds(const Green *green, const Step *step, double tolerance);

/* Collective. *planned, part of a checkpoint, is how many iterations joined ranks take before they first compare notes.
 * It and the problem must outlive the SNES. */
PetscErrorCode FixedPointCreate(Problem *problem, const Green *green, Windows windows, double tolerance,
                                int64_t *planned, SNES *snes);

/* What a step takes: arrays in lanes, and the messages that join blocks. */
typedef struct {
  int arrays;
  int exchanges, reductions; /* beyond the one of each that begins and ends a step */
} FixedPointCost;

FixedPointCost FixedPointCostOf(const Step *step, WindowNeeds needs, Windows windows, int ranks);

/* The longest step that is cheap on a state within these ranges, as a share of this one. */
double FixedPointCheapShare(const Step *step, Ranges ranges);
