/* The time levels of the difference schemes, and what every way of taking a step does with them. */
#pragma once

#include "solve/implicit/sources.h"
#include "solve/newton/newton.h"

/* The stepper's data. */
typedef struct {
  Problem problem;
  Arrays  arrays;
  double *previous, *spare; /* only the three-level scheme has a previous state */
  Halo    halo;             /* for measuring */
  SNES    fixed_point;      /* NULL if only Newton is used */
  Newton  newton;
  Sources sources;
  double  added_previous; /* energy_added at the previous state */
  int64_t has_previous;
  int64_t planned;      /* iterations that joined ranks take before they first reduce */
  int64_t wait;         /* steps that Newton's method still takes before the fixed-point iteration is tried again */
  int64_t next_wait;    /* that wait's length at the last failure; it falls with each success */
  int64_t retired;      /* a number that the checksums of formats 2 to 4 include */
  bool    lacks_memory; /* for Newton's matrix */
  bool    has_seen_rho; /* whether problem.with_rho is known for this state */

  /* Windows need no reduction to converge, so their steps can be provisional. */
  bool    may_defer;
  double *kept;                 /* the state to go back to */
  int64_t kept_step;            /* its step, or -1 */
  int     provisional;          /* steps since the last commit */
  double  taken[STEPPER_BATCH]; /* their iterations here; infinite for a failure */
} Differences;

/* Not collective. Points the problem at the states of the next step, of length dt. */
void DifferencesPointAtLevels(Stepper *stepper, double dt);

/* Not collective. Forgets the earlier steps, and goes on with steps of length dt. */
void DifferencesRestart(Stepper *stepper, double dt);

/* Sets up the step that follows so many steps of length dt from the time `start`. */
PetscErrorCode DifferencesPrepare(Stepper *stepper, double start, int64_t steps, double dt);

/* Solves it by the fixed-point iteration, unless the reason is negative. */
PetscErrorCode DifferencesIterate(Differences *scheme, SNESConvergedReason *reason, PetscInt *iterations);

/* Makes the solved step's result the present state, and counts it in *steps. */
PetscErrorCode DifferencesAccept(Stepper *stepper, int64_t *steps);

/* Not collective. Copy the present state to `kept`, and back. */
void DifferencesKeepState(Stepper *stepper);
void DifferencesRestoreState(Stepper *stepper);
