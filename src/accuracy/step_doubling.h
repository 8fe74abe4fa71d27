/* The error in time of a single step, by step doubling. The steps are taken on a spare stepper, which lives only as
 * long as the call. Collective. */
#pragma once

#include "accuracy/twins.h"

/* The error in time of one of the run's steps from the first twin's present state: the step, against its halves.
 * The run takes each step in so many substeps. */
int StepDoublingError(Twins *twins, int64_t substeps, double error[FIELDS]);

/* Not collective. The method of a spare stepper on another's grid. */
Method SpareMethod(const Method *run, const Method *other);
