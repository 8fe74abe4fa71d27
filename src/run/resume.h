/* Takes up the run that a folder holds. Collective; changes nothing on disk. */
#pragma once

#include "run/run.h"

typedef struct {
  bool    finished;     /* at this t_end, so there is nothing to do, and nothing is restored */
  bool    lay_out;      /* the solution file no longer fits the schedule */
  bool    outdated;     /* it has an older format, which it keeps unless it is laid out anew */
  bool    search_again; /* its search has no estimate to trust, so the attempt starts again */
  int64_t expected_run; /* given: the run that the folder must hold, or 0 */
} Resumption;

/* Checks the case against the stored one, creates the stepper, prepares the output and restores both from the newest
 * sound checkpoint. */
int Resume(Run *run, Resumption *resumption);
