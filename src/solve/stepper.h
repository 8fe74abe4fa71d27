/* The one interface through which a run sees a numerical method. Steppers share nothing, so several can live side by
 * side, on different grids. Functions are collective unless they say otherwise. */
#pragma once

#include "solve/method/method.h"

/* Not collective. The one table of methods. */
const StepperOps *MethodOps(const Method *method);

/* Not collective. What to use where the solution has corners or breaks; NULL if this method suits that. */
const char *MethodAdviceForRoughness(const Method *method);

/* Refuses a grid that does not suit the ranks, PETSc's indices or the memory. On failure, still destroy *out. */
PetscErrorCode StepperCreate(MPI_Comm comm, const Method *method, Stepper **out);
PetscErrorCode StepperDestroy(Stepper **out);

/* Takes the profile as the state at the present step, and forgets all history. */
PetscErrorCode StepperStart(Stepper *stepper, const Profile *profile);

/* Takes one step; the state is unchanged if that fails. The step is provisional: it may have failed on another rank. */
PetscErrorCode StepperStep(Stepper *stepper);

/* Makes the steps so far final, in one reduction that also finds the maxima. If one of them failed anywhere, the
 * stepper goes back to just before it, and the next step is not provisional. */
PetscErrorCode StepperCommit(Stepper *stepper, double maxima[COMMIT_MAXIMA]);

/* Not collective. The step at which the next committing is due. */
static inline int64_t StepperHorizon(const Stepper *stepper)
{
  return (stepper->counts.steps / STEPPER_BATCH + 1) * STEPPER_BATCH;
}

/* Steps and commits until the step `last`. */
PetscErrorCode StepperAdvance(Stepper *stepper, int64_t last);

/* Not collective. The committed state goes on with another dt, as so many steps after the time `epoch`. */
void StepperSetStep(Stepper *stepper, double dt, int64_t steps, double epoch);

/* Brings stepper->fields up to date. */
PetscErrorCode StepperSample(Stepper *stepper);

/* Adds this rank's terms of u at each position, and then of rho at each. */
PetscErrorCode StepperProbe(Stepper *stepper, int64_t count, const double x[], double values[]);

/* This rank's part of the state's measures, and their total. */
PetscErrorCode StepperMeasure(Stepper *stepper, Measures *measures);
PetscErrorCode StepperMeasureAll(Stepper *stepper, Measures *measures);

/* Not collective. Lists all that decides the steps after a committed one. The numbers decide which arrays are listed,
 * so restore them first and ask again. */
void StepperSnapshot(Stepper *stepper, Snapshot *snapshot);

/* Not collective. The size of that, over all ranks, after so many steps. */
double StepperSnapshotBytes(const Stepper *stepper, int64_t steps);
