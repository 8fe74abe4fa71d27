/* Baseline: the same scheme on stock PETSc parts, on one rank. Newton with the analytic Jacobian in a block matrix,
 * sparse LU that is kept for 30 iterations, and the last step's increments as the guess: the fastest options found.
 * usage: stock_newton WARM_STEPS STEPS CASE [keys]; prints seconds a step, iterations a step and peak bytes. */
#include "r2ch.h"

#include "base/memory.h"
#include "model/step.h"
#include "simulation/simulation.h"

#include <petscsnes.h>

enum { GHOSTS = 2, COLUMNS = 2 * GHOSTS + 1, PAD = FIELDS * GHOSTS };

typedef struct {
  Step     step;
  PetscInt nx;
  double  *old, *z; /* with ghost points */
} Stock;

static void Wrap(const Stock *stock, double *values)
{
  const ptrdiff_t count = (ptrdiff_t)FIELDS * stock->nx;

  for (int k = 0; k < PAD; k++) {
    values[k - PAD]   = values[count - PAD + k];
    values[count + k] = values[k];
  }
}

static PetscErrorCode Residual(SNES snes, Vec z, Vec f, void *context)
{
  const Stock  *stock = context;
  const double *in;
  double       *out;

  (void)snes;
  PetscCall(VecGetArrayRead(z, &in));
  PetscCall(PetscArraycpy(stock->z, in, (size_t)FIELDS * stock->nx));
  PetscCall(VecRestoreArrayRead(z, &in));
  Wrap(stock, stock->z);
  PetscCall(VecGetArrayWrite(f, &out));
  StepResidual(&stock->step, stock->nx, stock->z, out);
  return VecRestoreArrayWrite(f, &out);
}

/* Newton has just evaluated the residual here, so stock->z is current. */
static PetscErrorCode Jacobian(SNES snes, Vec z, Mat outer, Mat matrix, void *context)
{
  const Stock *stock = context;

  (void)snes, (void)z, (void)outer;
  for (PetscInt i = 0; i < stock->nx; i++) {
    StepRows rows;
    double   blocks[FIELDS][COLUMNS][FIELDS];
    PetscInt columns[COLUMNS];
    StepJacobian(&stock->step, false, i, stock->z, rows);
    for (int k = 0; k < COLUMNS; k++) {
      columns[k] = (i + k - GHOSTS + stock->nx) % stock->nx;
      for (int e = 0; e < FIELDS; e++) memcpy(blocks[e][k], rows[e][k], sizeof blocks[e][k]);
    }
    PetscCall(MatSetValuesBlocked(matrix, 1, &i, COLUMNS, columns, **blocks, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode Time(Stock *stock, int64_t warm, int64_t steps)
{
  SNES     snes;
  Mat      matrix;
  Vec      z, state;
  PetscInt taken;
  double   start = 0, iterations = 0;

  PetscCall(PetscOptionsInsertString(
      NULL, "-ksp_type preonly -pc_type lu -pc_factor_mat_ordering_type natural -snes_linesearch_type basic "
            "-snes_lag_jacobian 30 -snes_lag_jacobian_persists -snes_error_if_not_converged"));
  PetscCall(MatCreateSeqBAIJ(PETSC_COMM_SELF, FIELDS, FIELDS * stock->nx, FIELDS * stock->nx, COLUMNS, NULL, &matrix));
  PetscCall(MatCreateVecs(matrix, &z, NULL));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, FIELDS, FIELDS * stock->nx, stock->old, &state));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetFunction(snes, NULL, Residual, stock));
  PetscCall(SNESSetJacobian(snes, matrix, matrix, Jacobian, stock));
  /* About what an update of 1e-12 near each wave leaves. */
  PetscCall(SNESSetTolerances(snes, 2.2e-13 * sqrt(stock->nx), 0, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(snes));
  for (int64_t n = -warm; n < steps; n++) {
    if (!n) {
      start      = MPI_Wtime();
      iterations = 0;
    }
    Wrap(stock, stock->old);
    PetscCall(SNESSolve(snes, NULL, z));
    PetscCall(VecAXPY(state, 2, z));
    PetscCall(SNESGetIterationNumber(snes, &taken));
    iterations += taken;
  }
  printf("%g %g %g\n", (MPI_Wtime() - start) / (double)steps, iterations / (double)steps, MemoryPeak());
  return SNESDestroy(&snes) || MatDestroy(&matrix) || VecDestroy(&z) || VecDestroy(&state);
}

int main(int argc, char **argv)
{
  R2CH   solver;
  Arrays arrays;

  if (argc < 4) return R2CH_ERROR_INPUT;
  MPI_Init(&argc, &argv);
  Try(R2CHCreate(MPI_COMM_SELF, &solver) || R2CHReadArguments(solver, argc - 2, argv + 2) ||
      R2CHSetUp(solver)); /* for the initial state */
  Stock stock = {.step = {solver->stepper->model, GaussCreate(2, CaseReal(&solver->keys, dt)), FORM_CONSERVATIVE, NULL,
                          NULL, NULL},
                 .nx   = (PetscInt)CaseInteger(&solver->keys, nx)};
  Try(ArraysCreate(2, (size_t)FIELDS * stock.nx, PAD, &arrays));
  stock.step.old = stock.old =
      memcpy(ArraysAt(&arrays, 0), solver->stepper->fields, sizeof(double) * FIELDS * stock.nx);
  stock.z = ArraysAt(&arrays, 1);
  R2CHDestroy(&solver);
  Try(Time(&stock, strtoll(argv[1], NULL, 10), strtoll(argv[2], NULL, 10)));
  R2CHFinalize();
  return MPI_Finalize();
}
