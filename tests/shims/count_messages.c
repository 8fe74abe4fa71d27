/* Preloaded into r2ch: counts a rank's messages, their bytes and its collective calls, through MPI's profiling
 * interface. At MPI_Finalize it appends the three to the file that COUNT_FILE names. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#pragma GCC visibility push(default)

enum { PERSISTENT_MOST = 1024 };

static long        messages, bytes, collectives;
static int         persistent;
static MPI_Request persistent_request[PERSISTENT_MOST];
static long        persistent_bytes[PERSISTENT_MOST];

static long Bytes(int count, MPI_Datatype type)
{
  int size;

  PMPI_Type_size(type, &size);
  return (long)count * size;
}

int MPI_Isend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm, MPI_Request *request)
{
  messages++;
  bytes += Bytes(count, datatype);
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
  messages++;
  bytes += Bytes(count, datatype);
  return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

/* PETSc's ghost exchange uses persistent requests. */
int MPI_Send_init(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
                  MPI_Request *request)
{
  const int status = PMPI_Send_init(buf, count, datatype, dest, tag, comm, request);

  if (persistent == PERSISTENT_MOST) abort();
  persistent_request[persistent] = *request;
  persistent_bytes[persistent++] = Bytes(count, datatype);
  return status;
}

int MPI_Request_free(MPI_Request *request)
{
  for (int k = 0; k < persistent; k++)
    if (persistent_request[k] == *request) persistent_request[k] = MPI_REQUEST_NULL;
  return PMPI_Request_free(request);
}

int MPI_Startall(int count, MPI_Request array_of_requests[])
{
  for (int k = 0; k < count * persistent; k++)
    if (persistent_request[k % persistent] == array_of_requests[k / persistent]) {
      messages++;
      bytes += persistent_bytes[k % persistent];
    }
  return PMPI_Startall(count, array_of_requests);
}

int MPI_Start(MPI_Request *request)
{
  return MPI_Startall(1, request);
}

#define COLLECTIVE(name, parameters, arguments) \
  int MPI_##name parameters                     \
  {                                             \
    collectives++;                              \
    return PMPI_##name arguments;               \
  }

// clang-format off
COLLECTIVE(Allreduce, (const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm),
           (sendbuf, recvbuf, count, datatype, op, comm))
COLLECTIVE(Iallreduce, (const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm,
           MPI_Request *request), (sendbuf, recvbuf, count, datatype, op, comm, request))
COLLECTIVE(Reduce, (const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, int root,
           MPI_Comm comm), (sendbuf, recvbuf, count, datatype, op, root, comm))
COLLECTIVE(Bcast, (void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm),
           (buffer, count, datatype, root, comm))
COLLECTIVE(Allgather, (const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf, int recvcount,
           MPI_Datatype recvtype, MPI_Comm comm), (sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm))
COLLECTIVE(Barrier, (MPI_Comm comm), (comm))
// clang-format on

/* A clock that all but stands still, so that what a run does once a second is not counted as part of its steps. */
double MPI_Wtime(void)
{
  static double seconds;

  return seconds += 1e-9;
}

int MPI_Finalize(void)
{
  const char *path = getenv("COUNT_FILE");
  FILE       *file = path ? fopen(path, "a") : NULL;

  if (file) {
    fprintf(file, "%ld %ld %ld\n", messages, bytes, collectives);
    fclose(file);
  }
  return PMPI_Finalize();
}
