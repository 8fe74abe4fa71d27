#include "record/schedule.h"

#include "base/fault.h"

#include <math.h>
#include <stdlib.h>

static int64_t RegularStep(const Schedule *schedule, int64_t k)
{
  return llround((double)k * schedule->ratio);
}

/* How many regular steps are `step` or less. */
static int64_t RegularUpTo(const Schedule *schedule, int64_t step)
{
  int64_t k = (int64_t)fmax((double)step / schedule->ratio - 1, 0);

  while (RegularStep(schedule, k) <= step) k++;
  return k;
}

static int64_t ListedUpTo(const Schedule *schedule, int64_t step)
{
  int64_t k = 0;

  while (k < schedule->count && schedule->listed[k] <= step) k++;
  return k;
}

static int Compare(const void *a, const void *b)
{
  return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

int ScheduleCreate(int64_t last, double dt, double every, int64_t count, const double times[], Schedule *schedule)
{
  const double ratio = fmin(every / dt, (double)last + 1);
  int64_t     *steps = malloc((size_t)(count + 1) * sizeof *steps);

  *schedule = (Schedule){.last = last, .ratio = ratio < 1 + 1e-9 ? 1 : ratio, .listed = steps};
  Require(steps, FAULT_INPUT, "out of memory");
  for (int64_t k = 0; k < count; k++) steps[k] = llround(fmin(times[k] / dt, (double)last));
  steps[count] = last;
  qsort(steps, (size_t)count + 1, sizeof *steps, Compare);
  for (int64_t k = 0; k <= count; k++) {
    const bool regular = RegularUpTo(schedule, steps[k]) > RegularUpTo(schedule, steps[k] - 1);
    if (!regular && (!schedule->count || steps[schedule->count - 1] != steps[k])) steps[schedule->count++] = steps[k];
  }
  return 0;
}

void ScheduleDestroy(Schedule *schedule)
{
  free(schedule->listed);
  *schedule = (Schedule){0};
}

int64_t ScheduleNext(const Schedule *schedule, int64_t step)
{
  const int64_t regular = RegularStep(schedule, RegularUpTo(schedule, step));
  const int64_t k       = ListedUpTo(schedule, step);

  return k < schedule->count && schedule->listed[k] < regular ? schedule->listed[k] : regular;
}

int64_t ScheduleRemaining(const Schedule *schedule, int64_t step)
{
  return RegularUpTo(schedule, schedule->last) - RegularUpTo(schedule, step) + schedule->count -
         ListedUpTo(schedule, step);
}
