/* Preloaded into r2ch, to hold it up at a chosen moment, as a suspended job or a slow file server would:
 *   PAUSE_AT=n   it gets SIGSTOP just before its nth opening, renaming or removal of a run's file */
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC visibility push(default)
#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static void Count(const char *path)
{
  static long operations;
  const char *at = getenv("PAUSE_AT");

  if (!strstr(path, "out/") && !strstr(path, "/proc/self/fd/")) return;
  if (at && ++operations == strtol(at, NULL, 10)) raise(SIGSTOP);
}

int open(const char *file, int oflag, ...)
{
  va_list arguments;

  va_start(arguments, oflag);
  const int mode = oflag & O_CREAT ? va_arg(arguments, int) : 0;
  va_end(arguments);
  Count(file);
  return REAL(open)(file, oflag, mode);
}

int open64(const char *file, int oflag, ...) __attribute__((alias("open")));

int rename(const char *old, const char *new)
{
  Count(new);
  return REAL(rename)(old, new);
}

int remove(const char *filename)
{
  Count(filename);
  return REAL(remove)(filename);
}
