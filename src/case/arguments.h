/* The command line: a case file, keys, and options to hand to PETSc. */
#pragma once

#include "case/case.h"

enum { PETSC_WORDS_MOST = 512 };

/* Owns its words. */
typedef struct {
  int   count;
  char *word[PETSC_WORDS_MOST + 1];
} PetscWords;

/* Collective. Reads the case file, then the keys, which win. Appends PETSc's options to `petsc`, in its spelling. */
int ArgumentsRead(MPI_Comm comm, int argc, char *const argv[], Case *c, PetscWords *petsc);

void PetscWordsFree(PetscWords *petsc);
