/* Preloaded into r2ch, to stand in for network file systems:
 *   NO_LOCKS=1       every lock fails with ENOSYS, as on Lustre without flock
 *   NAME_CACHE=dir   ranks other than 0 remember, by links in dir, which file each HDF5 name meant when they first
 * opened it, FORGET_AFTER=n   for so many openings of it, as NFS does for up to a minute */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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

int fcntl(int fd, int cmd, ...)
{
  char    link_path[64], path[PATH_MAX] = "";
  va_list arguments;

  va_start(arguments, cmd);
  void *argument = va_arg(arguments, void *);
  va_end(arguments);
  snprintf(link_path, sizeof link_path, "/proc/self/fd/%d", fd);
  if (getenv("NO_LOCKS") && (cmd == F_SETLK || cmd == F_SETLKW || cmd == F_OFD_SETLK || cmd == F_OFD_SETLKW) &&
      readlink(link_path, path, sizeof path - 1) > 0 && strstr(path, "/out/")) {
    errno = ENOSYS;
    return -1;
  }
  return REAL(fcntl)(fd, cmd, argument);
}

int open64(const char *file, int oflag, ...) __attribute__((alias("open")));
int fcntl64(int fd, int cmd, ...) __attribute__((alias("fcntl")));
