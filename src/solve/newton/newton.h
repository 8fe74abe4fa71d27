/* Solvers with an assembled matrix, through PETSc's own SNES types: Newton's method, and the paper's two-level
 * iteration, which is Newton's with (a, b) held constant in the Jacobian. Both stop on the largest update. */
#pragma once

#include "solve/implicit/problem.h"

/* Part of a checkpoint, with the anchor. */
typedef struct {
  int64_t anchored; /* whether the anchor holds a point */
  int64_t excess;   /* iterations that a fresh Jacobian would probably have saved */
} NewtonMemory;

typedef struct {
  Problem     *problem;
  bool         two_level;
  SNES         snes;
  Mat          jacobian; /* NULL, as is all else large, until the first solve */
  Vec          last;     /* the previous iterate */
  Halo         halo;     /* for the levels */
  Arrays       arrays;
  double      *anchor; /* the stage values at which the Jacobian stands; it is kept for many steps */
  double      *zeros;
  NewtonMemory memory;
  bool         assembled; /* whether the matrix is the anchor's */
  bool         stale, careful;

  double update; /* the last iteration's largest */
} Newton;

/* Collective. Reads PETSc's options, so that a bad one is refused now. The problem must outlive the solver. */
PetscErrorCode NewtonCreate(Problem *problem, bool two_level, double tolerance, Newton *newton);
PetscErrorCode NewtonDestroy(Newton *newton);

/* Collective. Call before each solve: the first call allocates the matrix, which takes so many bytes for each point. */
PetscErrorCode NewtonAllocate(Newton *newton);
double         NewtonBytesPerPoint(const Step *step);

/* Collective. Solves the step and writes problem->next, unless the reason is negative. Adds to *iterations. */
PetscErrorCode NewtonSolve(Newton *newton, SNESConvergedReason *reason, int64_t *iterations);

/* Collective. After a failed solve, the grid point where the equations are met worst. */
PetscErrorCode NewtonWorstPoint(Newton *newton, int64_t *point);
