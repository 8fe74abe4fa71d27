/* A command line, one word on each line of the input. The case file, if any, is always the same one. */
#include "fuzz.h"

#include "case/arguments.h"
#include "case/casefile.h"

#include <stdlib.h>
#include <string.h>

int __wrap_CaseReadFile(MPI_Comm comm, const char *path, Case *c); // NOLINT: the linker's name for a stand-in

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
