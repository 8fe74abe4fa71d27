#include "store/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define LOCK_FILE ".lock"

Path FolderFile(const Folder *folder, const char *name)
{
  Path path;

  snprintf(path.text, sizeof path.text, "%s/%s", folder->path, name);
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

  folder->lock = open(FolderFile(folder, LOCK_FILE).text, O_RDWR | O_CLOEXEC | flags, 0666);
  if (folder->lock < 0) return flags & O_CREAT ? Unwritable(folder) : 0;
  for (int tries = 0; fcntl(folder->lock, F_OFD_SETLK, &whole); tries++) {
    folder->unlockable = errno != EAGAIN && errno != EACCES;
    if (folder->unlockable) return 0;
    Require(tries < 100, FAULT_INPUT, "another r2ch is writing to %s; wait for it, stop it, or choose another -output",
            folder->path);
    usleep(20000);
  }
  return 0;
}

static bool Exists(const Folder *folder, const char *name)
{
  return !access(FolderFile(folder, name).text, F_OK);
}

int FolderInspect(MPI_Comm comm, const char *path, Folder *folder)
{
  *folder = (Folder){.comm = comm, .path = path, .lock = -1};
  MPI_Comm_rank(comm, &folder->rank);
  MPI_Comm_size(comm, &folder->size);
  Try(Agree(comm, folder->rank ? 0 : Lock(folder, 0)));

  bool found[] = {!folder->rank && Exists(folder, SOLUTION_FILE),
                  !folder->rank && (Exists(folder, CHECKPOINT_FILE) || Exists(folder, PREVIOUS_FILE))};
  MPI_Bcast(found, 2, MPI_C_BOOL, 0, comm);
  folder->has_solution   = found[0];
  folder->has_checkpoint = found[1];
  return 0;
}

void FolderRelease(Folder *folder)
{
  if (folder->path && folder->lock >= 0) close(folder->lock);
  folder->lock = -1;
}

static int Claim(Folder *folder)
{
  Path path = FolderFile(folder, "");

  for (char *slash = strchr(path.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (access(path.text, F_OK) && mkdir(path.text, 0777) && errno != EEXIST) return Unwritable(folder);
    *slash = '/';
  }
  if (access(path.text, W_OK)) return Unwritable(folder);
  if (folder->lock >= 0) return 0;
  Try(Lock(folder, O_CREAT));
  Require(Exists(folder, SOLUTION_FILE) == folder->has_solution, FAULT_INPUT,
          "another r2ch has just written to %s; choose another -output", folder->path);
  return 0;
}

int FolderClaim(Folder *folder)
{
  return Agree(folder->comm, folder->rank ? 0 : Claim(folder));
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

static int Rename(const Folder *folder, const char *from, const char *to, bool required)
{
  if (rename(FolderFile(folder, from).text, FolderFile(folder, to).text))
    return errno == ENOENT && !required ? 0 : Unwritable(folder);
  const int directory = open(folder->path, O_RDONLY | O_CLOEXEC);
  if (directory >= 0) { /* not every file system can sync a directory */
    fsync(directory);
    close(directory);
  }
  return 0;
}

int FolderRename(const Folder *folder, const char *from, const char *to, bool required)
{
  return Agree(folder->comm, folder->rank ? 0 : Rename(folder, from, to, required));
}

void FolderRemove(const Folder *folder, const char *name)
{
  if (!folder->rank) unlink(FolderFile(folder, name).text);
}
