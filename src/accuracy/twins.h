/* Two steppers that solve a run's problem with h, dt, tol and rounding coarser, and coarser again. They lag behind the
 * run, and catch up when they are to be compared. Collective unless a function says otherwise. */
#pragma once

#include "accuracy/forcing_scan.h"
#include "grid/halo.h"
#include "solve/stepper.h"

enum { TWINS = 2 };

typedef struct {
  Stepper *run;
  Stepper *stepper[TWINS]; /* NULL once they are gone */
  Halo     halo[TWINS];    /* for the fields of the run and of the first twin */
  int64_t  origin;         /* the run's step from which the twins count theirs; part of a checkpoint */

  /* The second twin stops for good at a step that it cannot take; part of a checkpoint. */
  int64_t second_has_stopped;

  /* Where the forcing jumps between two of the run's steps, a twin's step is cut there too. A step that the first
   * cannot take whole is cut at each of the run's. */
  const ForcingScan *scan;
  int64_t            cuts; /* of the first twin's steps, in this launch */
} Twins;

/* Not collective. The run's steps after which the first twin is at the same time again, and after which both are. */
int64_t TwinsStride(const Method *run);
int64_t TwinsPeriod(const Method *run);

/* Not collective. The fewest points that each rank needs for the run to have twins. */
int64_t TwinsLeastPoints(const Method *run);

/* Start with {0}, and destroy them even if this fails. A fault's message says why there can be none. */
int TwinsCreate(Stepper *run, const ForcingScan *scan, Twins *twins);
int TwinsDestroy(Twins *twins);

/* Starts them at the run's present step: from the profile's formulas if it has any, and else from the run. */
int TwinsSeed(Twins *twins, const Profile *profile);

/* Not collective. For twins that stand at the run's time: they go on from there, in proportion to its present dt. */
void TwinsRebase(Twins *twins);

/* Not collective. Rounds a count of the run's steps up to one at which a step of the first twin begins. */
double TwinsNextStep(const Twins *twins, double step);

/* Not collective. The first of the run's steps between these counts at whose start the forcing jumps; or `to`. */
double TwinsNextJump(const Twins *twins, double from, double to);

/* Takes one twin's whole steps up to this step of the run, which need not be a whole one. */
int TwinsAdvance(Twins *twins, int twin, double step);

/* Takes it to the run's present time, with a shorter last step if need be. After such a step, rebase them. */
int TwinsCatchUp(Twins *twins, int twin);

typedef struct {
  double largest[FIELDS];
  double x; /* where the larger is */
} Difference;

/* Between two steppers at the same time, at the coarser one's points. `halo` is for the finer one's fields. */
int StepperDifference(Stepper *finer, Halo *halo, Stepper *coarser, Difference *difference);
