/* A user's program: prints the error's estimate, its bound and the state after each step. Then it revives an estimate
 * that has ended, and prints h. */
#include <r2ch.h>
#include <stdlib.h>

enum { POINTS = 200, STEPS = 17, STEPS_PAST_BREAKING = 80, STEPS_OF_REVIVAL = 9 };

static void Check(int code)
{
  if (!code) return;
  fprintf(stderr, "%s\n", R2CHErrorMessage());
  abort();
}

static double Estimate(R2CH solver)
{
  double estimate;

  Check(R2CHGetErrorEstimate(solver, &estimate, NULL, NULL));
  return estimate;
}

int main(int argc, char **argv)
{
  double start[POINTS], rho[POINTS], u[POINTS];
  R2CH   solver;

  MPI_Init(&argc, &argv);
  Check(R2CHCreate(MPI_COMM_SELF, &solver));
  Check(R2CHReadArguments(solver, argc, argv));
  Check(R2CHSetUp(solver));
  Check(R2CHGetState(solver, start, rho));
  for (int step = 1; step <= STEPS; step++) {
    Check(R2CHStep(solver, 1));
    Check(R2CHGetState(solver, u, NULL));
    double bound;
    Check(R2CHGetErrorBound(solver, &bound, NULL));
    printf("%.17g %.17g", Estimate(solver), bound);
    for (int i = 0; i < POINTS; i++) printf(" %.17g", u[i]);
    printf("\n");
  }
  Check(R2CHStep(solver, STEPS_PAST_BREAKING));
  const double past_breaking = Estimate(solver);
  Check(R2CHSetState(solver, start, rho));
  Check(R2CHStep(solver, STEPS_OF_REVIVAL));
  double h;
  if (R2CHGetReal(solver, "u0", &h) != R2CH_ERROR_INPUT) abort();
  Check(R2CHGetReal(solver, "h", &h));
  printf("%.17g %.17g %.17g\n", past_breaking, Estimate(solver), h);
  Check(R2CHDestroy(&solver));
  Check(R2CHFinalize());
  MPI_Finalize();
  return 0;
}
