/* The panels of the periodic line, in order, spread evenly over the ranks by a DMDA. Functions are collective unless
 * they say otherwise. */
#pragma once

#include "grid/domain.h"
#include "solve/characteristics/panel.h"

/* Panels that grow in number. Start with {0}. */
typedef struct {
  Panel  *at;
  int64_t count, room;
} Panels;

/* Not collective. */
int PanelsReserve(Panels *panels, int64_t room);
int PanelsAppend(Panels *panels, const Panel *panel);

/* The most doubles that a rank gives to MeshGather. */
enum { GATHERED_MOST = 16 };

typedef struct {
  Domain *domain; /* of the output; it times the messages too */
  double  alpha;  /* the unit of length in the panels */
  Grid    grid;   /* the output's, in that unit */
  double  g, tolerance;
  double  speed; /* the unit of u and rho in the panels; alpha over it is the unit of time */
  Panels  own;
  int64_t total;    /* on all ranks */
  double  origin;   /* the position of the first panel's left edge */
  DM      da;       /* NULL until MeshLayOut */
  double *gathered; /* see MeshGather */
} Mesh;

PetscErrorCode MeshCreate(Domain *domain, const Model *model, double tolerance, Mesh *mesh);
PetscErrorCode MeshDestroy(Mesh *mesh);

/* Takes another mesh's state, and keeps its own tolerance. */
PetscErrorCode MeshCopy(const Mesh *from, Mesh *mesh);

/* Not collective. A rank's panels when there are `total`. */
Share MeshShare(const Mesh *mesh, int rank);

/* Makes mesh->da, with `unknowns` values a panel, fit the panels; *changed tells whether it is new. */
PetscErrorCode MeshLayOut(Mesh *mesh, int unknowns, bool *changed);

/* Leaves every rank's `count` values in mesh->gathered, by rank. */
PetscErrorCode MeshGather(Mesh *mesh, int count, const double values[]);

/* Where this rank's panels begin and end. Each rank's end is the next one's beginning, to the bit. */
PetscErrorCode MeshSpan(Mesh *mesh, double *from, double *to);

/* Evens the ranks out, whatever panels each has now. */
PetscErrorCode MeshBalance(Mesh *mesh);

/* Splits and merges panels to this tolerance, and balances them. A negative one splits them all. */
PetscErrorCode MeshAdapt(Mesh *mesh, double tolerance);

/* Restores the relations that the equations keep only unstably: q e = w^2 + g r^2 and U_s = w, with q and w summing to
 * the domain's length and to 0. The integral of u stays. */
PetscErrorCode MeshRestore(Mesh *mesh);
