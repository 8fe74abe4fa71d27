/* A run's folder: the names of its files, its lock, and replacing a file so that a kill cannot tear it.
 * Rank 0 does the work; every function that returns a fault is collective.
 *
 * Names are not to be trusted. The folder may be renamed under a live run, so rank 0 holds it open. A network file
 * system may show other nodes, for a minute, the file that a name used to mean, so no draft's name is used twice.
 *
 * A run may also be held up between checking its files and changing them, while they are removed and another run takes
 * their names. So it changes a name only through a gate: an empty directory, made before the check, that every such
 * path enters and leaves, as in gate/../checkpoint.h5. A run that claims the folder removes all gates. */
#pragma once

#include "base/text.h"

#include <limits.h>

#define SOLUTION_FILE   "solution.h5"
#define CHECKPOINT_FILE "checkpoint.h5"
#define PREVIOUS_FILE   "checkpoint_previous.h5"

typedef struct {
  char text[PATH_MAX + NAME_MAX + 2];
} Path;

typedef struct {
  MPI_Comm comm;
  int      rank, size;
  char     path[PATH_MAX];            /* where it was last seen */
  int      directory, lock, solution; /* rank 0's descriptors, or -1 */
  bool     unlockable;                /* the file system has no locks */
  bool     busy;                      /* another run holds the lock */
  bool     claimed;
  bool     has_solution, has_checkpoint;
  Text     draft; /* the name of the present one */
  Text     gate;  /* rank 0's, between FolderEnter and FolderLeave */
} Folder;

/* A file's path, for any rank and for messages; and one for rank 0 that holds whatever the folder is renamed to. */
Path FolderFile(const Folder *folder, const char *name);
Path FolderOwnFile(const Folder *folder, const char *name);

/* Looks at the folder, which need not exist, and changes nothing. Takes its lock if it has one: a live run is refused.
 * So is a folder that not all ranks share. Release the folder even if this fails. */
int  FolderInspect(MPI_Comm comm, const char *path, Folder *folder);
void FolderRelease(Folder *folder);

/* Creates the folder and its lock if need be. Refuses if another run has appeared since FolderInspect. */
int FolderClaim(Folder *folder);

/* Waits until the name means to every rank the file that it means to rank 0. */
int FolderAwaitFile(const Folder *folder, const char *name);

/* Finds the folder's present path. Fails if it is gone, or if its solution is no longer this run's. */
int FolderFollow(Folder *folder);

/* For after a file was opened by FolderFile: fails unless that name still means this run's. */
int FolderStayed(Folder *folder);

/* Between these, FolderOwnFile leads to this run's files or nowhere. Entering follows the folder. Leaving returns the
 * fault of the work between, which all ranks must share. */
int FolderEnter(Folder *folder);
int FolderLeave(Folder *folder, int fault);

/* Follows the folder, and sets folder->draft to a new name. */
int FolderNewDraft(Folder *folder);

/* Collective. The bytes free on the folder's file system, and the largest file that this process may write. */
void FolderRoom(const Folder *folder, double *free_bytes, double *largest_file);

/* Renames, durably. A missing `from` is an error only if `required`. */
int FolderRename(Folder *folder, const char *from, const char *to, bool required);

/* Not collective. A missing file is no error. */
void FolderRemove(const Folder *folder, const char *name);
