/* A step that needs Newton's method and cannot have it is halved until the fixed-point iteration solves it. */
#pragma once

#include "solve/differences/levels.h"

/* Collective. The present fault's message says why there is no matrix. */
PetscErrorCode DifferencesStepInSubsteps(Stepper *stepper);
