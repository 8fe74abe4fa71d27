/* A user's program: solvers side by side on some of the ranks, errors that return, and an untouched process. */
#include <r2ch.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition)                                                              \
  do {                                                                                 \
    if (!(condition)) {                                                                \
      fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, R2CHErrorMessage()); \
      abort();                                                                         \
    }                                                                                  \
  } while (0)

static R2CH Make(MPI_Comm comm, const char *path, const char *method)
{
  R2CH solver;

  EXPECT(!R2CHCreate(comm, &solver) && !R2CHReadCase(solver, path) && !R2CHSet(solver, "solver", method));
  EXPECT(R2CHSet(solver, "kapa", "1") == R2CH_ERROR_INPUT && strstr(R2CHErrorMessage(), "kappa"));
  EXPECT(R2CHStep(solver, 1) == R2CH_ERROR_INPUT);
  EXPECT(!R2CHSetUp(solver) && R2CHSet(solver, "nx", "10") == R2CH_ERROR_INPUT);
  return solver;
}

static void Compare(MPI_Comm comm, const char *path)
{
  R2CH    a = Make(comm, path, "auto"), b = Make(comm, path, "newton");
  double  u[2][160] = {{0}}, rho[160], time;
  int64_t count;

  for (int n = 0; n < 20; n++) EXPECT(!R2CHStep(a, 1) && !R2CHStep(b, 1));
  EXPECT(!R2CHGetRange(a, NULL, &count) && !R2CHGetState(a, u[0], rho) && !R2CHGetState(b, u[1], NULL));
  for (int i = 0; i < count; i++) EXPECT(u[0][i] - u[1][i] < 1e-11 && u[1][i] - u[0][i] < 1e-11);

  u[0][1] = 1e200;
  EXPECT(!R2CHSetState(a, u[0], rho) && R2CHStep(a, 1) == R2CH_ERROR_SOLVER && !R2CHGetState(a, u[1], NULL));
  EXPECT(u[1][1] == 1e200 && !R2CHGetTime(a, &time) && time == 20.0 / 256);
  u[0][1] = 0;
  EXPECT(!R2CHSetState(a, u[0], rho) && !R2CHStep(a, 2) && !R2CHStep(b, 2));
  EXPECT(!R2CHDestroy(&a) && !R2CHDestroy(&b) && !a);
}

int main(int argc, char **argv)
{
  struct sigaction before[NSIG] = {0}, after;
  volatile double  tiny         = 1e-308;
  MPI_Comm         some;
  int              rank;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank < 2, 0, &some);
  for (int k = 1; k < SIGSYS; k++) sigaction(k, NULL, &before[k]);
  if (rank < 2) Compare(some, argv[1]); /* the third rank never calls the library */
  for (int k = 1; k < SIGSYS; k++) EXPECT(!sigaction(k, NULL, &after) && after.sa_handler == before[k].sa_handler);
  EXPECT(tiny / 100 > 0);
  EXPECT(!R2CHFinalize());
  MPI_Finalize();
  return 0;
}
