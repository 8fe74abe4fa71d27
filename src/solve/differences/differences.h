/* The difference schemes on the grid. stepping.h has how they take a step. */
#pragma once

#include "solve/method/method.h"

extern const StepperOps differences_ops;
