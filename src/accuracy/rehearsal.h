/* The errors of a single step, in time and in space apart. Each is found by taking the step in two ways on spare
 * steppers, which live only as long as the call. Collective. */
#pragma once

#include "accuracy/twins.h"

/* The error in time of so many of the run's steps from the first twin's present state: the steps, against their halves.
 * The run takes each step in so many substeps. */
int RehearseInTime(Twins *twins, int64_t steps, int64_t substeps, double error[FIELDS]);

/* By how much that step from the run's present state differs between the run's grid and the first twin's. */
int RehearseInSpace(Twins *twins, double difference[FIELDS]);

/* The same for a run that has just taken one step from where the first twin stands. The run itself is the finer. */
int RehearseLastStepInSpace(Twins *twins, double difference[FIELDS]);

/* Not collective. The method of a spare stepper on another's grid. */
Method RehearsalMethod(const Method *run, const Method *other);
