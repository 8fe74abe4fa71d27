/* Holds the state and takes steps, with whichever solver suits. Functions are collective unless they say otherwise. */
#pragma once

#include "base/snapshot.h"
#include "model/measure.h"
#include "solve/domain.h"

typedef enum { SCHEME_CONSERVATIVE, SCHEME_CRANK_NICOLSON, SCHEME_THREE_LEVEL } Scheme;
typedef enum { SOLVER_AUTO, SOLVER_NEWTON, SOLVER_TWO_LEVEL } Solver;

typedef struct {
  Coefficients coefficients;
  Grid         grid;
  double       dt, tolerance;
  int          order_x, order_t;
  Scheme       scheme;
  Solver       solver;
  const char  *vector_unit;
} Method;

typedef struct Stepper Stepper;

/* Refuses a grid that does not suit the ranks, PETSc's indices or the memory. On failure, still destroy *out. */
PetscErrorCode StepperCreate(MPI_Comm comm, const Method *method, Stepper **out);
PetscErrorCode StepperDestroy(Stepper **out);

/* Not collective. All belong to the stepper; the state, in (u, rho) pairs, moves with each step. */
Domain      *StepperDomain(Stepper *stepper);
const Model *StepperModel(const Stepper *stepper);
double      *StepperState(const Stepper *stepper);
const char  *StepperVectorUnit(const Stepper *stepper);

/* Call after writing to the state: forgets all history. */
PetscErrorCode StepperRestart(Stepper *stepper);

/* Takes one step; the state is unchanged if that fails. *vote becomes its maximum over the ranks at no extra cost. */
PetscErrorCode StepperStep(Stepper *stepper, int *vote);

/* This rank's part of the state's measures. */
PetscErrorCode StepperMeasure(Stepper *stepper, Measures *measures);

typedef struct {
  int64_t steps, iterations, newton_steps;
} StepperCounts;

/* Not collective. */
StepperCounts StepperGetCounts(const Stepper *stepper);

/* Not collective. Lists all that decides later steps. The numbers decide which arrays are listed, so restore them
 * first and ask again. */
void StepperGetMemory(Stepper *stepper, Snapshot *snapshot);

/* Not collective. The size of that, over all ranks, after so many steps. */
double StepperMemoryBytes(const Stepper *stepper, int64_t steps);
