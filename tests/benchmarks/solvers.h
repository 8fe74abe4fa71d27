/* For benchmarks in which solvers take turns within one process. */
#pragma once

#include "r2ch.h"

#include <stdio.h>

static inline void Check(int status)
{
  if (!status) return;
  fprintf(stderr, "%s\n", R2CHErrorMessage());
  MPI_Abort(MPI_COMM_WORLD, status);
}

static inline R2CH Start(MPI_Comm comm, int argc, char **argv, const char *estimate, int64_t warm_steps)
{
  R2CH solver;

  Check(R2CHCreate(comm, &solver) || R2CHReadArguments(solver, argc, argv) || R2CHSet(solver, "estimate", estimate) ||
        R2CHSetUp(solver) || R2CHStep(solver, warm_steps));
  return solver;
}

static inline double Time(R2CH solver, int64_t steps)
{
  const double start = MPI_Wtime();

  Check(R2CHStep(solver, steps));
  return MPI_Wtime() - start;
}
