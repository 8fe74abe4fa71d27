/* A case, its stepper and its estimate: what the library's handle holds. Functions are collective. */
#pragma once

#include "accuracy/search/search.h"
#include "case/arguments.h"

typedef struct R2CHSolver {
  MPI_Comm   comm;
  int        rank;
  double     started; /* MPI_Wtime at creation, from which max_wall counts */
  Case       keys;
  PetscWords petsc;
  Buffer     warnings; /* lines that are not yet printed; the case holds the notes */
  Stepper   *stepper;
  Estimate   estimate;
  Search     search;      /* for `accuracy` */
  bool       used, ready; /* set-up was tried; it succeeded */
  bool       stranded;    /* this rank failed alone, so nothing collective can follow */
} Simulation;

/* For a case whose method, grid and dt are resolved. The state is not set. */
int SimulationCreateSteppers(Simulation *simulation);
int SimulationDestroySteppers(Simulation *simulation);

/* Not collective. What the keys ask of an estimate; its notes go to `notes`. */
EstimateOptions SimulationEstimateOptions(const Case *c, Buffer *notes);

/* Resolves the method and the grid, creates the steppers and sets the initial state. */
int SimulationStart(Simulation *simulation);

/* Sets the initial state again, from the formulas or the file. */
int SimulationReload(Simulation *simulation);

/* Starts the run and its twins again, from what has been written to the stepper's fields. If that is the case's
 * `initial` state, a method that has no grid takes the formulas instead. */
int SimulationRestart(Simulation *simulation, bool initial);

int SimulationInvariants(Simulation *simulation, Invariants *invariants);

/* Not collective. The time reached. */
double SimulationTime(const Simulation *simulation);

/* Not collective. The step at which the run must next commit. */
int64_t SimulationHorizon(const Simulation *simulation);

/* Brings the estimate up to the last step. That may change the twins' later course, so save them first. */
int SimulationConclude(Simulation *simulation);

/* Takes a provisional step; commits, and renews the estimate if that is due. Any failure is FAULT_SOLVER. */
int SimulationStep(Simulation *simulation);
int SimulationCommit(Simulation *simulation, double maxima[COMMIT_MAXIMA]);

/* Steps and commits until the step `last`, and renews the estimate as near to that as it can. */
int SimulationAdvance(Simulation *simulation, int64_t last);

/* Not collective. The size of the run's snapshot and its twins', over all ranks, after so many steps. */
double SimulationSnapshotBytes(const Simulation *simulation, int64_t steps);
