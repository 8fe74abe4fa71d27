/* From the estimate of an attempt that falls short, how much finer the next must be. Nothing here is collective. */
#pragma once

#include "run/search.h"

/* No order under this is a smooth solution's. */
#define ROUGH_RATE 2.5

typedef struct {
  double done;     /* its share of the steps */
  bool   telling;  /* its estimate is small enough to aim by */
  bool   slow;     /* it gained on the attempt before as a rough solution does */
  bool   surveyed; /* an earlier one has shown the whole run */
  bool   foretold; /* and by that, this one has already shown all its error */
  double wanted;   /* the refinement that would meet the target if the solution is smooth, */
  double needed;   /* and at the rate that was seen */
} Outlook;

Outlook OutlookForesee(const Simulation *simulation, const Search *search);

/* The largest estimate that meets the target. */
double OutlookPassMark(const Case *c, bool rough);
