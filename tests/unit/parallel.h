/* For the tests that run on several ranks and each vector unit. */
#pragma once

#include "unit.h"

#include <petscsys.h>

static const char *const units[] = {"plain", "avx2", "avx512"};

static inline int Ranks(void)
{
  int size;

  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  return size;
}
