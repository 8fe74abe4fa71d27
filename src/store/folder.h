/* A run's folder: the names of its files, its lock, and replacing a file so that a kill cannot tear it.
 * Rank 0 does the work; every function that returns a fault is collective. */
#pragma once

#include "base/fault.h"

#include <limits.h>

#define SOLUTION_FILE   "solution.h5"
#define CHECKPOINT_FILE "checkpoint.h5"
#define PREVIOUS_FILE   "checkpoint_previous.h5"
#define DRAFT_FILE      ".draft.h5"

typedef struct {
  char text[PATH_MAX];
} Path;

typedef struct {
  MPI_Comm    comm;
  int         rank, size;
  const char *path;
  int         lock;       /* descriptor, or -1 */
  bool        unlockable; /* the file system has no locks */
  bool        has_solution, has_checkpoint;
} Folder;

Path FolderFile(const Folder *folder, const char *name);

/* Looks at the folder, which need not exist, and changes nothing. Takes its lock if it has one: a live run is refused.
 * Release the folder even if this fails. */
int  FolderInspect(MPI_Comm comm, const char *path, Folder *folder);
void FolderRelease(Folder *folder);

/* Creates the folder and its lock if need be. Refuses if another run has appeared since FolderInspect. */
int FolderClaim(Folder *folder);

/* Collective. The bytes free on the folder's file system, and the largest file that this process may write. */
void FolderRoom(const Folder *folder, double *free_bytes, double *largest_file);

/* Renames, durably. A missing `from` is an error only if `required`. */
int FolderRename(const Folder *folder, const char *from, const char *to, bool required);

/* Not collective. A missing file is no error. */
void FolderRemove(const Folder *folder, const char *name);
