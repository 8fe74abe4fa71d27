/* What may be claimed of a run's error, from what has been measured. Pure functions; docs/accuracy.md explains them.
 *
 * With d1 the run's difference from its first twin, which is q times as coarse, and d2 that between the twins,
 *
 *   bound    = d1 / (q - 1)                               the error, if it falls only at first order
 *   estimate = d1 / (gain - 1),   gain = d2 / d1          Richardson extrapolation
 *
 * What all the grids miss alike shows in no difference. It is checked apart, and adds to the bound. */
#pragma once

#include "model/model.h"

#include <math.h>

/* An estimate is trusted to this factor. */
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
  CAUSE_COARSENESS,
  CAUSE_TOL, /* only up to format 4 */
  CAUSE_ROUNDING,
  CAUSE_ROUGH,
  CAUSE_DRIFT, /* only up to format 4 */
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

  /* The error in time alone, by step doubling. */
  double one_step;
  double out_of_step; /* summed over the steps in which the first twin was less coarse than planned */

  double ripple, twins_ripple; /* as in measure.h, of the run and the first twin */
  double amplitude, size;      /* of the waves, and of the field itself */

  /* What no grid samples. */
  double data_between_points, forcing_between_points, forcing_between_stages, terms_between_points;
  double tilt;          /* by which the method had to change the initial data */
  double interpolation; /* of a file's rows */

  double earlier; /* the estimate that a run of format 2 had when the twins started from it */
  double claimed; /* the last estimate that was known; the largest error so far cannot fall */
} FieldEvidence;

typedef struct {
  FieldEvidence of[FIELDS];
  double        jump; /* a time at which the forcing jumps within a step of the run; or 0 */
} Evidence;

/* How the run is discretised, and how its first twin differs. */
typedef struct {
  double h; /* in units of alpha */
  double steps;
  double ratio;               /* q */
  double low_gain, high_gain; /* q to the power of the lower of the run's two orders, and of the higher */
  double step_error;          /* what tol allows a step */
  double impulse;             /* what a step of forcing that has yet to set in will add */
  bool   has_d2;              /* whether the second twin has been compared, and still runs */
  bool   single_frames;
} Resolution;

typedef struct {
  double error[FIELDS], bound[FIELDS]; /* NaN unless they are known */

  /* The larger of the two fields', even if they are not known. */
  double size, bound_size;
  double share; /* of the amplitude that the estimate is */

  double  order;              /* at which the differences were seen to fall */
  int64_t cause, bound_cause; /* the Cause that adds most to the estimate, and to the bound */
} Verdict;

Verdict VerdictOn(const Evidence *evidence, Resolution resolution);

/* One that claims nothing, of an error of this size. */
Verdict VerdictUnknown(Cause cause, double size);

static inline bool VerdictIsKnown(const Verdict *verdict)
{
  return !isnan(verdict->error[U]);
}
