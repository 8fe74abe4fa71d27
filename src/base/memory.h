/* Large arrays of doubles, and whether a node has room for them. */
#pragma once

#include <mpi.h>
#include <stddef.h>

/* Arrays of one length in one zeroed mapping. Pages cost nothing until touched. */
typedef struct {
  double *first;
  size_t  pitch; /* doubles from one array to the next */
  void   *mapping;
  size_t  bytes;
} Arrays;

/* Each array starts on a cache line, and can be indexed from -margin to length + margin - 1. Not collective. */
int  ArraysCreate(int count, size_t length, size_t margin, Arrays *arrays);
void ArraysDestroy(Arrays *arrays);

static inline double *ArraysAt(const Arrays *arrays, int index)
{
  return arrays->first + (size_t)index * arrays->pitch;
}

/* Collective. Fails if the ranks of some node together need more than it, their job or ulimit -v allows. */
int MemoryRequire(MPI_Comm comm, double bytes, int fault, const char *purpose);

/* The same for `bytes` on top of what each rank holds now, and will need for its output. */
int MemoryRequireMore(MPI_Comm comm, double bytes, int fault, const char *purpose);

/* The most this process has had resident, in bytes. */
double MemoryPeak(void);
