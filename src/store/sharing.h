/* The proof that all ranks see the same file. */
#pragma once

#include "base/text.h"

/* Collective. Waits for up to `seconds` until `path` means to every rank what `own_path` means to rank 0. A failure
 * names the node to which it does not, and calls the file `what`. */
int SharingAwait(MPI_Comm comm, const char *own_path, const char *path, int seconds, const char *what);
