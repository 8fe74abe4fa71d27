/* An open system's part in a step: its forcing on the grid, and the energy that it adds. All collective. */
#pragma once

#include "solve/implicit/problem.h"
#include "solve/method/method.h"

typedef struct {
  Forcing    forcing;
  Arrays     arrays; /* one, if there is forcing */
  Tabulation tabulation[FIELDS];
  ptrdiff_t  ghosts;
  bool       filled;
} Sources;

/* The forcing gets `ghosts` ghost points on each side. */
PetscErrorCode SourcesCreate(const Problem *problem, Forcing forcing, ptrdiff_t ghosts, Sources *sources);
void           SourcesDestroy(Sources *sources);

/* Evaluates the forcing for the problem's step, which starts at this time. */
PetscErrorCode SourcesPrepare(Sources *sources, const Problem *problem, double time);

/* For a step that is solved. */
PetscErrorCode SourcesEnergyAdded(Problem *problem, double *added);
