/* Times r2ch's steps through its library, start-up excluded.
 * usage: stepping WARM_STEPS STEPS CASE [keys]; prints seconds a step, iterations a step and peak bytes. */
#include "r2ch.h"

#include "base/memory.h"
#include "simulation/simulation.h"

int main(int argc, char **argv)
{
  R2CH solver;

  if (argc < 4) return R2CH_ERROR_INPUT;
  MPI_Init(&argc, &argv);
  const int64_t warm = strtoll(argv[1], NULL, 10), steps = strtoll(argv[2], NULL, 10);
  int           status = R2CHCreate(MPI_COMM_WORLD, &solver) || R2CHReadArguments(solver, argc - 2, argv + 2) ||
               R2CHSetUp(solver) || R2CHStep(solver, warm);
  if (!status) {
    const int64_t before = solver->stepper->counts.iterations;
    const double  start  = MPI_Wtime();
    status               = R2CHStep(solver, steps);
    const double seconds = MPI_Wtime() - start;
    double       bytes   = MemoryPeak();
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (!solver->rank)
      printf("%g %g %g\n", seconds / (double)steps,
             (double)(solver->stepper->counts.iterations - before) / (double)steps, bytes);
  }
  if (status) fprintf(stderr, "%s\n", R2CHErrorMessage());
  R2CHDestroy(&solver);
  R2CHFinalize();
  MPI_Finalize();
  return status;
}
