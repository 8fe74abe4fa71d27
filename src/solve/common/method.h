/* What a numerical method is asked for, and what it implements. Its callers use solve/stepper.h. */
#pragma once

#include "base/snapshot.h"
#include "grid/domain.h"
#include "model/measure.h"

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

typedef struct {
  int64_t steps, iterations, newton_steps;
} StepperCounts;

typedef struct StepperOps StepperOps;

/* Anyone may read this; only the method changes it. */
typedef struct {
  const StepperOps *ops;
  void             *data; /* the method's own */
  Method            method;
  Model             model;
  Domain           *domain;
  double           *fields; /* this rank's (u, rho) pairs on the grid; the array moves with each step */
  const char       *vector_unit;
  bool              watched; /* whether PETSc was asked to view anything during a solve */
  StepperCounts     counts;
} Stepper;

/* Each does what its namesake in solve/stepper.h says. */
struct StepperOps {
  PetscErrorCode (*create)(MPI_Comm comm, Stepper *stepper);
  PetscErrorCode (*destroy)(Stepper *stepper);
  PetscErrorCode (*restart)(Stepper *stepper);
  PetscErrorCode (*step)(Stepper *stepper, int *vote);
  PetscErrorCode (*measure)(Stepper *stepper, Measures *measures);
  void (*snapshot)(Stepper *stepper, Snapshot *snapshot);
  double (*snapshot_bytes)(const Stepper *stepper, int64_t steps);
};
