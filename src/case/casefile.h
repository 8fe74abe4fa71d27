/* Case files: flat YAML, through libyaml. */
#pragma once

#include "case/case.h"

enum { CASE_FILE_LARGEST = 1000000 }; /* bytes */

/* Collective: rank 0 reads the file, and all parse it. */
int CaseReadFile(MPI_Comm comm, const char *path, Case *c);

/* The two halves of that. CaseFileLoad takes over `file`, and gives UTF-8 with the same line numbers. */
int CaseFileLoad(FILE *file, Buffer *yaml);
int CaseFileParse(const char *yaml, const char *path, Case *c);
