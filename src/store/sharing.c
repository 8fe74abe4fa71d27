#include "store/sharing.h"

#include <unistd.h>

enum { TRIES_A_SECOND = 10 };

/* Files of different runs or steps differ in their attributes, which come first. */
enum { COMPARED_BYTES = 1 << 16 };

static bool AwaitHash(const char *path, uint64_t hash, int seconds)
{
  for (int tries = 0; tries < seconds * TRIES_A_SECOND; tries++) {
    if (TextHashFile(path, COMPARED_BYTES) == hash) return true;
    usleep(1000000 / TRIES_A_SECOND);
  }
  return false;
}

int SharingAwait(MPI_Comm comm, const char *own_path, const char *path, int seconds, const char *what)
{
  char own_node[MPI_MAX_PROCESSOR_NAME]   = "";
  char first_node[MPI_MAX_PROCESSOR_NAME] = "";
  int  rank, length;
  int  fault = 0;

  MPI_Comm_rank(comm, &rank);
  uint64_t hash = rank ? 0 : TextHashFile(own_path, COMPARED_BYTES);
  MPI_Get_processor_name(own_node, &length);
  MPI_Get_processor_name(first_node, &length);
  MPI_Bcast(first_node, MPI_MAX_PROCESSOR_NAME, MPI_CHAR, 0, comm);
  MPI_Bcast(&hash, 1, MPI_UINT64_T, 0, comm);
  if (rank && hash && !AwaitHash(path, hash, seconds))
    fault = Fail(FAULT_FILE,
                 "rank %d, on the node %s, does not see the same %s as rank 0 on %s. Nothing was changed; the output "
                 "must be on a file system that all nodes share",
                 rank, own_node, what, first_node);
  return Agree(comm, fault);
}
