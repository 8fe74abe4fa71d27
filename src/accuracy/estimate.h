/* A run's error, from two twins that solve its problem with h, dt and tol coarser, and coarser again. They only read
 * the run, and whatever goes wrong with them ends the estimate, not the run. Collective unless a function says
 * otherwise. */
#pragma once

#include "accuracy/rules.h"
#include "accuracy/unseen.h"
#include "grid/halo.h"
#include "solve/stepper.h"

enum { TWINS = 2 };

/* The twins start from the run at the next step that they can, follow it, or are gone. */
typedef enum { TWINS_NONE, TWINS_WAITING, TWINS_FOLLOWING } TwinsState;

typedef struct {
  Stepper    *run, *twin[TWINS]; /* the twins are NULL once they are gone */
  Halo        halo[TWINS];       /* for the fields of the run and the first twin */
  ForcingScan scan;
  Buffer     *notes;
  double      target; /* the error that accurate_until is for; 0 for NOTABLE */

  /* Part of a checkpoint. */
  int64_t  state, started, compared, warned;
  Evidence evidence;
  Ranges   ranges;         /* so far */
  double   energy;         /* less what was added, when the twins started */
  double   data_x;         /* where the initial data is seen worst */
  double   accurate_until; /* NaN without an estimate */
  double   risen;          /* when the figure last rose */
  Verdict  verdict;
} Estimate;

/* Not collective. The run's steps after which all three grids are at the same time. */
int64_t EstimatePeriod(const Method *method);

/* Creates the twins if they are wanted. Where there can be none, a note says why. */
int EstimateCreate(Stepper *run, bool wanted, double target, double t_end, Buffer *notes, Estimate *estimate);

/* Frees the twins. With a reason, that ends the estimate with a note. */
int EstimateEnd(Estimate *estimate, const char *reason);

/* The run has just started from this profile; without one, the twins start from its state when they can. `earlier` is
 * its error in each field. */
int EstimateStart(Estimate *estimate, const Profile *profile, const double earlier[FIELDS]);

/* Not collective. Once it has started: counts what the grid misses of the initial data. */
void EstimateCountInitialData(Estimate *estimate, const Unseen *unseen);

/* Not collective. How many twins there are: none, or TWINS. */
static inline int EstimateTwins(const Estimate *estimate)
{
  return estimate->twin[0] ? TWINS : 0;
}

/* Not collective. The user has been warned of the error, and need not be again. */
void EstimateMarkWarned(Estimate *estimate);

/* Not collective. Call before a checkpoint is read, since one of an older format has no twins. */
void EstimateForgetTwins(Estimate *estimate);

/* Not collective. The run's dt has been divided by this factor since the twins' steps were counted. */
void EstimateDivideSteps(Estimate *estimate, int64_t factor);

/* Not collective. The step at which the run must next settle, and renew the estimate. */
int64_t EstimateDue(const Estimate *estimate);

/* Catches the twins up, and compares. Within a period that uses them up, and they wait to start anew. */
int EstimateRenew(Estimate *estimate);

/* Not collective. Whether there have been twins, and they show that the error is not known. */
static inline bool EstimateIsInDoubt(const Estimate *estimate)
{
  return isnan(estimate->verdict.error[U]) && estimate->verdict.cause != CAUSE_NO_TWINS;
}

/* Not collective. Appends why the error is what it is, or is not known; and with `advice`, what to do. */
void EstimateExplain(const Estimate *estimate, bool advice, Buffer *text);

/* Not collective. */
void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot);
