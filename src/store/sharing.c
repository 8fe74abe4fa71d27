#include "store/sharing.h"

#include <unistd.h>

/* Files of different runs or steps differ in their attributes, which come first. */
enum { TRIES_A_SECOND = 10, COMPARED_BYTES = 1 << 16 };

int SharingAwait(MPI_Comm comm, const char *own_path, const char *path, int seconds, const char *what)
{
  char nodes[2][MPI_MAX_PROCESSOR_NAME] = {"", ""};
  int  rank, length, tries = 0;

  MPI_Comm_rank(comm, &rank);
  uint64_t first = rank ? 0 : TextHashFile(own_path, COMPARED_BYTES);
  MPI_Get_processor_name(nodes[0], &length);
  MPI_Get_processor_name(nodes[1], &length);
  MPI_Bcast(nodes[0], MPI_MAX_PROCESSOR_NAME, MPI_CHAR, 0, comm);
  MPI_Bcast(&first, 1, MPI_UINT64_T, 0, comm);
  while (rank && first && TextHashFile(path, COMPARED_BYTES) != first && ++tries < seconds * TRIES_A_SECOND)
    usleep(1000000 / TRIES_A_SECOND);
  return Agree(comm,
               tries < seconds * TRIES_A_SECOND
                   ? 0
                   : Fail(FAULT_FILE,
                          "rank %d, on the node %s, does not see the same %s as rank 0 on %s. Nothing was changed; "
                          "the output must be on a file system that all nodes share",
                          rank, nodes[1], what, nodes[0]));
}
