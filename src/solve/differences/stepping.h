/* Which solver takes a step: the fixed-point iteration, or Newton's method where that fails. */
#pragma once

#include "solve/differences/levels.h"

/* Collective. One step, whose outcome all ranks know when it ends. */
PetscErrorCode DifferencesStepTogether(Stepper *stepper);
