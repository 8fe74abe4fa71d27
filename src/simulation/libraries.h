/* Starts PETSc when the caller has not, and keeps PETSc and HDF5 from printing stack traces during our calls. */
#pragma once

#include "case/arguments.h"

#include <hdf5.h>

/* Collective. Hands the words to PETSc's options database. */
int LibrariesStart(MPI_Comm comm, const PetscWords *words);

/* Finalises PETSc if LibrariesStart started it. */
int LibrariesStop(void);

/* The caller's handlers, while ours stand in for them. */
typedef struct {
  H5E_auto2_t hdf5_printer;
  void       *hdf5_data;
} Handlers;

Handlers HandlersPush(void);
void     HandlersPop(Handlers handlers);
