/* Preloaded into r2ch: makes writes to HDF5 files fail with ENOSPC, as a disk that fills up does where space cannot be
 * reserved. FULL_AFTER is how many writes succeed first, and FULL_RANK the only rank that sees it, if set. */
#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static long Setting(const char *name, long otherwise)
{
  const char *text = getenv(name);

  return text ? strtol(text, NULL, 10) : otherwise;
}

static bool Full(int file)
{
  static long writes;
  const long  rank = Setting("OMPI_COMM_WORLD_RANK", 0);
  char        link[64], path[4096] = "";

  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  const ssize_t length = readlink(link, path, sizeof path - 1);
  if (length < 3 || strcmp(path + length - 3, ".h5") != 0 || Setting("FULL_RANK", rank) != rank) return false;
  if (writes++ < Setting("FULL_AFTER", 0)) return false;
  errno = ENOSPC;
  return true;
}

#define INTERCEPT(name, parameters, arguments)                                                     \
  __attribute__((visibility("default"))) ssize_t name parameters                                   \
  {                                                                                                \
    return Full(file) ? -1 : ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))arguments; /* NOLINT */ \
  }

INTERCEPT(pwrite, (int file, const void *data, size_t size, off_t at), (file, data, size, at))
INTERCEPT(pwrite64, (int file, const void *data, size_t size, off64_t at), (file, data, size, at))
INTERCEPT(pwritev, (int file, const struct iovec *parts, int count, off_t at), (file, parts, count, at))
