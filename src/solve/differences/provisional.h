/* Windows need no reduction to converge, so ranks that take them step on without waiting for each other. Those steps
 * are provisional until they are committed. If one failed anywhere, all ranks go back to a kept state. */
#pragma once

#include "solve/differences/levels.h"

/* As in StepperOps. */
PetscErrorCode DifferencesStep(Stepper *stepper);
PetscErrorCode DifferencesCommit(Stepper *stepper, double maxima[COMMIT_MAXIMA]);
