/* The estimate of a run's error. A twin solves the same problem with dt times q, on a grid coarser by as much as makes
 * the error in space grow by the same q^order_t. Their difference over q^order_t - 1 is then the run's error.
 * The twin only reads the run, and whatever goes wrong with it ends the estimate, not the run. Collective. */
#pragma once

#include "grid/halo.h"
#include "solve/stepper.h"

typedef enum { TWIN_NONE, TWIN_WAITING, TWIN_FOLLOWING, TWIN_RETIRED } TwinState;

/* Part of a checkpoint. */
typedef struct {
  int64_t state;    /* a TwinState */
  int64_t due;      /* the step at which the twin next starts, or is compared */
  int64_t compared; /* the step at which it last was */
  int64_t started;  /* the step at which it last started from the run */
  int64_t at_least; /* whether the error is only a lower bound */
  int64_t warned;
  double  error[FIELDS];     /* at the last comparison; NaN if there is no estimate */
  double  largest[FIELDS];   /* so far */
  double  banked[FIELDS];    /* the error when the twin last started */
  double  roughness[FIELDS]; /* the most that the grid has failed to resolve */
  double  share;             /* the error as a share of the waves' amplitude */
  double  range_u[2];        /* the least and the greatest u so far, and 0 */
  double  slack;             /* the twin's */
} Estimate;

typedef struct {
  Stepper *run, *coarse;            /* coarse is NULL unless the twin is waiting or following */
  int      run_steps, coarse_steps; /* that take the same time: their ratio is q */
  Halo     halo;
  Estimate estimate;
  Buffer  *notes;
} Twin;

/* Creates the twin if it is wanted. Where there can be none, a note says why. */
int TwinCreate(Stepper *run, bool wanted, Buffer *notes, Twin *twin);

/* Frees the twin. With a cause, that ends the estimate with a note; an error known so far stays as a lower bound. */
int TwinDestroy(Twin *twin, const char *cause);

/* The run has just started from this profile, which is taken to be exact. */
int TwinStart(Twin *twin, const Profile *profile);

/* The step at which the run must next settle and call TwinFollow. Not collective. */
static inline int64_t TwinDue(const Twin *twin)
{
  return twin->coarse ? twin->estimate.due : INT64_MAX;
}

/* Catches up with the run, and renews the estimate. */
int TwinFollow(Twin *twin);

/* Not collective. */
Estimate EstimateNone(void);
void     EstimateSnapshot(Estimate *estimate, Snapshot *snapshot);
