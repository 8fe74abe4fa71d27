/* The difference schemes on the grid. A step goes to the tuned iteration, or to Newton's method where that fails. */
#pragma once

#include "solve/common/method.h"

extern const StepperOps differences_ops;
