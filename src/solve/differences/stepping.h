/* How the difference schemes take a step: by the tuned iteration, or by Newton's method where that fails. */
#pragma once

#include "solve/implicit/sources.h"
#include "solve/newton/newton.h"

/* The stepper's data. */
typedef struct {
  Problem problem;
  Arrays  arrays;
  double *previous, *spare; /* only the three-level scheme has a previous state */
  Halo    halo;             /* for measuring */
  SNES    tuned;            /* NULL if only Newton is used */
  Newton  newton;
  Sources sources;
  double  added_previous; /* energy_added at the previous state */
  int64_t has_previous;
  int64_t planned;      /* iterations that joined ranks take before they first reduce */
  int64_t wait;         /* steps that Newton's method still takes before the tuned iteration is tried again */
  int64_t next_wait;    /* that wait's length at the last failure; it falls with each success */
  int64_t advised;      /* whether the note on Newton's method has been given */
  bool    lacks_memory; /* for Newton's matrix */

  /* Windows need no reduction to converge, so their steps can be provisional. */
  bool    may_defer;
  double *kept;                 /* the state to go back to */
  int64_t kept_step;            /* its step, or -1 */
  int     provisional;          /* steps since the last settling */
  double  taken[STEPPER_BATCH]; /* their iterations here; infinite for a failure */
} Differences;

/* Not collective. Points the problem at the states of the next step. */
void DifferencesPointAtLevels(Stepper *stepper);

/* As in StepperOps. */
void           DifferencesRetime(Stepper *stepper);
PetscErrorCode DifferencesStep(Stepper *stepper);
PetscErrorCode DifferencesSettle(Stepper *stepper, double ballots[BALLOTS]);
