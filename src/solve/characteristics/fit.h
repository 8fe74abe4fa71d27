/* Panels for a first state. */
#pragma once

#include "solve/characteristics/mesh.h"
#include "solve/method/method.h"

/* Collective. Replaces the mesh's panels. Formulas are halved until they fit, which closes in on each corner; merging
 * then leaves one edge there. Values on a grid get a panel for each cell, and merging keeps the edges that it must.
 * Sets the unit of speed from the data, at `least_speed` or more, and *jump to the largest jump in u that it tilts
 * away. */
PetscErrorCode MeshFit(Mesh *mesh, const Profile *profile, double least_speed, double *jump);
