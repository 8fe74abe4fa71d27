/* A step along the characteristics: the upkeep of the panels, the solve, and notes on breaking. */
#pragma once

#include "base/memory.h"
#include "solve/characteristics/flow.h"
#include "solve/method/method.h"

#include <petscsnes.h>

/* The panels hold u and rho in a unit of speed that comes from the data, so that they are at most about 1. Lengths are
 * in alpha. In the unit of time that goes with these, errors grow like e^t. Times and tolerances here are in these
 * units. */

/* The iteration solves a step of this length readily, and also the second twin's, which is four times as long. */
static const double USUAL_STEP = 0.2;

typedef struct {
  Domain  domain;
  Arrays  arrays;
  Mesh    mesh;
  Model   model;
  Gauss   gauss;
  double  first_slope; /* the steepest descent at the start */
  SNES    snes;
  Vec     z;
  Sweep  *work;
  bool    sampled;       /* whether the fields are this step's */
  double  last_breaking; /* its time */
  int64_t breakings;
} Characteristics;

/* Collective. The fixed-point iteration, as the solve of a SNES shell. It has no limit from the panels' size. */
PetscErrorCode CharacteristicsIterate(SNES snes, Vec z);

/* The model in the panels' units. */
Model CharacteristicsModel(const Stepper *stepper);

/* Collective. */
PetscErrorCode CharacteristicsStep(Stepper *stepper);
