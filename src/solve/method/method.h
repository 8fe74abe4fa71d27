/* What a numerical method is asked for, and what it implements. Its callers use solve/stepper.h. */
#pragma once

#include "base/text.h"
#include "grid/domain.h"
#include "solve/kernels/kernels.h"
#include "solve/method/forcing.h"

typedef enum { SOLVER_AUTO, SOLVER_NEWTON, SOLVER_TWO_LEVEL } Solver;

typedef struct {
  int64_t steps, iterations, newton_steps;
  int64_t extra_substeps; /* a step that is taken in n substeps adds n - 1 */
} StepperCounts;

typedef struct {
  Coefficients   coefficients;
  Dissipation    dissipation;
  Forcing        forcing;
  const Program *terms[FIELDS]; /* formulas of the state that join the forcing; or NULL */
  EquationSet    changed;       /* the keys of the equations that are not at their defaults */
  Grid           grid;
  double         dt, tolerance;
  int            order_x, order_t;
  Scheme         scheme;
  Solver         solver;
  const char    *vector_unit;
  double         latency;         /* seconds for a round of short messages */
  double         recording_bytes; /* of memory that the run will take for its output, over all ranks */
  double         coarseness;      /* dt over the run's: 1, but for a twin */
  /* Set for a twin, which saves memory where it can and takes PETSc's options only with the prefix twin_. */
  const Domain        *beside; /* the domain that its pieces lie beside */
  const StepperCounts *leader; /* the run's */
  bool                 brief;  /* it takes only a few steps, so it keeps little history */
} Method;

/* The model that the method steps, with its losses. */
Model MethodModel(const Method *method);

static inline bool MethodHasTerms(const Method *method)
{
  return method->terms[U] || method->terms[RHO];
}

/* The arrays that the profiles of its forcing and its terms take. */
int MethodTabulatedArrays(const Method *method);

/* Whether anything adds energy, or takes it out. */
bool MethodIsOpen(const Method *method);

/* What a method takes, on some number of ranks. */
typedef struct {
  double bytes;                 /* of memory, over all ranks */
  double snapshot_bytes;        /* at their most */
  double redundancy;            /* points computed for each that is owned */
  double exchanges, reductions; /* in a step; an exchange is with both neighbours at once */
} Cost;

/* Where a step samples the forcing, and the weights that it gives it: both as shares of the step. */
enum { QUADRATURE_MOST = 12 };
typedef struct {
  int    count;
  double node[QUADRATURE_MOST], weight[QUADRATURE_MOST];
} Quadrature;

/* Of the Gauss steps of this order. */
Quadrature GaussQuadrature(int order);

/* A time within a step, kept off its ends by more than rounding, so that a jump on an edge is seen from inside. */
static inline double TimeWithin(double start, double length, double share)
{
  const double margin = 8 * PETSC_MACHINE_EPSILON * (start + length);

  return start + fmin(fmax(share * length, margin), length - margin);
}

typedef struct Stepper Stepper;

/* A state to start from. */
typedef struct {
  Domain *domain;
  double *fields; /* this rank's (u, rho) pairs, with room for TRANSFER_GHOSTS; on another grid those are filled */

  /* Where the state is known everywhere; else NULL. */
  int (*at)(void *context, double x, double pair[FIELDS]);
  void         *context;
  int64_t       corners;
  const double *corner;

  const Stepper *source; /* one of the same method, whose fields these are; or NULL */
} Profile;

/* A local maximum or minimum of a field, wherever it lies. */
typedef struct {
  int    field;
  int    sign; /* 1 for a crest, and -1 for a trough */
  double x, height;
  double speed; /* of u's alone */
} Extreme;

/* The solution at a node of a quadrature over the domain. A derivative that is no function there is NaN. */
typedef struct {
  double weight, x;
  double u, u_x, u_xx, rho, rho_x;
} Node;

/* Steps are committed at every multiple of this, at least. */
enum { STEPPER_BATCH = 32 };

/* A commit takes one reduction. It also finds, for the caller, the maxima of so many values over the ranks. */
enum { COMMIT_MAXIMA = 2 };

typedef struct StepperOps StepperOps;

/* Anyone may read this; only the method changes it, but for `notes` and `warnings`. */
struct Stepper {
  const StepperOps *ops;
  void             *data; /* the method's own */
  Method            method;
  Model             model;
  Domain           *domain;
  double       *fields; /* (u, rho) pairs on the grid, with room for TRANSFER_GHOSTS; the array moves with each step */
  const char   *vector_unit;
  bool          watched;         /* whether PETSc was asked to view anything during a solve */
  double        epoch;           /* the time is this plus steps times dt; 0 unless dt has been changed */
  double        data_error;      /* by how much the method had to change the initial u */
  Buffer        notes, warnings; /* lines for the user, the same on all ranks; whoever prints them clears them */
  double        energy_added;    /* by forcing and dissipation, since the start */
  double        corrected;       /* the share by which projections onto the invariants have changed the waves, in all */
  double        breaking_time; /* when a wave was first seen to break, by the method or by whoever watches it; or NaN */
  StepperCounts counts;
  int64_t iterations_at[STEPPER_BATCH]; /* counts.iterations after the last committed steps, by step modulo its size */
};

static inline double StepperTime(const Stepper *stepper)
{
  return stepper->epoch + (double)stepper->counts.steps * stepper->method.dt;
}

typedef struct {
  int x, t;
} Orders;

struct StepperOps {
  /* What a method says of itself, before it has a stepper. None of this is collective. */
  bool        on_grid;                /* whether its state is on the grid, which else only samples the solution */
  bool        takes_corners;          /* whether it has a use for the key `corners` */
  bool        needs_first_checkpoint; /* whether a run begins with one, since no frame can stand for it */
  Orders      default_orders;
  const char *refined_by;                               /* the keys that lower its error, as advice */
  const char *unused_options;                           /* why PETSc may have had no use for a solver's option */
  int (*check)(const Method *method);                   /* refuses what it cannot solve */
  int (*check_ranks)(const Method *method, int ranks);  /* refuses a grid that does not suit them, or PETSc's indices */
  void (*describe)(const Method *method, Buffer *text); /* its settings, for a run's header */
  Orders (*best_orders)(const Method *method);          /* for an accuracy */
  double (*longest_step)(const Method *method, Ranges ranges); /* that is cheap, on a state within these ranges */
  void (*coarsen)(Method *method);                             /* makes it its own twin */
  double (*step_error)(const Method *method, double speed); /* what the tolerance allows a step, with waves this fast */
  Quadrature (*quadrature)(const Method *method);
  Cost (*cost)(const Method *method, int ranks);

  /* Each of these does what its namesake in solve/stepper.h says. */
  PetscErrorCode (*create)(MPI_Comm comm, Stepper *stepper);
  PetscErrorCode (*destroy)(Stepper *stepper);
  PetscErrorCode (*start)(Stepper *stepper, const Profile *profile);
  void (*retime)(Stepper *stepper); /* dt has changed; NULL if nothing follows from that */
  PetscErrorCode (*step)(Stepper *stepper);
  PetscErrorCode (*commit)(Stepper *stepper, double maxima[COMMIT_MAXIMA]); /* NULL if every step is final */
  PetscErrorCode (*sample)(Stepper *stepper); /* NULL if the fields are always up to date */
  PetscErrorCode (*probe)(Stepper *stepper, int64_t count, const double x[], double values[]);
  PetscErrorCode (*measure)(Stepper *stepper, Measures *measures);
  void (*snapshot)(Stepper *stepper, Snapshot *snapshot);
  double (*snapshot_bytes)(const Stepper *stepper, int64_t steps);

  /* A method whose state is not on the grid appends this rank's Extremes, or its Nodes. Both are collective. */
  PetscErrorCode (*list_extremes)(Stepper *stepper, Buffer *extremes);
  PetscErrorCode (*list_nodes)(Stepper *stepper, Buffer *nodes);

  /* Collective. Such a method measures at its own nodes, which depend on the ranks. For a row of the series, this
   * replaces the extremes of rho and u_x by ones that do not. */
  PetscErrorCode (*refine_extremes)(Stepper *stepper, Measures *measures);
};

/* Counts a step that was taken in substeps. The first time, a note gives the reason, and the longest dt that needs
 * none. */
void StepperCountSubsteps(Stepper *stepper, int64_t substeps, const char *reason, double longest_dt);
