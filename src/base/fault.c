#include "base/fault.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MESSAGE_SIZE = 8192 };

/* Ranks that have not met a fault within this time are waiting elsewhere. */
enum { PATIENCE_SECONDS = 20 };

static char message[MESSAGE_SIZE];

void FaultSetMessage(const char *format, ...)
{
  char    text[MESSAGE_SIZE]; /* the arguments may include the present message */
  va_list arguments;

  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  memcpy(message, text, strlen(text) + 1);
}

const char *FaultMessage(void)
{
  return message;
}

int FaultAt(int fault, const char *format, ...)
{
  char    place[MESSAGE_SIZE];
  va_list arguments;

  if (!fault) return 0;
  va_start(arguments, format);
  vsnprintf(place, sizeof place, format, arguments);
  va_end(arguments);
  return Fail(fault, "%s: %s", place, message);
}

int FaultShare(MPI_Comm comm, int fault)
{
  int rank, size, first;

  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  first = fault ? rank : size;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
  if (first == size) return 0;
  MPI_Bcast(&fault, 1, MPI_INT, first, comm);
  MPI_Bcast(message, sizeof message, MPI_CHAR, first, comm);
  return fault;
}

bool FaultIsShared(MPI_Comm comm)
{
  const double deadline = MPI_Wtime() + PATIENCE_SECONDS;
  MPI_Request  request;
  int          arrived = 0;

  MPI_Ibarrier(comm, &request);
  while (MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) == MPI_SUCCESS) {
    if (arrived || MPI_Wtime() >= deadline) break;
    usleep(100);
  }
  return arrived;
}
