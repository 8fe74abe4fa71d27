/* The one interface through which a run sees a numerical method. Steppers share nothing, so several can live side by
 * side, on different grids. Functions are collective unless they say otherwise. */
#pragma once

#include "solve/common/method.h"

/* Refuses a grid that does not suit the ranks, PETSc's indices or the memory. On failure, still destroy *out. */
PetscErrorCode StepperCreate(MPI_Comm comm, const Method *method, Stepper **out);
PetscErrorCode StepperDestroy(Stepper **out);

/* Call after writing to the fields: forgets all history. */
PetscErrorCode StepperRestart(Stepper *stepper);

/* Takes one step; the state is unchanged if that fails. *vote becomes its maximum over the ranks at no extra cost. */
PetscErrorCode StepperStep(Stepper *stepper, int *vote);

/* This rank's part of the state's measures. */
PetscErrorCode StepperMeasure(Stepper *stepper, Measures *measures);

/* Not collective. Lists all that decides later steps. The numbers decide which arrays are listed, so restore them
 * first and ask again. */
void StepperSnapshot(Stepper *stepper, Snapshot *snapshot);

/* Not collective. The size of that, over all ranks, after so many steps. */
double StepperSnapshotBytes(const Stepper *stepper, int64_t steps);
