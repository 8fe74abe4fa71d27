/* The steps at which something is recorded: the first, the last, and the one nearest each wanted time, once. */
#pragma once

#include <stdint.h>

typedef struct {
  int64_t  last;
  double   ratio;  /* steps between regular times, 1 or more */
  int64_t *listed; /* other steps, rising */
  int64_t  count;
} Schedule;

/* The wanted times are the multiples of `every`, and `count` listed ones. */
int  ScheduleCreate(int64_t last, double dt, double every, int64_t count, const double times[], Schedule *schedule);
void ScheduleDestroy(Schedule *schedule);

/* Of the scheduled steps after `step`, which may be -1: the first (beyond the last step if there is none); how many. */
int64_t ScheduleNext(const Schedule *schedule, int64_t step);
int64_t ScheduleRemaining(const Schedule *schedule, int64_t step);
