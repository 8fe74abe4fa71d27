#include "grid/domain.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

/* Gives each rank the points of the new grid that lie within its piece of the other. */
static PetscErrorCode CountBeside(const Domain *beside, int64_t nx, PetscInt **counts)
{
  int64_t first = 0;

  PetscCall(PetscMalloc1(beside->size, counts));
  for (int rank = 0; rank < beside->size; rank++) {
    const int64_t end = first + beside->counts[rank];
    (*counts)[rank]   = (PetscInt)(GridFirstFrom(beside->grid, end, nx) - GridFirstFrom(beside->grid, first, nx));
    first             = end;
  }
  return 0;
}

PetscErrorCode DomainCreate(MPI_Comm comm, Grid grid, int unknowns, int ghosts, const Domain *beside, Domain *domain)
{
  PetscInt        first;
  PetscInt        count;
  PetscInt       *wanted = NULL;
  const PetscInt *counts;

  *domain = (Domain){.comm = comm, .grid = grid, .least = grid.nx};
  PetscCallMPI(MPI_Comm_rank(comm, &domain->rank));
  PetscCallMPI(MPI_Comm_size(comm, &domain->size));
  if (beside) PetscCall(CountBeside(beside, grid.nx, &wanted));
  PetscCall(DMDACreate1d(comm, DM_BOUNDARY_PERIODIC, (PetscInt)grid.nx, unknowns, ghosts, wanted, &domain->da));
  PetscCall(PetscFree(wanted));
  PetscCall(DMSetUp(domain->da));
  PetscCall(DMDAGetCorners(domain->da, &first, NULL, NULL, &count, NULL, NULL));
  domain->first = first;
  domain->count = count;
  PetscCall(DMDAGetOwnershipRanges(domain->da, &counts, NULL, NULL));
  PetscCall(PetscMalloc1(domain->size, &domain->counts));
  for (int rank = 0; rank < domain->size; rank++) {
    domain->counts[rank] = counts[rank];
    domain->least        = PetscMin(domain->least, counts[rank]);
    domain->most         = PetscMax(domain->most, counts[rank]);
  }
  return 0;
}

PetscErrorCode DomainFreeMaps(Domain *domain)
{
  PetscCall(DMDestroy(&domain->da));
#ifdef __GLIBC__
  malloc_trim(0); /* or the heap would keep their pages */
#endif
  return 0;
}

PetscErrorCode DomainDestroy(Domain *domain)
{
  PetscCall(PetscFree(domain->counts));
  return DMDestroy(&domain->da);
}

PetscErrorCode DomainWrap(const Domain *domain, double *values, Vec *vector)
{
  PetscInt unknowns;

  PetscCall(DMDAGetDof(domain->da, &unknowns));
  const PetscInt local  = unknowns * (PetscInt)domain->count;
  const PetscInt global = unknowns * (PetscInt)domain->grid.nx;
  if (domain->size == 1) PetscCall(VecCreateSeqWithArray(domain->comm, unknowns, local, values, vector));
  else PetscCall(VecCreateMPIWithArray(domain->comm, unknowns, local, global, values, vector));
  PetscCall(VecSetDM(*vector, domain->da));
  return 0;
}

PetscErrorCode DomainSpan(const Domain *domain, int side, int64_t ranks, double *points)
{
  const int64_t   laps   = ranks / domain->size;
  const PetscInt *counts = domain->counts;

  *points = (double)laps * (double)domain->grid.nx;
  for (int k = 0; k < ranks % domain->size; k++)
    *points += (double)counts[(domain->rank + (side == LEFT ? domain->size - k : k)) % domain->size];
  return 0;
}

PetscErrorCode DomainSwap(Domain *domain, int64_t distance, int count, const double *out, double *in)
{
  const int   size  = domain->size;
  const int   shift = size > 1 ? (int)(distance % size) : 0;
  MPI_Request requests[2 * SIDES];

  if (!shift) {
    memcpy(in, out + count, count * sizeof *in);
    memcpy(in + count, out, count * sizeof *in);
    return 0;
  }
  /* The tag is the direction of travel, since both partners can be one rank. */
  const int left  = (domain->rank + size - shift) % size;
  const int right = (domain->rank + shift) % size;
  DomainWaitBegin(domain, EVENT_EXCHANGE);
  PetscCallMPI(MPI_Irecv(in, count, MPI_DOUBLE, left, RIGHT, domain->comm, &requests[0]));
  PetscCallMPI(MPI_Irecv(in + count, count, MPI_DOUBLE, right, LEFT, domain->comm, &requests[1]));
  PetscCallMPI(MPI_Isend(out, count, MPI_DOUBLE, left, LEFT, domain->comm, &requests[2]));
  PetscCallMPI(MPI_Isend(out + count, count, MPI_DOUBLE, right, RIGHT, domain->comm, &requests[3]));
  PetscCallMPI(MPI_Waitall(2 * SIDES, requests, MPI_STATUSES_IGNORE));
  DomainWaitEnd(domain, EVENT_EXCHANGE);
  return 0;
}

/* Sets the offsets, and returns the total. */
static int Offsets(int ranks, const int lengths[], int offsets[])
{
  int total = 0;

  for (int rank = 0; rank < ranks; rank++) {
    offsets[rank] = total;
    total += lengths[rank];
  }
  return total;
}

PetscErrorCode DomainDeliver(const Domain *domain, int width, int count, const int owners[], const double parcels[],
                             int *arrived, double **delivered)
{
  const int ranks = domain->size;
  int      *sent, *sent_at, *received, *received_at;
  double   *sorted;

  PetscCall(PetscCalloc5(ranks, &sent, ranks, &sent_at, ranks, &received, ranks, &received_at,
                         (size_t)width * count + 1, &sorted));
  for (int k = 0; k < count; k++) sent[owners[k]] += width;
  Offsets(ranks, sent, sent_at);
  for (ptrdiff_t k = 0; k < count; k++) {
    memcpy(sorted + sent_at[owners[k]], parcels + width * k, (size_t)width * sizeof *sorted);
    sent_at[owners[k]] += width;
  }
  Offsets(ranks, sent, sent_at);
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, domain->comm));
  const int doubles = Offsets(ranks, received, received_at);
  *arrived          = doubles / width;
  PetscCall(PetscMalloc1(doubles + 1, delivered));
  PetscCallMPI(
      MPI_Alltoallv(sorted, sent, sent_at, MPI_DOUBLE, *delivered, received, received_at, MPI_DOUBLE, domain->comm));
  return PetscFree5(sent, sent_at, received, received_at, sorted);
}

PetscErrorCode DomainMax(Domain *domain, int count, double values[])
{
  for (int k = 0; k < count; k++)
    if (isnan(values[k])) values[k] = INFINITY;
  if (domain->size == 1) return 0;
  DomainWaitBegin(domain, EVENT_REDUCE);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, domain->comm));
  DomainWaitEnd(domain, EVENT_REDUCE);
  return 0;
}

PetscErrorCode DomainSum(Domain *domain, int count, double values[])
{
  DomainWaitBegin(domain, EVENT_REDUCE);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, domain->comm));
  DomainWaitEnd(domain, EVENT_REDUCE);
  return 0;
}
