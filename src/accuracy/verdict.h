/* What may be claimed of a run's error, from what has been measured. Pure functions; docs/accuracy.md explains them. */
#pragma once

#include "model/model.h"

#include <math.h>

/* A run meets a target when its estimate is this many times lower, since the estimate may be too low by as much. */
#define SAFETY 3.0

/* An error above this share of the waves' amplitude draws a warning. */
#define NOTABLE 0.01

/* Past this share of the amplitude, a difference between waves no longer grows with their error. */
#define SATURATED 0.25

/* The rounding of a run acts like an error of so many units in the last place of its initial data. A step rounds by
 * a few, that adds up as the root of the steps, and a wave takes about 1 / h of them to pass. */
static inline double RoundingUnits(double h)
{
  return 8 * sqrt(fmax(1 / h, 1));
}

/* What sets the error. Checkpoints store these numbers, so a new cause goes last. */
typedef enum {
  CAUSE_INITIAL_DATA,
  CAUSE_FORCING_IN_X,
  CAUSE_FORCING_IN_T,
  CAUSE_TILTED_DATA,
  CAUSE_STEPS,
  CAUSE_TOL,
  CAUSE_ROUNDING,
  CAUSE_ROUGH,
  CAUSE_DRIFT,
  CAUSE_NO_CONVERGENCE,
  CAUSE_NO_TWINS,
  CAUSE_TIME_STEP,
  CAUSE_INTERPOLATION,
  CAUSE_SINGLE_FRAMES,
  CAUSE_TERMS_IN_X,
  CAUSES
} Cause;

/* Whether it is something that the grid's points miss, and that a finer grid would hold. */
static inline bool CauseIsBetweenPoints(Cause cause)
{
  return cause == CAUSE_INITIAL_DATA || cause == CAUSE_FORCING_IN_X || cause == CAUSE_TERMS_IN_X;
}

/* What has been measured of one field. Each number is the largest so far. */
typedef struct {
  /* Differences between the grids. */
  double d1;         /* between the run and the first twin */
  double d1_with_d2; /* the same, at just the times when d2 was taken */
  double d2;         /* between the twins */

  /* The error in time alone, from taking steps again in halves. */
  double few_steps;
  double out_of_step; /* summed over the steps in which the first twin was less coarse than planned */

  double ripple, twins_ripple; /* as in measure.h, of the run and the first twin */
  double amplitude, size;      /* of the waves, and of the field itself */

  /* What no grid samples. */
  double data_between_points, forcing_between_points, forcing_between_stages, terms_between_points;
  double tilt;          /* by which the method had to change the initial data */
  double interpolation; /* of a file's rows */

  double earlier; /* the error that the run had when the twins started from it */
  double claimed; /* the last figure that was known; the largest error so far cannot fall */
} FieldEvidence;

typedef struct {
  FieldEvidence of[FIELDS];
  double        drift; /* of the energy, beyond rounding, as a share of the waves' */
  double        jump;  /* a time at which the forcing jumps within a step of the run or a twin; or 0 */
} Evidence;

/* How the run is discretised, and how its first twin differs. */
typedef struct {
  double h; /* in units of alpha */
  double steps;
  double ratio;                    /* the twin's dt over the run's */
  double gain_x, gain_t, gain_tol; /* the twin's error over the run's, if it came of h, dt or tol alone */
  double step_error;               /* what tol allows a step */
  double solve_error;              /* the part of that which the step's iteration causes */
  double impulse;                  /* what a step of forcing that has yet to set in will add */
  bool   has_d2;                   /* whether all three grids have met yet */
  bool   single_frames;
} Resolution;

typedef struct {
  double  error[FIELDS]; /* NaN unless it is known */
  double  size, share;   /* the larger figure even if it is not known; and that as a share of the amplitude */
  double  order;         /* at which the differences were seen to fall */
  int64_t cause;
} Verdict;

Verdict VerdictOn(const Evidence *evidence, Resolution resolution);

static inline bool VerdictIsKnown(const Verdict *verdict)
{
  return !isnan(verdict->error[U]);
}
