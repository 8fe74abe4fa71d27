/* What a search does next, from how its attempt stands. It extrapolates to choose, and never to claim. Pure functions;
 * docs/accuracy.md explains them. */
#pragma once

#include "accuracy/verdict.h"

/* A refinement by less than this is lost in the scatter of the bound. */
#define LEAST_FACTOR 1.1

/* What a search knows of the attempts before this one. Zero at first. */
typedef struct {
  double until;       /* how long the last met the target */
  double factor;      /* by which this one is finer */
  double time, bound; /* when the last one that helped was given up, and its bound then */
  double wasted;      /* the logarithm of the refinement from that one to the last */

  /* The attempt that held longest, on which a search that gives up finishes the run. */
  double best_nx, best_dt, best_until;
} History;

/* How an attempt's bound has grown. Zero at first, and part of a checkpoint. */
enum { MARKS = 3 };
typedef struct {
  double time[MARKS], bound[MARKS]; /* at earlier comparisons, the oldest first */
  double gain;                      /* the history's bound over this attempt's at that time; 0 until then */
} Growth;

typedef struct {
  double target, t_end;
  double nx, dt;
  double time;     /* that it has reached */
  double until;    /* up to which it meets the target */
  bool   is_final; /* whether its verdict can change no more */
  double order;    /* the lowest of those that are refined */
  double room;     /* the most refinement that is allowed */
  bool   jumps;    /* whether the error comes of a jump of the forcing within a step */
  Growth growth;
} Attempt;

/* What keeps a search from lowering its bound. */
typedef enum {
  LIMIT_NONE,
  LIMIT_ROOM,     /* max_nx, or keys that are fixed */
  LIMIT_NO_GAIN,  /* refining has ceased to help */
  LIMIT_FLOOR,    /* no grid or step lowers this error */
  LIMIT_MEMORY,   /* the next attempt does not fit */
  LIMIT_EXTENDED, /* a run that had finished is never replaced */
} Limit;

/* Notes the attempt's latest comparison in its growth. */
void CourseFollow(const Verdict *verdict, const History *history, Attempt *attempt);

/* Whether its bound is within the target so far; or its estimate is, by the factor SAFETY. */
bool CourseBoundHolds(const Verdict *verdict, const Attempt *attempt);
bool CourseEstimateHolds(const Verdict *verdict, const Attempt *attempt);

/* Whether it has shown that it misses the target, and by how much. */
bool CourseHasMissed(const Verdict *verdict, const Attempt *attempt);

/* The history of the attempt that would replace it. */
History CourseNext(const Verdict *verdict, const Attempt *attempt, const History *history);

/* Why there is to be no such attempt. */
Limit CourseLimit(const Verdict *verdict, const Attempt *attempt, const History *next);

/* Factors on the points and on the steps; neither is below 1. */
typedef struct {
  double points, steps;
} Refinement;

/* Lowers the error by `gain`, where this share of it is in time and the rest in space. */
Refinement CourseShareOut(double gain, double share_in_time, double order_x, double order_t);
