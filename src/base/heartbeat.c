#include "base/heartbeat.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

enum { WAITING, ADVANCED, ADVANCED_AND_REPORTS };

static atomic_int state;
static char       own_file[PATH_MAX], progress_file[PATH_MAX];
static unsigned   interval = 1; /* seconds */

static void *Beat(void *unused)
{
  for (;; sleep(interval)) {
    const int seen = atomic_exchange(&state, WAITING);
    if (seen == ADVANCED) continue; /* which spares the file system a call from every rank */
    const int file = open(seen == WAITING ? own_file : progress_file, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file >= 0) close(file);
  }
  return unused;
}

void HeartbeatStart(void)
{
  const char        *folder  = getenv("R2CH_HEARTBEAT");
  const char        *seconds = getenv("R2CH_HEARTBEAT_SECONDS");
  unsigned long long token;
  sigset_t           all;
  sigset_t           before;
  pthread_t          thread;

  if (!folder) return;
  if (seconds && strtol(seconds, NULL, 10) > 0) interval = (unsigned)strtol(seconds, NULL, 10);
  if (getrandom(&token, sizeof token, 0) < 0) token = (unsigned long long)gethostid() << 32 | (unsigned)getpid();
  snprintf(own_file, sizeof own_file, "%s/rank.%llx", folder, token);
  snprintf(progress_file, sizeof progress_file, "%s/progress", folder);
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before); /* signals are for the main thread */
  if (!pthread_create(&thread, NULL, Beat, NULL)) pthread_detach(thread);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void HeartbeatAdvance(bool reporter)
{
  atomic_store_explicit(&state, reporter ? ADVANCED_AND_REPORTS : ADVANCED, memory_order_relaxed);
}
