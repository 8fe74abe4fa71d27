/* Ghost points without copying a rank's whole piece, as DMGlobalToLocal on the grid's own DMDA would. A second periodic
 * DMDA holds only each piece's two edges, and its ghost points are the neighbours' edges. Its nodes are single doubles:
 * PETSc would inspect a wider node's MPI type on every exchange, which costs more than the messages. The DMDA's scatter
 * is applied to plain arrays, since going through two Vecs would add a fifth to a short exchange. */
#pragma once

#include "grid/domain.h"

typedef struct {
  Domain    *domain;
  DM         da;
  VecScatter scatter;                /* the DMDA's own, from global to local */
  ptrdiff_t  length;                 /* doubles an edge */
  double    *edges, *ghosted;        /* the DMDA's global and local values, in one allocation */
  double    *out[SIDES], *in[SIDES]; /* this rank's edges; its neighbours' */
} Halo;

/* All collective. Fill `out` before HaloBegin; `in` is ready after HaloEnd. */
PetscErrorCode HaloCreate(Domain *domain, ptrdiff_t length, Halo *halo);
PetscErrorCode HaloDestroy(Halo *halo);
PetscErrorCode HaloBegin(Halo *halo);
PetscErrorCode HaloEnd(Halo *halo);

/* An array in grid order with room for ghost points on each side. */
typedef struct {
  double *values;
  int     width; /* doubles a point */
} Field;

/* The same for `points` ghost points of each of `count` fields; the halo's length is their total. */
PetscErrorCode HaloFieldsBegin(Halo *halo, ptrdiff_t points, int count, const Field fields[]);
PetscErrorCode HaloFieldsEnd(Halo *halo, ptrdiff_t points, int count, const Field fields[]);

/* Both halves at once. */
PetscErrorCode HaloFields(Halo *halo, ptrdiff_t points, int count, const Field fields[]);
