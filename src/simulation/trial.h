/* Times a case's steps, estimate included, on a stretch from the middle of its domain. On one rank; writes nothing. */
#pragma once

#include "simulation/simulation.h"

#include "initial/initial.h"

typedef struct {
  int64_t points, steps;
  double  seconds;
  double  early, late; /* seconds a step: from the step TRIAL_WARM to TRIAL_EARLY, and over the last half */
  double  checkpoint_bytes, redundancy;
  bool    needs_matrix, has_twins;
} Trial;

/* The first guesses are good after TRIAL_WARM steps, and the twins meet the run at both. */
enum { TRIAL_WARM = 36, TRIAL_EARLY = 72 };

/* The case is resolved. The steps go on to t_end, or until `seconds` have passed and TRIAL_EARLY is reached. */
int TrialRun(Case *c, Initial *initial, int64_t points, double seconds, Trial *trial);
