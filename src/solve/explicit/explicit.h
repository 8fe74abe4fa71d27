/* The explicit scheme: steps of order 8 on m = u - u_xx, projected onto the invariants. kernels/stage.c has its
 * equations. */
#pragma once

#include "solve/method/method.h"

extern const StepperOps explicit_ops;
