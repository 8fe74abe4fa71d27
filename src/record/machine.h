/* The machine and the libraries that a launch runs on, for its solution's attributes. */
#pragma once

#include "base/attribute.h"

#include <mpi.h>

enum { MACHINE_TEXT_ROOM = 160 };

typedef struct {
  int64_t nodes;
  char    processor[MACHINE_TEXT_ROOM]; /* rank 0's */
  char    mpi_library[MACHINE_TEXT_ROOM], petsc_version[MACHINE_TEXT_ROOM];
} Machine;

/* Collective. */
Machine MachineDescribe(MPI_Comm comm);

/* The list borrows from the machine. */
void MachineAttributes(const Machine *machine, Attributes *list);
