/* How the explicit scheme takes a step on all ranks: window by window, in parts if need be, and then projected. */
#pragma once

#include "solve/explicit/stages.h"

/* Part of a checkpoint. */
typedef struct {
  Targets    targets;
  Correction correction; /* that the state has yet to get */
  Ranges     ranges;     /* at the last projection */
  double     since, gap; /* steps since then, and from then to the next */
  double     growth;     /* that a step needed then, and that each gets until the next */
  double     corrected;  /* the sum of the corrections' sizes */
} ExplicitMemory;

/* The stepper's data. */
typedef struct {
  Domain         domain;
  Windows        windows;
  Stages         stages;
  Halo           halo, measuring;
  Arrays         arrays;
  double        *state; /* (m, rho) pairs. A step's result takes the place of the stepper's fields, */
  double        *third; /* and its parts take turns with this */
  ExplicitMemory memory;
  bool           sampled; /* whether the fields are up to date, */
  Correction     seen;    /* and the correction that they have had */
  MPI_Datatype   totals_type;
  MPI_Op         totals_merge;
} Explicit;

/* A closed system that changes slowly is projected only at every so-manyth step, which saves reductions.
 * Without the `growth` in between, its waves would be a little low on average, and so fall behind. */
enum { CALM_STEPS = 4 };

Keeping ExplicitKeeping(const Method *method);

/* The longest step that is taken whole. */
double ExplicitStableStep(const Method *method, Ranges ranges);

/* Creates the reduction. Not collective. */
PetscErrorCode ExplicitDefineTotals(Explicit *e);

/* As in StepperOps. */
PetscErrorCode ExplicitStart(Stepper *stepper, const Profile *profile);
PetscErrorCode ExplicitStep(Stepper *stepper);
PetscErrorCode ExplicitSample(Stepper *stepper);
