/* The periodic grid split over the ranks by a DMDA, and all communication of a step, timed. */
#pragma once

#include "base/fault.h"
#include "base/snapshot.h"
#include "grid/events.h"
#include "model/model.h"

#include <petscdmda.h>

_Static_assert(sizeof(PetscScalar) == sizeof(double), "r2ch needs a PETSc with real, double-precision scalars");

enum { LEFT, RIGHT, SIDES };

/* What a DMDA's maps take for each point: PETSc keeps about five indices, however many unknowns a point has. */
enum { DMDA_BYTES = 5 * sizeof(PetscInt) };

typedef struct {
  MPI_Comm  comm;
  int       rank, size;
  DM        da;
  Grid      grid;
  PetscInt *counts;       /* of each rank's points */
  ptrdiff_t first, count; /* this rank's piece */
  ptrdiff_t least, most;  /* points of the shortest piece, and of the longest */
  double    seconds;      /* spent communicating */
} Domain;

/* Collective. The DMDA has `unknowns` values a point and `ghosts` ghost points a side. comm must outlive the domain.
 * The pieces are even; or, with `beside`, each covers the same interval of x as that domain's. */
PetscErrorCode DomainCreate(MPI_Comm comm, Grid grid, int unknowns, int ghosts, const Domain *beside, Domain *domain);
PetscErrorCode DomainDestroy(Domain *domain);

/* Collective. Frees the DMDA once it has split the grid, for a method that has no use for its vectors and
 * their maps. */
PetscErrorCode DomainFreeMaps(Domain *domain);

static inline Share DomainShare(const Domain *domain)
{
  return (Share){domain->grid.nx, domain->first, domain->count, domain->most};
}

/* Collective. A Vec of the DMDA on the caller's array. */
PetscErrorCode DomainWrap(const Domain *domain, double *values, Vec *vector);

/* The points of `ranks` pieces in a row, from this rank's towards one side, round the ring as often as it takes. */
PetscErrorCode DomainSpan(const Domain *domain, int side, int64_t ranks, double *points);

/* Collective. Sends `count` doubles to the ranks `distance` away on each side, and receives theirs. Both buffers hold
 * the left side's part, then the right side's. */
PetscErrorCode DomainSwap(Domain *domain, int64_t distance, int count, const double *out, double *in);

/* Collective. Sends each of `count` parcels of `width` doubles to its owner. Free those that arrive with PetscFree. */
PetscErrorCode DomainDeliver(const Domain *domain, int width, int count, const int owners[], const double parcels[],
                             int *arrived, double **delivered);

/* Collective, in place. A NaN counts as infinite. */
PetscErrorCode DomainMax(Domain *domain, int count, double values[]);

/* Collective, in place. */
PetscErrorCode DomainSum(Domain *domain, int count, double values[]);

/* Bracket other communication, to have it timed and logged. The event is an exchange or a reduction. */
static inline void DomainWaitBegin(Domain *domain, Event event)
{
  if (domain->size == 1) return;
  EventBegin(event);
  domain->seconds -= MPI_Wtime();
}

static inline void DomainWaitEnd(Domain *domain, Event event)
{
  if (domain->size == 1) return;
  domain->seconds += MPI_Wtime();
  EventEnd(event);
}
