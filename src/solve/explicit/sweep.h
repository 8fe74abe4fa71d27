/* A pass of the explicit scheme over the whole grid, window by window, and the reduction after it. Collective. */
#pragma once

#include "solve/explicit/stages.h"

typedef struct {
  Domain      *domain;
  Windows      windows;
  Stages       stages;
  Halo         halo; /* for the windows' overlaps */
  MPI_Datatype totals_type;
  MPI_Op       totals_merge;
} Sweeper;

/* Start with {0}, and destroy it even if this fails. */
PetscErrorCode SweeperCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Sweeper *sweeper);
PetscErrorCode SweeperDestroy(Sweeper *sweeper);

typedef enum {
  TASK_FIND_M, /* from (u, rho) pairs to (m, rho) pairs */
  TASK_STEP,   /* from (m, rho) pairs to those a step later */
  TASK_FIND_U  /* from (m, rho) pairs to (u, rho) pairs */
} Task;

typedef struct {
  Task              task;
  const Correction *correction; /* for what is loaded; or NULL */
  const double     *mean;       /* of m and rho, about which moments are taken */
  bool              measures;   /* whether there are to be findings */
  double            size;       /* roughly the state's largest value */
  double            time, dt;

  Supply   supply; /* a step adds to it */
  Findings findings;
} Pass;

/* `to` may be NULL, for a pass that only measures. */
PetscErrorCode SweeperPass(Sweeper *sweeper, Pass *pass, double *from, double *to);

/* What a pass has measured, over all ranks. */
typedef struct {
  Moments     moments;
  Ranges      ranges;           /* of u and rho */
  double      supplied[FIELDS]; /* as in Supply */
  double      supplied_mass;
  Sensitivity sensitivity;
} Totals;

PetscErrorCode SweeperReduce(Sweeper *sweeper, const Pass *pass, Totals *totals);
