/* From the difference between a run and its twin to the run's error. Nothing here is collective. */
#pragma once

#include "solve/stepper.h"

typedef enum { TWIN_NONE, TWIN_WAITING, TWIN_FOLLOWING, TWIN_RETIRED } TwinState;

/* Part of a checkpoint. */
typedef struct {
  int64_t state;    /* a TwinState */
  int64_t due;      /* the step at which the twin next starts, or is compared */
  int64_t compared; /* the step at which it last was */
  int64_t started;  /* the step at which it last started from the run */
  int64_t at_least; /* whether the error is only a lower bound */
  int64_t rough;    /* whether the largest error came of a rough solution, and so may be several times too low */
  int64_t warned;
  double  error[FIELDS];                        /* at the last comparison; NaN if there is no estimate */
  double  largest[FIELDS];                      /* so far */
  double  banked[FIELDS];                       /* the error when the twin last started */
  double  ripple[FIELDS], twins_ripple[FIELDS]; /* the largest since then, as in measure.h */
  double  corner[FIELDS];                       /* the sawtooth of the initial data, if that shows a corner */
  double  share;                                /* the error as a share of the waves' amplitude */
  double  range_u[2];                           /* the least and the greatest u so far, and 0 */
  double  slack;                                /* the twin's */
} Estimate;

/* What a comparison finds: maxima over the grid, for each field. Only the first finds the sawtooth. */
enum { FOUND_DIFFERENCE, FOUND_TOP, FOUND_MINUS_BOTTOM, FOUND_RIPPLE, FOUND_TWINS_RIPPLE, FOUND_SAWTOOTH, FINDINGS };

Estimate EstimateNone(void);

/* The largest error so far, of u or rho. */
double EstimateLargest(const Estimate *estimate);

/* Takes in a comparison. Returns the twin's own error, as a share of the amplitude. */
double EstimateRenew(Estimate *estimate, const Stepper *run, const Stepper *twin, double found[FINDINGS][FIELDS]);

void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot);
