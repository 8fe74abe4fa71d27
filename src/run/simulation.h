/* A case and its stepper: what the library's handle holds. Functions are collective. */
#pragma once

#include "case/arguments.h"
#include "solve/stepper.h"

typedef struct R2CHSolver {
  MPI_Comm   comm;
  int        rank;
  double     started; /* MPI_Wtime at creation, from which max_wall counts */
  Case       keys;
  PetscWords petsc;
  Buffer     warnings; /* lines, found while setting up */
  Stepper   *stepper;
  bool       used, ready; /* set-up was tried; it succeeded */
  bool       stranded;    /* this rank failed alone, so nothing collective can follow */
} Simulation;

/* For a case whose method, grid and dt are resolved. The state is not set. */
int SimulationCreateStepper(Simulation *simulation);

/* Resolves the method and the grid, creates the stepper and sets the initial state. */
int SimulationStart(Simulation *simulation);

/* Takes a step. Any failure is FAULT_SOLVER. */
int SimulationStep(Simulation *simulation, int *vote);
