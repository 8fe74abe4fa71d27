/* The periodic grid that a file's rows stand on. Not collective. */
#pragma once

#include "case/case.h"
#include "initial/table/samples.h"

typedef struct {
  double  first, length;
  int64_t points; /* the rows, less a repeated end point */
  double  leeway; /* how far a row's x may be from its place on an even grid */
} Period;

/* Decides whether the last row repeats the first: from the case's domain, else from the data, else from which length is
 * the rounder number. Refuses if none of these tells. */
int PeriodFind(const Survey *survey, const Case *c, Period *period);
