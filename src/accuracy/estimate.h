/* A run's error: an estimate of it, and a bound on it. Both come from comparing the run with its twins, from step
 * doubling, and from scanning the data; verdict.h judges what is measured. All this only reads the run, and whatever
 * goes wrong with it ends the estimate, not the run. Collective unless a function says otherwise. */
#pragma once

#include "accuracy/terms_scan.h"
#include "accuracy/twins.h"
#include "accuracy/unseen.h"
#include "accuracy/verdict.h"

/* Checkpoints store these numbers. Only those of format 3 have twins that wait to start from the run. */
typedef enum { TWINS_NONE, TWINS_WAITING, TWINS_FOLLOWING } TwinsState;

typedef struct {
  bool    wanted;
  double  target; /* the bound that accurate_until is for; 0 for an estimate of NOTABLE */
  double  t_end;
  bool    single_frames;
  Buffer *notes; /* gets a line if the estimate ends early */
} EstimateOptions;

/* Older checkpoints have so many numbers that are now read only for their checksum. */
enum { RETIRED_NUMBERS = 4 };

/* Others read this, and only the functions here change it. */
typedef struct {
  Stepper        *run;
  EstimateOptions options;
  Twins           twins;
  ForcingScan     scan;
  Unseen          forcing_in_x;
  TermsScan       terms;
  char            why_ended[256];
  double          growth; /* the factor by which the error has lately risen in a step */

  /* Part of a checkpoint. */
  int64_t  state;
  int64_t  started, compared, due; /* steps of the run */
  int64_t  met;                    /* the last at which all three grids were compared */
  int64_t  run_substeps;           /* the run's count of extra substeps at the last comparison */
  int64_t  warned;
  Evidence evidence;
  Ranges   ranges;         /* so far */
  double   data_x;         /* where the initial data is seen worst */
  double   terms_x;        /* where the terms are seen worst */
  double   worst_x;        /* where the run and the first twin have differed most */
  double   accurate_until; /* NaN without an estimate */
  Verdict  verdict;
  double   retired[RETIRED_NUMBERS];
} Estimate;

/* Creates the twins if they are wanted. Where there can be none, a note says why. */
int EstimateCreate(Stepper *run, EstimateOptions options, Estimate *estimate);

/* Frees the twins. With a reason, that ends the estimate with a note. */
int EstimateEnd(Estimate *estimate, const char *reason);

/* Not collective. How many twins there are: none, or TWINS. */
static inline int EstimateTwins(const Estimate *estimate)
{
  return estimate->twins.stepper[0] ? TWINS : 0;
}

/* Not collective. What the estimate adds to the cost of a run; its messages are for each of the run's steps. */
Cost EstimateCost(const Method *run, int ranks);

/* The run has just started from this profile, which may be NULL. `earlier` is its error in each field. */
int EstimateStart(Estimate *estimate, const Profile *profile, const double earlier[FIELDS]);

/* Not collective. Once it has started: counts what the grid misses of the initial data, and the error of interpolating
 * that from a file. */
void EstimateCountInitialData(Estimate *estimate, const Unseen *unseen, const Resampling *resampling);

/* Not collective. The step at which the run must next commit, and renew the estimate. */
int64_t EstimateDue(const Estimate *estimate);

/* Not collective. Brings that forward, so that the estimate is fresh at the step `last`. */
void EstimateWantAt(Estimate *estimate, int64_t last);

/* Compares the grids, at the step that was due. */
int EstimateRenew(Estimate *estimate);

/* Compares all three at any step. The twins may take a shorter step for that, which changes the later estimates. */
int EstimateConclude(Estimate *estimate);

/* Not collective. The factor by which the error will have grown since the last comparison, if it does as before. NaN
 * until there has been one. */
double EstimateGrowthSince(const Estimate *estimate);

/* Not collective. Whether the last comparison was at the run's present step, and the three grids have met before. */
bool EstimateIsCurrent(const Estimate *estimate);

/* Not collective. Whether there have been twins, and they show that the error is not known. */
static inline bool EstimateIsInDoubt(const Estimate *estimate)
{
  return !VerdictIsKnown(&estimate->verdict) && estimate->verdict.cause != CAUSE_NO_TWINS;
}

/* Not collective. Appends what a cause of the error is; and with `advice`, what to do. */
void EstimateExplain(const Estimate *estimate, Cause cause, bool advice, Buffer *text);

/* Not collective. Where that cause acts, or else where the error is largest. */
double EstimatePlace(const Estimate *estimate, Cause cause);

/* Not collective. "1e-03 in u and 2e-03 in rho"; without rho where there is none. */
Text EstimateOfFields(const Estimate *estimate, const double errors[FIELDS]);

/* Not collective. A search has accepted the run so far on its estimate. */
void EstimateMarkAccurate(Estimate *estimate);

/* Not collective. The user has been warned of the error, and need not be again. */
void EstimateMarkWarned(Estimate *estimate);

/* ---- Checkpoints, in estimate_store.c ---- */

/* Not collective. */
void EstimateSnapshot(Estimate *estimate, Snapshot *snapshot);

/* Not collective. What the evidence says now. */
Verdict EstimateVerdict(const Estimate *estimate);

/* Call these before and after a checkpoint is read, since one of an older format lacks some numbers. */
void EstimateBeforeRestoring(Estimate *estimate);
int  EstimateAfterRestoring(Estimate *estimate);

/* The run's dt is already the checkpoint's over `factor`. This counts its steps in the new dt, once the twins have
 * caught up with the old. */
int EstimateDivideSteps(Estimate *estimate, int64_t factor);
