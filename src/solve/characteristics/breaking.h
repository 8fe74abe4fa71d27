/* Where and when the fluid breaks. Collective. */
#pragma once

#include "solve/characteristics/flow.h"

/* The place with the highest score. x is in the user's units. */
typedef struct {
  double score, x;
} Place;

/* The score is -u_x, where rho is not 0. */
PetscErrorCode BreakingSteepest(Mesh *mesh, Place *place);

/* The first breaking within a solved step. The score is the share of the step that is left; negative if none breaks. */
PetscErrorCode BreakingFirst(Mesh *mesh, const Gauss *gauss, const Increment z[], Place *place);
