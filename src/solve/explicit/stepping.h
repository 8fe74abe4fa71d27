/* How the explicit scheme takes a step: in substeps if it would not be stable whole, and then projected. */
#pragma once

#include "solve/explicit/stability.h"
#include "solve/explicit/sweep.h"

/* Part of a checkpoint. The counts are doubles because they are stored in one list with the rest. */
typedef struct {
  Targets    targets;
  Correction pending; /* what the state has yet to get; the next pass applies it as it loads */
  Ranges     ranges;  /* at the last projection */
  double     steps_since_projection;
  double     steps_between_projections;
  double     growth;        /* what a step needed at the last projection, and what each gets until the next */
  double     rate_of_terms; /* at the last projection */
} ExplicitMemory;

/* The stepper's data. A step's result is written over the stepper's fields, and the two arrays then change places. */
typedef struct {
  Domain         domain;
  Sweeper        sweeper;
  Halo           measuring;
  Arrays         arrays;
  double        *state;   /* (m, rho) pairs */
  double        *scratch; /* for every second substep */
  ExplicitMemory memory;
  Stability      stability;
  Ranges         rated; /* the ranges that `rates` is for, which is kept since it takes some time to find */
  Rates          rates;
  bool           sampled;           /* whether the fields are up to date */
  Correction     sample_correction; /* what they have had */
  double         retired[FIELDS];   /* numbers of format 4, which are read only for its checksum */
} Explicit;

/* A closed system that changes slowly is projected only once in this many steps, which saves reductions. Without the
 * `growth` in between, its waves would be a little low on average, and so fall behind. */
enum { CALM_STEPS = 4 };

Keeping ExplicitKeeping(const Method *method);

/* As in StepperOps. */
PetscErrorCode ExplicitStart(Stepper *stepper, const Profile *profile);
PetscErrorCode ExplicitStep(Stepper *stepper);
PetscErrorCode ExplicitSample(Stepper *stepper);
