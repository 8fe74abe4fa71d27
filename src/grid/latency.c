#include "grid/latency.h"

#include "grid/halo.h"

/* A message of so many doubles is like a block's ghost points. */
enum { DOUBLES = 16 };

/* Ranks far from a slow link run ahead of it for a few rounds, so rounds are timed in batches. The median batch is
 * spared the setting up of connections, and a lost packet. */
enum { ROUNDS = 40, BATCHES = 5 };

static PetscErrorCode TimeBatches(Halo *halo, double seconds[BATCHES])
{
  for (int batch = 0; batch < BATCHES; batch++) {
    const double started = MPI_Wtime();
    for (int round = 0; round < ROUNDS; round++) {
      PetscCall(HaloBegin(halo));
      PetscCall(HaloEnd(halo));
    }
    seconds[batch] = MPI_Wtime() - started;
  }
  return DomainMax(halo->domain, BATCHES, seconds);
}

PetscErrorCode LatencyMeasure(MPI_Comm comm, double *seconds)
{
  Domain ring = {.comm = comm};
  Halo   halo;
  double batches[BATCHES];

  MPI_Comm_rank(comm, &ring.rank);
  MPI_Comm_size(comm, &ring.size);
  PetscCall(HaloCreate(&ring, DOUBLES, &halo));
  PetscCall(TimeBatches(&halo, batches));
  PetscCall(PetscSortReal(BATCHES, batches));
  *seconds = batches[BATCHES / 2] / ROUNDS;
  return HaloDestroy(&halo);
}
