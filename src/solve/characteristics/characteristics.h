/* The conservative solution along the flow, on panels that split and merge. The grid only samples it. */
#pragma once

#include "solve/method/method.h"

extern const StepperOps characteristics_ops;
