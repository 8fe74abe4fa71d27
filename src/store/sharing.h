/* Proofs that all ranks see the same files. Collective; a failure names the node that does not. */
#pragma once

#include "store/folder.h"

/* Rank 0 makes a file that the others must find. A folder that cannot be written to passes. */
int SharingProveFolder(Folder *folder);

/* Waits until the name means to every rank the file that it means to rank 0, for as long as NFS may remember another.
 */
int SharingAwaitFile(const Folder *folder, const char *name);
