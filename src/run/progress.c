#include "run/progress.h"

#include "case/resolve.h"

#include <unistd.h>

static bool bar_shown;

void ProgressClear(void)
{
  if (bar_shown) fputs("\r\033[K", stdout);
  bar_shown = false;
  fflush(stdout);
}

/* mpirun gives its ranks a pseudo-terminal even when it writes to a log itself, so then ask about mpirun's
 * own output. */
static bool OnTerminal(void)
{
  char        link[64];
  char        target[16] = "";
  const char *kind       = getenv("TERM");

  if (!isatty(STDOUT_FILENO) || (kind && !strcmp(kind, "dumb"))) return false;
  if (!getenv("OMPI_COMM_WORLD_SIZE")) return true;
  snprintf(link, sizeof link, "/proc/%d/fd/1", (int)getppid());
  return readlink(link, target, sizeof target - 1) > 0 &&
         (!strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8));
}

Progress ProgressStart(const Run *run, bool silent)
{
  Progress progress = {
      .terminal = OnTerminal(), .first_step = run->simulation->stepper->counts.steps, .started = MPI_Wtime()};

  progress.interval = progress.terminal ? 0.2 : 5;
  progress.next     = silent ? INFINITY : progress.started + progress.interval;
  return progress;
}

void ProgressShow(Progress *progress, const Run *run)
{
  const double now = MPI_Wtime();
  if (now < progress->next) return;

  const Estimate   *estimate = &run->simulation->estimate;
  static const char full[]   = "########################";
  const Case       *c        = &run->simulation->keys;
  const double     *drift    = run->recorder.series.memory.drift;
  const double      step     = (double)run->simulation->stepper->counts.steps;
  const double      total    = (double)CaseSteps(c);
  const double      left     = (now - progress->started) * (total - step) / (step - (double)progress->first_step);
  const int         width    = COUNT(full) - 1;

  if (progress->terminal) printf("\r[%-*.*s]", width, (int)(width * step / total), full);
  printf(" %3.0f%%  t = %.6g  %s left", 100 * step / total, CaseTimeOfStep(c, step), TextDuration(left).text);
  printf("  %s ", MethodIsOpen(&run->simulation->stepper->method) ? "budget" : "drift");
  if (run->recorder.series.memory.step > 0) printf("%.1e", fmax(drift[0], fmax(drift[1], drift[2])));
  else printf("unknown");
  if (EstimateIsInDoubt(estimate)) printf("  error not known");
  else if (estimate->verdict.size > 0) printf("  error %.1e", estimate->verdict.size);
  fputs(progress->terminal ? "\033[K" : "\n", stdout);
  fflush(stdout);
  bar_shown = progress->terminal;
  if (!progress->terminal) progress->interval = fmin(2 * progress->interval, 600);
  progress->next = now + progress->interval;
}
