/* Times a case's steps, estimate included, on a stretch of its domain. On one rank; writes nothing. */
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

/* Looks over the initial data of a resolved case, refuses what a run would refuse of it, and finds the point of the
 * grid near which it is steepest. */
int TrialSurvey(Case *c, const Initial *initial, int64_t *steepest);

/* The stretch has so many points, around the point `centre`. The steps go on for as long as the run's, or until
 * `seconds` have passed and TRIAL_EARLY is reached. */
typedef struct {
  int64_t centre, points, steps;
  double  seconds;
} TrialRequest;

int TrialRun(Case *c, Initial *initial, TrialRequest request, Trial *trial);
