/* Records a simulation's frames and series in its solution file, each when it is due. Collective unless a function says
 * otherwise. */
#pragma once

#include "record/schedule.h"
#include "simulation/crests.h"
#include "simulation/distributions.h"
#include "simulation/series.h"

/* The frames, or the rows of the series. */
typedef struct {
  Schedule schedule;
  int64_t  count, latest; /* recorded so far, and the step of the last; part of a checkpoint */
  int64_t  due;
} Stream;

typedef struct {
  Simulation   *simulation;
  Sampler       sampler;
  Series        series;
  Crests        crests;
  Distributions distributions;
  Solution      solution;
  Stream        frames, rows;
  double       *row;
} Recorder;

/* Not collective. Refuses a resolved case whose reductions need more points than so many ranks would each have. */
int RecorderCheckRanks(const Case *c, int ranks);

/* For a simulation with a stepper. Touches no file. A resumed run passes its open solution, whose columns it keeps.
 * Start with {0}, and close it even if this fails. */
int RecorderCreate(Simulation *simulation, hid_t stored, Recorder *recorder);

/* Undoes that, and closes the solution. Returns a fault of closing. */
int RecorderClose(Recorder *recorder);

/* Not collective. The solution file's shape, given what is recorded so far. */
Shape RecorderShape(const Recorder *recorder);

/* Makes the folder's solution ready for the steps to come. With `lay_out` it is written anew, with what is recorded so
 * far, and replaces the old one in one rename. */
int RecorderBegin(Recorder *recorder, Folder *folder, const Attributes *attributes, bool lay_out);

/* Records the row of a step that is not yet committed, if one is due. No frame may be. */
int RecorderTakeProvisional(Recorder *recorder);

/* Call once the stepper has committed its steps. Records what is due at the present step; with `regardless`, whatever
 * is not yet recorded of it. */
int RecorderTake(Recorder *recorder, bool regardless);

/* Makes all that is recorded visible to readers. */
int RecorderPublish(Recorder *recorder);

/* Not collective. Lists what a checkpoint holds of it. */
void RecorderSnapshot(Recorder *recorder, Snapshot *snapshot);

/* Not collective. The run's dt has been divided by this factor since the recorded steps were counted. */
void RecorderDivideSteps(Recorder *recorder, int64_t factor);

/* Not collective. For a run that starts again, and whose file has the first frame already. */
void RecorderKeepFirstFrame(Recorder *recorder);
