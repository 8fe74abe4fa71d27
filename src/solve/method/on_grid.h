/* What the methods on a grid share. */
#pragma once

#include "solve/method/method.h"

/* A twin's h and dt are this many times the next finer grid's. Above order 4, a grid twice as coarse would be too far
 * from the limit in which errors follow the order. */
#define TWIN_RATIO_LOW_ORDER  2.0
#define TWIN_RATIO_HIGH_ORDER 1.5

double GridTwinRatio(const Method *method);

/* As in StepperOps. A twin's tolerance grows so that the error from it grows as the error in time does. */
void           GridCoarsen(Method *method);
double         GridStepError(const Method *method, double speed);
PetscErrorCode GridProbe(Stepper *stepper, int64_t count, const double x[], double values[]);

/* Collective. Finds the kernels that the method asks for, and names them in the stepper. */
int MethodKernels(MPI_Comm comm, Stepper *stepper, const Kernels **kernels);

/* Refuses a grid that gives a rank fewer than `least` points, or whose unknowns are past PETSc's indices. */
int GridCheckRanks(const Method *method, int ranks, int64_t least, int unknowns);

/* Collective. Refuses a method that needs more memory than its ranks have. */
int MethodRequireMemory(MPI_Comm comm, const Stepper *stepper);

/* Collective. Puts the profile in the stepper's fields, unless it is there. */
int ProfileToGrid(const Profile *profile, Stepper *stepper);
