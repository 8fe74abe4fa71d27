/* Times a case's steps, estimate included, on a stretch of its domain. On one rank; writes nothing. */
#pragma once

#include "simulation/simulation.h"

#include "initial/initial.h"

typedef struct {
  int64_t points, steps;
  double  seconds;     /* of the steps */
  double  set_up;      /* seconds before the first */
  double  early, late; /* seconds a step: from the step TRIAL_WARM to TRIAL_EARLY, and over the last half */
  double  checkpoint_bytes, redundancy;
  bool    needs_matrix, has_twins;
} Trial;

/* The first guesses are good after TRIAL_WARM steps, and the twins meet the run at both. */
enum { TRIAL_WARM = 36, TRIAL_EARLY = 72 };

typedef struct {
  int64_t steepest; /* the point of the grid near which the initial data is steepest */
  double  share;    /* of the domain, from its left end, that there was time to look over */
} Outline;

/* Looks over the initial data and the formulas of a resolved case, and refuses what a run would refuse of them. */
int TrialSurvey(Case *c, const Initial *initial, Outline *outline);

/* The stretch has so many points, around the point `centre`. The steps go on for as long as the run's, or until
 * `seconds` have passed and TRIAL_EARLY is reached. */
typedef struct {
  int64_t centre, points, steps;
  double  seconds;
} TrialRequest;

int TrialRun(Case *c, Initial *initial, TrialRequest request, Trial *trial);
