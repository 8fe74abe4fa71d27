/* What may be claimed of a run's error, and what a search does next. Pure functions; docs/accuracy.md explains them. */
#pragma once

#include "model/model.h"

/* A run meets a target when its estimate is this many times lower, since the estimate may be too low by as much. */
#define SAFETY 3.0

/* An error above this share of the waves' amplitude draws a warning. */
#define NOTABLE 0.01

/* Past this share of the amplitude, a difference between waves no longer grows with their error. */
#define SATURATED 0.25

/* What sets the error. The first four are bounded by what the grids do not sample. */
// clang-format off
typedef enum {
  CAUSE_INITIAL_DATA, CAUSE_FORCING_IN_X, CAUSE_FORCING_IN_T, CAUSE_TILTED_DATA, UNSEEN_CAUSES,
  CAUSE_STEPS = UNSEEN_CAUSES, CAUSE_TOL, CAUSE_ROUNDING, CAUSE_ROUGH, CAUSE_DRIFT, CAUSE_NO_CONVERGENCE, CAUSE_NO_TWINS
} Cause;
// clang-format on

/* The largest of each so far, for each field. */
typedef struct {
  double d1[FIELDS], d2[FIELDS]; /* the difference between the run and the first twin, and between the twins */
  double ripple[FIELDS], twins_ripple[FIELDS]; /* as in measure.h, of the run and the first twin */
  double amplitude[FIELDS], size[FIELDS];      /* of the waves, and of the field itself */
  double unseen[UNSEEN_CAUSES][FIELDS];
  double earlier[FIELDS]; /* the error that the run had when the twins started from it */
  double claimed[FIELDS]; /* the last figure that was known; the largest error so far cannot fall */
  double drift;           /* of the energy, beyond rounding, as a share of the waves' */
  double jump;            /* a time at which the forcing jumps within a step of the run or a twin; or 0 */
} Evidence;

typedef struct {
  double h, steps, q;              /* the run's; and the first twin's dt over its own */
  double gain_x, gain_t, gain_tol; /* that twin's error over the run's, if it came of h, dt or tol alone */
  double least;                    /* error over d1, which grows as parts bring that twin's steps near the run's */
  double step_error, solve_error;  /* what tol allows a step, and its iteration alone */
  double impulse; /* what a step of forcing that has yet to set in will add: still water has no other scale */
} Resolution;

typedef struct {
  double  error[FIELDS]; /* NaN unless it is known */
  double  size, share;   /* the larger figure even if it is not known; and that as a share of the amplitude */
  double  order;         /* at which the differences were seen to fall */
  int64_t cause;
} Verdict;

Verdict VerdictOn(const Evidence *evidence, Resolution resolution);

/* What a search knows of the attempts before this one. Zero at first. */
typedef struct {
  double until, time, size; /* how long the last met the target, when it was given up, and its Verdict's size */
  double factor;            /* by which this one is finer */
  double wasted;            /* the logarithm of the refinement since the last one that helped */
} History;

typedef struct {
  double target, t_end;
  double time, until, risen; /* reached; up to which the target is met; and at which the error last rose */
  double order;              /* the lowest of those that are refined */
  double room;               /* the most refinement that is allowed */
  double speed;              /* of the fastest waves */
  double ripple;             /* the run's largest */
} Attempt;

typedef enum { GO_ON, REFINE, PAST_ROOM, NO_GAIN, HORIZON, BEYOND_REFINING } Course;

/* With REFINE, the history becomes the next attempt's. The courses after that give up. */
Course CourseOf(Verdict verdict, Attempt attempt, History *history);
