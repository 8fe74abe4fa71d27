/* The errors of a single step: in time by step doubling, and in space by taking the step on two grids. The steps are
 * taken on spare steppers, which live only as long as the call. Collective. */
#pragma once

#include "accuracy/twins.h"

/* The error in time of one of the run's steps from the first twin's present state: the step, against its halves.
 * The run takes each step in so many substeps. */
int StepDoublingError(Twins *twins, int64_t substeps, double error[FIELDS]);

/* By how much a step from the run's present state differs between the run's grid and the first twin's. */
int StepBetweenGrids(Twins *twins, Difference *difference);

/* Not collective. The method of a spare stepper on another's grid. */
Method SpareMethod(const Method *run, const Method *other);
