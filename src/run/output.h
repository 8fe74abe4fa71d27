/* What a run records, and when: frames, the series, checkpoints and the status. All collective. */
#pragma once

#include "run/format2.h"
#include "run/provenance.h"
#include "run/schedule.h"
#include "simulation/crests.h"
#include "simulation/series.h"
#include "store/checkpoint.h"

/* The frames, or the rows of the series. */
typedef struct {
  Schedule schedule;
  int64_t  count, latest; /* recorded so far, and the step of the last; part of a checkpoint */
  int64_t  due;
} Stream;

typedef struct {
  Simulation *simulation;
  Folder      folder;
  Share       share;
  Sampler     sampler;
  Series      series;
  Crests      crests;
  Solution    solution;
  Stream      frames, rows;
  double     *row;
  Provenance  provenance;

  Format2 format2;
  int64_t division;   /* of dt, at the step that the counts are in; part of a checkpoint */
  int64_t saved_step; /* of checkpoint.h5; -1 unless that is sound, and so worth keeping as the previous one */
} Output;

/* For a simulation with a stepper. `folder` is inspected and `provenance` set already. Touches no file. A resumed run
 * passes its open solution, whose columns it keeps. */
int OutputPrepare(Output *output, hid_t stored);

/* Undoes that, and closes the solution. Returns a fault of closing. */
int OutputClose(Output *output);

/* Also gives the folder up. After a fault of the disk it writes nothing more. */
int OutputDestroy(Output *output, bool after_fault);

/* Not collective. The parts of a checkpoint; returns how many there are. */
enum { PART_RUN, PART_TWIN, PARTS = PART_TWIN + TWINS };
int OutputParts(Output *output, CheckpointPart parts[PARTS]);

/* Not collective. Ties the checkpoints to this run, and to this attempt of a search. */
static inline int64_t OutputOwner(const Output *output)
{
  return output->provenance.run_id + output->simulation->search.attempt;
}

/* Not collective. The size of a checkpoint at its largest. */
double OutputCheckpointBytes(const Output *output);

/* Not collective. The solution file's shape, given what is recorded so far. */
Shape OutputShape(const Output *output);

/* Makes the solution file ready for the present step's successors. With `lay_out` it is written anew, with what is
 * recorded so far, and replaces the old one in one rename. */
int OutputBegin(Output *output, bool lay_out);

/* Records the row of a step that is not yet settled, if one is due. No frame may be. */
int OutputRecordProvisional(Output *output);

/* Call once the stepper has settled. Records what is due at the present step; with `regardless`, whatever is not yet
 * recorded of it. */
int OutputRecord(Output *output, bool regardless);

/* Makes all that is recorded visible to readers. */
int OutputPublish(Output *output);

/* Publishes, and writes a checkpoint of the present step. */
int OutputCheckpoint(Output *output);

/* Rewrites the status and the provenance. */
int OutputSetStatus(Output *output, const char *status);
