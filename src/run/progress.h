/* The progress bar, or its plain lines in a log. Not collective. */
#pragma once

#include "run/run.h"

typedef struct {
  bool    terminal;
  int64_t first_step;
  double  started, next, interval;
} Progress;

/* A `silent` one shows nothing. */
Progress ProgressStart(const Run *run, bool silent);

/* When it is time: a bar on a terminal, else ever rarer plain lines. */
void ProgressShow(Progress *progress, const Run *run);

/* Takes the bar off the terminal. */
void ProgressClear(void);
