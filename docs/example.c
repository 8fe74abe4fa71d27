/* Steps a dam break by hand, and watches its energy. */
#include <math.h>
#include <r2ch.h>
#include <stdlib.h>

static void Check(int status)
{
  if (status == R2CH_OK) return;
  fprintf(stderr, "%s\n", R2CHErrorMessage());
  MPI_Abort(MPI_COMM_WORLD, status);
}

int main(int argc, char **argv)
{
  R2CH    solver;
  int64_t count;
  int     rank;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Check(R2CHCreate(MPI_COMM_WORLD, &solver));
  Check(R2CHSetReal(solver, "xmin", -6));
  Check(R2CHSetReal(solver, "xmax", 6));
  Check(R2CHSet(solver, "nx", "60"));
  Check(R2CHSet(solver, "dt", "1/256"));
  Check(R2CHSetUp(solver));

  Check(R2CHGetRange(solver, NULL, &count));
  double *x = calloc(3 * count, sizeof *x), *u = x + count, *rho = u + count;
  Check(R2CHGetGrid(solver, x));
  for (int64_t i = 0; i < count; i++) rho[i] = 1 + tanh(x[i] + 0.1) - tanh(x[i] - 0.1);
  Check(R2CHSetState(solver, u, rho));

  for (int n = 0; n < 5; n++) {
    R2CHInvariants invariants;
    double         time;
    Check(R2CHStep(solver, 512));
    Check(R2CHGetTime(solver, &time));
    Check(R2CHGetInvariants(solver, &invariants));
    if (rank == 0) printf("t = %2g  energy = %.13f\n", time, invariants.energy);
  }
  Check(R2CHGetState(solver, u, rho));

  free(x);
  Check(R2CHDestroy(&solver));
  Check(R2CHFinalize());
  MPI_Finalize();
  return 0;
}
