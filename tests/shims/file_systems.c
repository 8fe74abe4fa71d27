/* Preloaded into r2ch, to stand in for network file systems:
 *   NO_LOCKS=1       every lock fails with ENOSYS, as on Lustre without flock
 *   NFS=1            the folder looks like NFS, so that ROMIO takes its NFS driver
 *   NAME_CACHE=dir   ranks other than 0 remember, by links in dir, which file each HDF5 name first meant,
 *   FORGET_AFTER=n   for so many openings of it, as NFS does for up to a minute
 *   SYNC_LOG=f       each rank logs its syncs to this file, and MPI_File_sync does none, as in MPICH 4 on NFS
 *   LOCK_LOG=f       each wait for a lock adds a line to this file
 *   SLOW_SYNC=s      the first sync of a checkpoint takes so many seconds */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#pragma GCC visibility push(default)
#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static const char *Remembered(const char *path, char link_path[PATH_MAX])
{
  static long openings;
  const char *cache = getenv("NAME_CACHE"), *rank = getenv("OMPI_COMM_WORLD_RANK"), *limit = getenv("FORGET_AFTER");
  const char *dot = strrchr(path, '.');

  if (!cache || !rank || !strcmp(rank, "0") || !dot || strcmp(dot, ".h5") != 0) return path;
  if (limit && ++openings > strtol(limit, NULL, 10)) return path;
  snprintf(link_path, PATH_MAX, "%s/%s", cache, basename(path));
  return !link(path, link_path) || errno == EEXIST ? link_path : path;
}

int open(const char *file, int oflag, ...)
{
  char    link_path[PATH_MAX];
  va_list arguments;

  va_start(arguments, oflag);
  const int mode = oflag & O_CREAT ? va_arg(arguments, int) : 0;
  va_end(arguments);
  return REAL(open)(Remembered(file, link_path), oflag, mode);
}

FILE *fopen(const char *filename, const char *modes)
{
  char link_path[PATH_MAX];

  return REAL(fopen)(Remembered(filename, link_path), modes);
}

static const char *PathOf(int fd, char path[PATH_MAX])
{
  char link_path[64];

  snprintf(link_path, sizeof link_path, "/proc/self/fd/%d", fd);
  const ssize_t length          = readlink(link_path, path, PATH_MAX - 1);
  path[length > 0 ? length : 0] = '\0';
  return path;
}

int statfs(const char *file, struct statfs *buf)
{
  const int failed = REAL(statfs)(file, buf);

  if (!failed && getenv("NFS") && strstr(file, "out")) buf->f_type = NFS_SUPER_MAGIC;
  return failed;
}

int MPI_File_sync(MPI_File fh)
{
  return getenv("SYNC_LOG") ? MPI_SUCCESS : PMPI_File_sync(fh);
}

int fsync(int fd)
{
  static int  drafts;
  const char *log = getenv("SYNC_LOG"), *slow = getenv("SLOW_SYNC"), *rank = getenv("OMPI_COMM_WORLD_RANK");
  char        path[PATH_MAX];
  FILE       *file = log && strstr(PathOf(fd, path), ".h5") ? fopen(log, "a") : NULL;

  if (file) {
    fprintf(file, "%s %s\n", rank ? rank : "0", basename(path));
    fclose(file);
  }
  /* A draft beside a solution is a checkpoint's. */
  if (slow && strstr(PathOf(fd, path), "/out/.draft") && !access("out/solution.h5", F_OK) && !drafts++)
    sleep((unsigned)strtol(slow, NULL, 10));
  return REAL(fsync)(fd);
}

int fcntl(int fd, int cmd, ...)
{
  char    path[PATH_MAX];
  va_list arguments;

  va_start(arguments, cmd);
  void *argument = va_arg(arguments, void *);
  va_end(arguments);
  const char *log  = getenv("LOCK_LOG");
  FILE       *file = log && cmd == F_SETLKW && strstr(PathOf(fd, path), "/out/") ? fopen(log, "a") : NULL;
  if (file) {
    fputs("lock\n", file);
    fclose(file);
  }
  if (getenv("NO_LOCKS") && (cmd == F_SETLK || cmd == F_SETLKW || cmd == F_OFD_SETLK || cmd == F_OFD_SETLKW) &&
      strstr(PathOf(fd, path), "/out/")) {
    errno = getenv("NFS") ? ENOLCK : ENOSYS;
    return -1;
  }
  return REAL(fcntl)(fd, cmd, argument);
}

int open64(const char *file, int oflag, ...) __attribute__((alias("open")));
int fcntl64(int fd, int cmd, ...) __attribute__((alias("fcntl")));
