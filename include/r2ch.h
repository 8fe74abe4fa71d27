/* r2ch: a conservative, MPI-parallel solver for the rotation-two-component Camassa-Holm system.
 *
 * Create a solver, set keys, then either R2CHRun it, or R2CHSetUp and R2CHStep it yourself.
 * The caller initialises and finalises MPI. The library returns its errors and installs no signal handler.
 * A collective function is called by every rank of the solver's communicator, with the same keys, and returns the same
 * status on each. Strings and arrays passed in stay the caller's. One thread at a time may use the library. */
#ifndef R2CH_H
#define R2CH_H

#include <mpi.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define R2CH_VERSION "1.1.0"

typedef struct R2CHSolver *R2CH;

/* What the functions return, and the r2ch program's exit codes. */
enum {
  R2CH_OK           = 0,
  R2CH_ERROR_INPUT  = 2, /* refused; nothing on disk changed */
  R2CH_ERROR_SOLVER = 3, /* a step could not be solved, or `accuracy` is out of reach; the best result is kept */
  R2CH_ERROR_FILE   = 4, /* reading or writing the run's files failed */
  R2CH_STOPPED      = 75 /* R2CHRun stopped early, with a checkpoint */
};

typedef struct {
  double energy, momentum, mass;
  double wave_energy; /* the energy with rho - 1 for rho */
} R2CHInvariants;

/* The cause of the latest error. The library owns the text, until the next error. */
const char *R2CHErrorMessage(void);

/* "version (commit)". The library owns the text. */
const char *R2CHVersion(void);

/* Lists the keys and the functions that formulas may use. Not collective. */
void R2CHPrintKeys(FILE *stream);

/* Collective. The solver works on its own duplicate of comm. */
int R2CHCreate(MPI_Comm comm, R2CH *solver);

/* Collective. Sets *solver to NULL; does nothing if it is NULL already. */
int R2CHDestroy(R2CH *solver);

/* Collective, optional, after the last solver and before MPI_Finalize. Finalises PETSc if the library started it, which
 * is when PETSc prints -log_view. */
int R2CHFinalize(void);

/* Set a key, as in a case file, before set-up. A later value replaces an earlier one. Not collective. */
int R2CHSet(R2CH solver, const char *key, const char *value);
int R2CHSetReal(R2CH solver, const char *key, double value);

/* Collective. Sets the keys of a case file. */
int R2CHReadCase(R2CH solver, const char *path);

/* Collective. Takes a command line: argv[0], then a case file, keys and PETSc options. */
int R2CHReadArguments(R2CH solver, int argc, char *const argv[]);

/* Collective. Does what the r2ch program does: sets up, steps to t_end, and writes the run's folder. Rank 0 reports on
 * standard output and warns on standard error. Once *stop is non-zero on any rank, all stop at the same step with a
 * checkpoint and return R2CH_STOPPED; stop may be NULL. */
int R2CHRun(R2CH solver, const volatile sig_atomic_t *stop);

/* Collective. Checks the keys, splits the grid and sets the initial state, for stepping by hand. t_end is optional.
 * Writes nothing. The functions below need it. */
int R2CHSetUp(R2CH solver);

/* This rank owns the points first ... first + count - 1. Not collective. */
int R2CHGetRange(R2CH solver, int64_t *first, int64_t *count);

/* Copy this rank's `count` positions or values out. u or rho may be NULL. Not collective. */
int R2CHGetGrid(R2CH solver, double x[]);
int R2CHGetState(R2CH solver, double u[], double rho[]);

/* Collective. Replaces the state by this rank's `count` values; the time stays. */
int R2CHSetState(R2CH solver, const double u[], const double rho[]);

/* Collective. Takes `steps` steps of dt. Rank 0 warns on standard error if they are too long to be accurate. */
int R2CHStep(R2CH solver, int64_t steps);

/* Steps taken times dt. Not collective. */
int R2CHGetTime(R2CH solver, double *time);

/* Collective. */
int R2CHGetInvariants(R2CH solver, R2CHInvariants *invariants);

/* Estimates of the largest error in u and in rho, since set-up or R2CHSetState. They are NaN where there is no
 * estimate, as for the first one or two steps, or where the error is not known. *at_least is 1 in that last case, where
 * the run should not be trusted. Any pointer may be NULL. Not collective. */
int R2CHGetErrorEstimate(R2CH solver, double *u, double *rho, int *at_least);

/* Bounds on the same errors, and NaN where those are. They hold if the error falls at least in proportion to h and dt.
 * Either pointer may be NULL. Not collective. */
int R2CHGetErrorBound(R2CH solver, double *u, double *rho);

/* The number that a key or a parameter has in this run, such as the "dt" that divides t_end, or the "nx" that
 * `accuracy` chose. Refuses a key that has no value, or whose value is not one number. Not collective. */
int R2CHGetReal(R2CH solver, const char *key, double *value);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
