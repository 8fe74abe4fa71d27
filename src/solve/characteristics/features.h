/* The solution's crests and its quadrature, from the panels themselves, so that corners cost them no accuracy. Both
 * functions are collective, and append this rank's entries. */
#pragma once

#include "solve/characteristics/flow.h"
#include "solve/method/method.h"

/* Appends Extremes. The model is in the panels' units. */
PetscErrorCode MeshListExtremes(Mesh *mesh, const Model *model, Buffer *extremes);

/* Appends Nodes. */
PetscErrorCode MeshListNodes(Mesh *mesh, Buffer *nodes);
