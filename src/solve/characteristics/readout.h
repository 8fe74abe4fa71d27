/* What a run reads from the panels. All collective. */
#pragma once

#include "model/measure.h"
#include "solve/characteristics/mesh.h"

/* This rank's (u, rho) pairs on the output grid. A panel goes to the ranks whose points it covers. */
PetscErrorCode MeshToGrid(Mesh *mesh, double fields[]);

/* Adds u at each position that this rank's panels cover, then rho at each. */
PetscErrorCode MeshProbe(Mesh *mesh, int64_t count, const double x[], double values[]);

/* Adds this rank's part. Sums are integrals over h, like the grid's; peaks have no places, and there is no ripple. */
void MeshMeasure(const Mesh *mesh, Measures *measures);

/* Collective. Gives those measures the extremes of rho over the grid's points, and those of u_x between the nodes too.
 */
PetscErrorCode MeshRefineExtremes(Mesh *mesh, Measures *measures);
