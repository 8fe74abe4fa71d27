/* A twin solves the run's problem with dt times q, on a grid coarser by as much as makes the error in space grow by
 * the same q^order_t. Comparing the two gives the estimate of the run's error.
 * The twin only reads the run, and whatever goes wrong with it ends the estimate, not the run. Collective. */
#pragma once

#include "grid/halo.h"
#include "simulation/estimate.h"

/* Part of a checkpoint. */
typedef struct {
  int64_t nx;
  int64_t run_steps, coarse_steps; /* that take the same time: their ratio is q */
} TwinShape;

typedef struct {
  Stepper  *run, *coarse; /* coarse is NULL unless the twin is waiting or following */
  TwinShape shape;
  bool      close; /* whether a better estimate is worth a dearer twin */
  Halo      halo;
  Estimate  estimate;
  Buffer   *notes;
} Twin;

/* Creates the twin if it is wanted. Where there can be none, a note says why. */
int TwinCreate(Stepper *run, bool wanted, bool close, Buffer *notes, Twin *twin);

/* Makes the coarse stepper anew if it lacks twin->shape, which a checkpoint may have changed. */
int TwinReshape(Twin *twin);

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
void TwinSnapshot(Twin *twin, Snapshot *snapshot);
