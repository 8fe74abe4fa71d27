/* Preloaded into r2ch, to break its file operations. It counts the writes and syncs of HDF5 files, and renames:
 *   FULL_AFTER=n   after n of them, writes and syncs fail with ENOSPC, as on a full disk that cannot reserve space
 *   KILL_AFTER=n   after n of them, the process gets SIGKILL; in a write, once half of it is done
 *   FAULT_RANK=r   only on this rank
 *   COUNT_FILE=f   the count goes to this file at the end */
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <mpi.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#pragma GCC visibility push(default)
#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

typedef enum { PASS, FULL, KILL } Fate;

static long operations;

static long Setting(const char *name, long otherwise)
{
  const char *text = getenv(name);

  return text ? strtol(text, NULL, 10) : otherwise;
}

static Fate Decide(const char *path)
{
  const long   rank   = Setting("OMPI_COMM_WORLD_RANK", 0);
  const size_t length = strlen(path);

  if (length < 3 || strcmp(path + length - 3, ".h5") != 0 || Setting("FAULT_RANK", rank) != rank) return PASS;
  operations++;
  errno = ENOSPC;
  return operations > Setting("KILL_AFTER", LONG_MAX)   ? KILL
         : operations > Setting("FULL_AFTER", LONG_MAX) ? FULL
                                                        : PASS;
}

static Fate DecideFile(int file)
{
  const int before = errno;
  char      link[64], path[PATH_MAX] = "";

  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  const Fate fate = readlink(link, path, sizeof path - 1) > 0 ? Decide(path) : PASS;
  if (fate == PASS) errno = before;
  return fate;
}

ssize_t pwrite(int fd, const void *buf, size_t n, off_t offset)
{
  const Fate fate = DecideFile(fd);

  if (fate == KILL && REAL(pwrite)(fd, buf, n / 16 * 8, offset) >= 0) raise(SIGKILL);
  return fate == PASS ? REAL(pwrite)(fd, buf, n, offset) : -1;
}

ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
  return pwrite(fd, buf, n, offset);
}

int fsync(int fd)
{
  const Fate fate = DecideFile(fd);

  if (fate == KILL) raise(SIGKILL);
  return fate == PASS ? REAL(fsync)(fd) : -1;
}

int rename(const char *old, const char *new)
{
  if (Decide(new) == KILL) raise(SIGKILL);
  return REAL(rename)(old, new);
}

/* Exit is too late: once a rank ends with a nonzero code, mpirun kills the others. */
int MPI_Finalize(void)
{
  const char *path = getenv("COUNT_FILE");
  FILE       *file = path && operations ? fopen(path, "w") : NULL;

  if (file) {
    fprintf(file, "%ld\n", operations);
    fclose(file);
  }
  return PMPI_Finalize();
}
