/* What a numerical method is asked for, and what it implements. Its callers use solve/stepper.h. */
#pragma once

#include "base/text.h"
#include "grid/domain.h"
#include "model/measure.h"

typedef enum { SCHEME_CONSERVATIVE, SCHEME_CRANK_NICOLSON, SCHEME_THREE_LEVEL, SCHEME_CHARACTERISTICS } Scheme;
typedef enum { SOLVER_AUTO, SOLVER_NEWTON, SOLVER_TWO_LEVEL } Solver;

/* The right sides of the two equations. */
typedef struct {
  int (*at)(void *context, double x, double t, double pair[FIELDS]); /* NULL if there are none */
  void *context;
  bool  steady; /* whether they do without t */
} Forcing;

typedef struct {
  Coefficients coefficients;
  Dissipation  dissipation;
  Forcing      forcing;
  Grid         grid;
  double       dt, tolerance;
  int          order_x, order_t;
  Scheme       scheme;
  Solver       solver;
  const char  *vector_unit;
  /* Set for a stepper that accompanies another. Its pieces lie beside that one's, it saves memory where it can, and
   * PETSc's options reach it only with the prefix twin_. */
  const Domain *beside;
} Method;

/* A state to start from. */
typedef struct {
  Domain *domain;
  double *fields; /* this rank's (u, rho) pairs, with room for TRANSFER_GHOSTS; on another grid those are filled */

  /* Where the state is known everywhere; else NULL. */
  int (*at)(void *context, double x, double pair[FIELDS]);
  void         *context;
  int64_t       corners;
  const double *corner;
} Profile;

typedef struct {
  int64_t steps, iterations, newton_steps;
} StepperCounts;

/* Steps are settled at every multiple of this, at least. */
enum { STEPPER_BATCH = 32 };

/* What the ranks reduce when they settle: each becomes its maximum. */
enum { BALLOTS = 2 };

typedef struct StepperOps StepperOps;

/* Anyone may read this; only the method changes it, but for `slack` and `notes`. */
typedef struct {
  const StepperOps *ops;
  void             *data; /* the method's own */
  Method            method;
  Model             model;
  Domain           *domain;
  double       *fields; /* (u, rho) pairs on the grid, with room for TRANSFER_GHOSTS; the array moves with each step */
  const char   *vector_unit;
  bool          watched;         /* whether PETSc was asked to view anything during a solve */
  bool          short_of_memory; /* why the last step failed; it can be tried again */
  double        slack;           /* updates below this count as converged, whatever the tolerance */
  Buffer        notes;           /* lines for the user, the same on all ranks; whoever prints them clears them */
  double        energy_added;    /* by forcing and dissipation, since the start */
  StepperCounts counts;
  int64_t iterations_at[STEPPER_BATCH]; /* counts.iterations after the last settled steps, by step modulo its size */
} Stepper;

/* Each does what its namesake in solve/stepper.h says. */
struct StepperOps {
  bool on_grid; /* whether the grid limits the accuracy, rather than only sampling the solution */
  PetscErrorCode (*create)(MPI_Comm comm, Stepper *stepper);
  PetscErrorCode (*destroy)(Stepper *stepper);
  PetscErrorCode (*start)(Stepper *stepper, const Profile *profile);
  PetscErrorCode (*step)(Stepper *stepper);
  PetscErrorCode (*settle)(Stepper *stepper, double ballots[BALLOTS]); /* NULL if every step is final */
  PetscErrorCode (*sample)(Stepper *stepper);                          /* NULL if the fields are always up to date */
  PetscErrorCode (*probe)(Stepper *stepper, int64_t count, const double x[], double values[]);
  PetscErrorCode (*measure)(Stepper *stepper, Measures *measures);
  void (*snapshot)(Stepper *stepper, Snapshot *snapshot);
  double (*snapshot_bytes)(const Stepper *stepper, int64_t steps);
};
