/* A command line, one word on each line of the input. The case file, if any, is always the same one. */
#include "fuzz.h"

#include "case/arguments.h"
#include "case/casefile.h"

#include <stdlib.h>
#include <string.h>

/* The linker's names for stand-ins. They do without MPI, whose memory would hide leaks. */
int __wrap_CaseReadFile(MPI_Comm comm, const char *path, Case *c); // NOLINT
int __wrap_FaultShare(MPI_Comm comm, int fault);                   // NOLINT

/* MPI lets a program replace its functions. */
int MPI_Comm_rank(MPI_Comm comm, int *rank)
{
  (void)comm;
  *rank = 0;
  return 0;
}

int __wrap_FaultShare(MPI_Comm comm, int fault) // NOLINT
{
  (void)comm;
  return fault;
}

int __wrap_CaseReadFile(MPI_Comm comm, const char *path, Case *c) // NOLINT
{
  (void)comm;
  return CaseFileParse("nx: 10\nsave_at: [1, 2]\n", path, c);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  char      *text = strndup((const char *)data, size), *rest = text, *words[64] = {"r2ch"};
  int        count = 1;
  PetscWords petsc = {0};
  Case       c;

  while (rest && count < COUNT(words)) words[count++] = strsep(&rest, "\n");
  if (!CaseCreate(&c)) ArgumentsRead(MPI_COMM_NULL, count, words, &c, &petsc);
  PetscWordsFree(&petsc);
  CaseDestroy(&c);
  free(text);
  return 0;
}
