/* Errors: a function returns 0 or a fault, and the fault's one message waits here for the caller to print. */
#pragma once

#include <mpi.h>
#include <stdbool.h>

/* Above every PETSc error code, so both kinds travel through PetscCall. The last digit is the exit code. */
enum { FAULT_BASE = 1000, FAULT_INPUT = 1002, FAULT_SOLVER = 1003, FAULT_FILE = 1004 };

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

void        FaultSetMessage(const char *format, ...) PRINTF_LIKE(1);
const char *FaultMessage(void);

/* Puts "place: " before the message, and returns the fault. */
int FaultAt(int fault, const char *format, ...) PRINTF_LIKE(2);

/* Collective. If any rank has a fault, every rank takes the fault and message of the lowest such rank. */
int FaultShare(MPI_Comm comm, int fault);

#define Fail(fault, ...) (FaultSetMessage(__VA_ARGS__), (fault))

#define Require(condition, fault, ...)                 \
  do {                                                 \
    if (!(condition)) return Fail(fault, __VA_ARGS__); \
  } while (0)

#define Try(call)              \
  do {                         \
    const int fault_ = (call); \
    if (fault_) return fault_; \
  } while (0)

/* Wraps every step that can fail on some ranks only, so that none is left waiting. */
static inline int Agree(MPI_Comm comm, int fault)
{
  const int shared = FaultShare(comm, fault);
  return shared ? shared : fault;
}

/* For a fault that no Agree has shared: waits a few seconds for every other rank to call this too. If they do not,
 * they are waiting for this rank elsewhere, and comm is of no more use. */
bool FaultIsShared(MPI_Comm comm);
