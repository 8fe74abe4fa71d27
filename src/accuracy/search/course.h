/* What a search does next, from how its attempt stands. Pure functions; docs/accuracy.md explains them. */
#pragma once

#include "accuracy/verdict.h"

/* What a search knows of the attempts before this one. Zero at first. */
typedef struct {
  double until, time, size; /* how long the last met the target, when it was given up, and its Verdict's size */
  double factor;            /* by which this one is finer */
  double wasted;            /* the logarithm of the refinement since the last one that helped */

  /* The last attempt that was worth its cost, on which a search that gives up finishes the run. */
  double best_nx, best_dt, best_until;
} History;

typedef struct {
  double target, t_end;
  double nx, dt;
  double time;   /* that it has reached */
  double until;  /* up to which it meets the target */
  double risen;  /* when its error last rose */
  double order;  /* the lowest of those that are refined */
  double room;   /* the most refinement that is allowed */
  double speed;  /* of the fastest waves, in alpha a unit of time */
  double ripple; /* the run's largest */
  bool   jumps;  /* whether the error comes of a jump of the forcing within a step */
} Attempt;

typedef enum {
  GO_ON,
  REFINE,
  /* These give up. */
  PAST_ROOM,      /* it would need more than max_nx */
  NO_GAIN,        /* refining has ceased to help */
  HORIZON,        /* each refinement gains too little time */
  BEYOND_REFINING /* no grid or step can lower this error */
} Course;

/* Unless the course is to go on, `history` becomes the next attempt's. */
Course CourseOf(Verdict verdict, Attempt attempt, History *history);

/* Whether refining at the pace of the last refinement, or twice that, would use up the room before t_end. */
bool CourseLooksHopeless(Attempt attempt, const History *history);

/* Factors on the points and on the steps. */
typedef struct {
  double points, steps;
} Refinement;

/* Lowers the error by `gain`, where this share of it is in time and the rest in space. An order is infinite if that key
 * is fixed. A step whose error is far below its share may grow. */
Refinement CourseShareOut(double gain, double share_in_time, double order_x, double order_t);
