#include "store/folder.h"

#include "store/sharing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#define LOCK_FILE    ".lock"
#define DRAFT_PREFIX ".draft"

Path FolderFile(const Folder *folder, const char *name)
{
  Path path;

  snprintf(path.text, sizeof path.text, "%s/%s", folder->path, name);
  return path;
}

Path FolderOwnFile(const Folder *folder, const char *name)
{
  Path path;

  if (folder->directory < 0) return FolderFile(folder, name);
  snprintf(path.text, sizeof path.text, "/proc/self/fd/%d/%s", folder->directory, name);
  return path;
}

static int Unwritable(const Folder *folder)
{
  return Fail(FAULT_FILE, "cannot write to the folder %s: %s; choose another -output", folder->path, strerror(errno));
}

/* The kernel, or the file server, drops the lock when its holder dies, so a dead run blocks nothing. A run that was
 * just killed gets two seconds to go. */
static int Lock(Folder *folder, int flags)
{
  struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

  folder->lock = open(FolderOwnFile(folder, LOCK_FILE).text, O_RDWR | O_CLOEXEC | flags, 0666);
  if (folder->lock < 0) return flags & O_CREAT ? Unwritable(folder) : 0;
  for (int tries = 0; fcntl(folder->lock, F_OFD_SETLK, &whole); tries++) {
    folder->unlockable = errno != EAGAIN && errno != EACCES;
    if (folder->unlockable) return 0;
    folder->busy = tries >= 100;
    Require(!folder->busy, FAULT_INPUT,
            "another r2ch is writing to %s; wait for it, stop it, or choose another -output", folder->path);
    usleep(20000);
  }
  return 0;
}

/* 0 if there is no such file. */
static ino_t Inode(const Folder *folder, const char *name)
{
  struct stat status;

  return stat(FolderOwnFile(folder, name).text, &status) ? 0 : status.st_ino | !status.st_ino;
}

static void Hold(Folder *folder)
{
  if (folder->directory < 0) folder->directory = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

int FolderInspect(MPI_Comm comm, const char *path, Folder *folder)
{
  *folder = (Folder){.comm = comm, .directory = -1, .lock = -1};
  snprintf(folder->path, sizeof folder->path, "%s", path);
  MPI_Comm_rank(comm, &folder->rank);
  MPI_Comm_size(comm, &folder->size);
  if (!folder->rank) Hold(folder);
  Try(Agree(comm, folder->rank ? 0 : Lock(folder, 0)));

  if (!folder->rank) folder->solution = Inode(folder, SOLUTION_FILE);
  bool found[] = {folder->solution, !folder->rank && (Inode(folder, CHECKPOINT_FILE) || Inode(folder, PREVIOUS_FILE))};
  MPI_Bcast(found, 2, MPI_C_BOOL, 0, comm);
  folder->has_solution   = found[0];
  folder->has_checkpoint = found[1];
  return found[0] || found[1] ? SharingProveFolder(folder) : 0;
}

/* Those of killed launches too. */
static void RemoveDrafts(const Folder *folder)
{
  DIR *entries = opendir(FolderOwnFile(folder, "").text);

  for (const struct dirent *entry; entries && (entry = readdir(entries));)
    if (!strncmp(entry->d_name, DRAFT_PREFIX, strlen(DRAFT_PREFIX))) FolderRemove(folder, entry->d_name);
  if (entries) closedir(entries);
}

void FolderRelease(Folder *folder)
{
  if (!*folder->path) return;
  if (folder->claimed && *folder->draft.text) FolderRemove(folder, folder->draft.text);
  if (folder->lock >= 0) close(folder->lock);
  if (folder->directory >= 0) close(folder->directory);
  folder->lock = folder->directory = -1;
}

static int Create(Folder *folder)
{
  Path path = FolderFile(folder, "");

  for (char *slash = strchr(path.text + 1, '/'); slash && folder->directory < 0; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (access(path.text, F_OK) && mkdir(path.text, 0777) && errno != EEXIST) return Unwritable(folder);
    *slash = '/';
  }
  Hold(folder);
  return folder->directory < 0 || access(FolderOwnFile(folder, "").text, W_OK) ? Unwritable(folder) : 0;
}

static int Occupy(Folder *folder)
{
  if (folder->lock < 0) Try(Lock(folder, O_CREAT));
  Require(Inode(folder, SOLUTION_FILE) == folder->solution, FAULT_INPUT,
          "another r2ch has just written to %s; choose another -output", folder->path);
  RemoveDrafts(folder);
  return 0;
}

int FolderClaim(Folder *folder)
{
  const bool existed = folder->directory >= 0;

  Try(Agree(folder->comm, folder->rank ? 0 : Create(folder)));
  const int fault = folder->has_solution ? 0 : SharingProveFolder(folder);
  if (fault && !folder->rank && !existed) rmdir(folder->path);
  Try(fault);
  Try(Agree(folder->comm, folder->rank ? 0 : Occupy(folder)));
  folder->claimed = true;
  return 0;
}

static bool IsAt(const Folder *folder, const char *path)
{
  struct stat held, named;

  return !fstat(folder->directory, &held) && !stat(path, &named) && held.st_dev == named.st_dev &&
         held.st_ino == named.st_ino;
}

static int Find(Folder *folder)
{
  char link[32], moved[PATH_MAX] = "";

  if (folder->directory < 0) return 0;
  snprintf(link, sizeof link, "/proc/self/fd/%d", folder->directory);
  if (!IsAt(folder, folder->path)) {
    Require(readlink(link, moved, sizeof moved - 1) > 0 && IsAt(folder, moved), FAULT_FILE,
            "the folder %s was removed, or moved where this run cannot follow; if it was moved, -resume it there",
            folder->path);
    memcpy(folder->path, moved, sizeof moved);
  }
  Require(!folder->solution || Inode(folder, SOLUTION_FILE) == folder->solution, FAULT_FILE,
          "%s is no longer this run's file, so this run stops and leaves the folder alone",
          FolderFile(folder, SOLUTION_FILE).text);
  return 0;
}

int FolderFollow(Folder *folder)
{
  Try(Agree(folder->comm, folder->rank ? 0 : Find(folder)));
  MPI_Bcast(folder->path, sizeof folder->path, MPI_CHAR, 0, folder->comm);
  return 0;
}

int FolderNewDraft(Folder *folder)
{
  struct timespec now;
  unsigned        token = 0;

  clock_gettime(CLOCK_REALTIME, &now);
  if (getrandom(&token, sizeof token, 0) < 0) token = (unsigned)getpid();
  snprintf(folder->draft.text, sizeof folder->draft.text, DRAFT_PREFIX "-%x%08x%08x.h5", (unsigned)now.tv_sec,
           (unsigned)now.tv_nsec, token);
  MPI_Bcast(folder->draft.text, sizeof folder->draft.text, MPI_CHAR, 0, folder->comm);
  return FolderFollow(folder);
}

static double FreeBytes(const Folder *folder)
{
  struct statvfs system;
  Path           path = FolderFile(folder, "");

  while (statvfs(*path.text ? path.text : *folder->path == '/' ? "/" : ".", &system)) {
    char *slash = strrchr(path.text, '/');
    if (!*path.text) return INFINITY;
    *(slash ? slash : path.text) = '\0';
  }
  return system.f_blocks ? (double)system.f_bavail * (double)system.f_frsize : INFINITY;
}

void FolderRoom(const Folder *folder, double *free_bytes, double *largest_file)
{
  struct rlimit limit;
  double        room[] = {folder->rank ? INFINITY : FreeBytes(folder),
                   getrlimit(RLIMIT_FSIZE, &limit) ? INFINITY : (double)limit.rlim_cur};

  MPI_Allreduce(MPI_IN_PLACE, room, 2, MPI_DOUBLE, MPI_MIN, folder->comm);
  *free_bytes   = room[0];
  *largest_file = room[1];
}

static int Rename(Folder *folder, const char *from, const char *to, bool required)
{
  Try(Find(folder));
  if (rename(FolderOwnFile(folder, from).text, FolderOwnFile(folder, to).text))
    return errno == ENOENT && !required ? 0 : Unwritable(folder);
  if (!strcmp(to, SOLUTION_FILE)) folder->solution = Inode(folder, to);
  fsync(folder->directory); /* not every file system can sync a directory */
  return 0;
}

int FolderRename(Folder *folder, const char *from, const char *to, bool required)
{
  return Agree(folder->comm, folder->rank ? 0 : Rename(folder, from, to, required));
}

void FolderRemove(const Folder *folder, const char *name)
{
  if (!folder->rank) unlink(FolderOwnFile(folder, name).text);
}
