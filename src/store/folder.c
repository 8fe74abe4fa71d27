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

/* How long a node may take to see a new name, and to forget what an old one meant, which NFS does in a minute. */
enum { NEW_NAME_SECONDS = 3, OLD_NAME_SECONDS = 75 };

Path FolderFile(const Folder *folder, const char *name)
{
  Path path;

  snprintf(path.text, sizeof path.text, "%s/%s", folder->path, name);
  return path;
}

/* Linux names an open directory /proc/self/fd/N, whatever it has been renamed to. A path that goes in and out of the
 * gate leads nowhere once another run has removed that gate. */
Path FolderOwnFile(const Folder *folder, const char *name)
{
  const bool is_held  = folder->directory >= 0;
  const bool has_gate = *folder->gate.text;
  Path       path;

  if (!is_held) return FolderFile(folder, name);
  if (has_gate)
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d/%s/../%s", folder->directory, folder->gate.text, name);
  else snprintf(path.text, sizeof path.text, "/proc/self/fd/%d/%s", folder->directory, name);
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

static bool Has(const Folder *folder, const char *name)
{
  return !access(FolderOwnFile(folder, name).text, F_OK);
}

/* Whether the path means this open file; or, for -1, none. While a file is open no other can get its inode. */
static bool IsAt(int file, const char *path)
{
  struct stat held;
  struct stat named;

  if (stat(path, &named)) return file < 0;
  return !fstat(file, &held) && held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static void HoldSolution(Folder *folder)
{
  folder->solution = open(FolderOwnFile(folder, SOLUTION_FILE).text, O_PATH | O_CLOEXEC);
}

static bool SolutionIsHeld(const Folder *folder)
{
  return IsAt(folder->solution, FolderOwnFile(folder, SOLUTION_FILE).text);
}

static void Hold(Folder *folder)
{
  if (folder->directory < 0) folder->directory = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* Rank 0 makes a file that the others must find. A folder that cannot be written to passes. */
static int ProveShared(Folder *folder)
{
  Path what;

  if (folder->size == 1) return 0;
  Try(FolderNewDraft(folder));
  const Path own  = FolderOwnFile(folder, folder->draft.text);
  const int  file = folder->rank ? -1 : open(own.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file >= 0) close(file);
  snprintf(what.text, sizeof what.text, "folder %s", folder->path);
  const int fault =
      SharingAwait(folder->comm, own.text, FolderFile(folder, folder->draft.text).text, NEW_NAME_SECONDS, what.text);
  FolderRemove(folder, folder->draft.text);
  return fault;
}

int FolderAwaitFile(const Folder *folder, const char *name)
{
  const Path path = FolderFile(folder, name);

  return folder->size == 1
             ? 0
             : SharingAwait(folder->comm, FolderOwnFile(folder, name).text, path.text, OLD_NAME_SECONDS, path.text);
}

int FolderInspect(MPI_Comm comm, const char *path, Folder *folder)
{
  *folder = (Folder){.comm = comm, .directory = -1, .lock = -1, .solution = -1};
  snprintf(folder->path, sizeof folder->path, "%s", path);
  MPI_Comm_rank(comm, &folder->rank);
  MPI_Comm_size(comm, &folder->size);
  if (!folder->rank) Hold(folder);
  Try(Agree(comm, folder->rank ? 0 : Lock(folder, 0)));

  if (!folder->rank) HoldSolution(folder);
  bool found[] = {folder->solution >= 0, !folder->rank && (Has(folder, CHECKPOINT_FILE) || Has(folder, PREVIOUS_FILE))};
  MPI_Bcast(found, 2, MPI_C_BOOL, 0, comm);
  folder->has_solution   = found[0];
  folder->has_checkpoint = found[1];
  return found[0] || found[1] ? ProveShared(folder) : 0;
}

/* Removes other launches' drafts too, and with them their gates. */
static void RemoveDrafts(const Folder *folder)
{
  DIR *entries = opendir(FolderOwnFile(folder, "").text);

  if (!entries) return;
  for (const struct dirent *entry = readdir(entries); entry; entry = readdir(entries))
    if (TextStarts(entry->d_name, DRAFT_PREFIX)) FolderRemove(folder, entry->d_name);
  closedir(entries);
}

void FolderRelease(Folder *folder)
{
  if (!*folder->path) return;
  if (folder->claimed && *folder->draft.text) FolderRemove(folder, folder->draft.text);
  if (folder->lock >= 0) close(folder->lock);
  if (folder->directory >= 0) close(folder->directory);
  if (folder->solution >= 0) close(folder->solution);
  folder->lock = folder->directory = folder->solution = -1;
}

/* Makes each folder on the path that is not there. */
static int MakePath(const Folder *folder)
{
  Path path = FolderFile(folder, "");

  for (char *slash = strchr(path.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (access(path.text, F_OK) && mkdir(path.text, 0777) && errno != EEXIST) return Unwritable(folder);
    *slash = '/';
  }
  return 0;
}

static int Create(Folder *folder)
{
  if (folder->directory < 0) Try(MakePath(folder));
  Hold(folder);
  return folder->directory < 0 || access(FolderOwnFile(folder, "").text, W_OK) ? Unwritable(folder) : 0;
}

static int Occupy(Folder *folder)
{
  if (folder->lock < 0) Try(Lock(folder, O_CREAT));
  Require(SolutionIsHeld(folder) && IsAt(folder->lock, FolderOwnFile(folder, LOCK_FILE).text), FAULT_INPUT,
          "another r2ch has just written to %s; choose another -output", folder->path);
  RemoveDrafts(folder);
  return 0;
}

int FolderClaim(Folder *folder)
{
  const bool existed = folder->directory >= 0;

  Try(Agree(folder->comm, folder->rank ? 0 : Create(folder)));
  const int fault = folder->has_solution ? 0 : ProveShared(folder);
  if (fault && !folder->rank && !existed) rmdir(folder->path);
  Try(fault);
  Try(Agree(folder->comm, folder->rank ? 0 : Occupy(folder)));
  folder->claimed = true;
  return 0;
}

static int Find(Folder *folder)
{
  char link[32];
  char moved[PATH_MAX] = "";

  if (folder->directory < 0) return 0;
  snprintf(link, sizeof link, "/proc/self/fd/%d", folder->directory);
  if (!IsAt(folder->directory, folder->path)) {
    Require(readlink(link, moved, sizeof moved - 1) > 0 && IsAt(folder->directory, moved), FAULT_FILE,
            "the folder %s was removed, or moved where this run cannot follow; if it was moved, -resume it there",
            folder->path);
    memcpy(folder->path, moved, sizeof moved);
  }
  Require((folder->solution < 0 && !folder->claimed) || SolutionIsHeld(folder), FAULT_FILE,
          "%s is no longer this run's file, so this run stops and leaves the folder alone",
          FolderFile(folder, SOLUTION_FILE).text);
  return 0;
}

static int Stayed(Folder *folder)
{
  Require(IsAt(folder->directory, folder->path), FAULT_FILE,
          "the folder %s was moved or removed while this run was opening it; if it was moved, -resume it there",
          folder->path);
  return Find(folder);
}

int FolderStayed(Folder *folder)
{
  return Agree(folder->comm, folder->rank ? 0 : Stayed(folder));
}

int FolderFollow(Folder *folder)
{
  Try(Agree(folder->comm, folder->rank ? 0 : Find(folder)));
  MPI_Bcast(folder->path, sizeof folder->path, MPI_CHAR, 0, folder->comm);
  return 0;
}

static Text DraftName(const char *suffix)
{
  struct timespec now;
  unsigned        token = 0;
  Text            name;

  clock_gettime(CLOCK_REALTIME, &now);
  if (getrandom(&token, sizeof token, 0) < 0) token = (unsigned)getpid();
  snprintf(name.text, sizeof name.text, DRAFT_PREFIX "-%x%08x%08x%s", (unsigned)now.tv_sec, (unsigned)now.tv_nsec,
           token, suffix);
  return name;
}

int FolderNewDraft(Folder *folder)
{
  folder->draft = DraftName(".h5");
  MPI_Bcast(folder->draft.text, sizeof folder->draft.text, MPI_CHAR, 0, folder->comm);
  return FolderFollow(folder);
}

/* On a full disk there is no room for a gate. The run then relies on the check of its files alone. */
static void MakeGate(Folder *folder)
{
  const Text name = DraftName("");
  const Path path = FolderOwnFile(folder, name.text);

  if (mkdir(path.text, 0700)) return;
  chmod(path.text, 0700); /* whatever the umask */
  folder->gate = name;
}

/* The gate is forgotten first, since the path that removes it must not lead through it. */
static void RemoveGate(Folder *folder)
{
  const Text name = folder->gate;

  folder->gate = (Text){""};
  if (*name.text) FolderRemove(folder, name.text);
}

/* The gate comes before the check. A run that takes the folder earlier fails the check, and one that takes it later
 * removes the gate. */
int FolderEnter(Folder *folder)
{
  if (!folder->rank) MakeGate(folder);
  const int fault = FolderFollow(folder);
  if (fault) RemoveGate(folder);
  return fault;
}

/* If the work failed because the folder is gone, that is the message to give. */
int FolderLeave(Folder *folder, int fault)
{
  RemoveGate(folder);
  if (fault) Try(FolderFollow(folder));
  return fault;
}

static double FreeBytes(const Folder *folder)
{
  struct statvfs system;
  Path           path = FolderFile(folder, "");

  const char *top = *folder->path == '/' ? "/" : ".";

  /* The folder may not exist yet, so this climbs to the nearest one that does. */
  while (statvfs(*path.text ? path.text : top, &system)) {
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
  const bool solution = !strcmp(to, SOLUTION_FILE);

  if (solution && folder->solution >= 0) close(folder->solution); /* NFS takes two steps to replace an open file */
  const bool done  = !rename(FolderOwnFile(folder, from).text, FolderOwnFile(folder, to).text);
  const int  fault = done || (errno == ENOENT && !required) ? 0 : Unwritable(folder);
  if (solution) HoldSolution(folder);
  fsync(folder->directory); /* not every file system can sync a directory */
  return fault;
}

int FolderRename(Folder *folder, const char *from, const char *to, bool required)
{
  Try(FolderEnter(folder));
  return FolderLeave(folder, Agree(folder->comm, folder->rank ? 0 : Rename(folder, from, to, required)));
}

void FolderRemove(const Folder *folder, const char *name)
{
  if (!folder->rank) remove(FolderOwnFile(folder, name).text);
}
