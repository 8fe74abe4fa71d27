/* A run: a simulation, the folder that it writes to, and its checkpoints. Collective, unless marked otherwise. */
#pragma once

#include "record/format2.h"
#include "record/provenance.h"
#include "record/recorder.h"
#include "store/checkpoint.h"

typedef struct {
  Simulation *simulation;
  Folder      folder;
  Recorder    recorder;
  Provenance  provenance;
  Format2     format2;
  int64_t     division;   /* of the dt in which the steps are counted; part of a checkpoint */
  int64_t     saved_step; /* of checkpoint.h5; -1 unless that is sound, and so worth keeping as the previous one */
} Run;

/* Creates the recorder, once the simulation has its stepper. A resumed run passes its open solution. */
int RunPrepare(Run *run, hid_t stored);

/* Closes the solution and gives the folder up. After a fault of the disk it writes nothing more. */
int RunDestroy(Run *run, bool after_fault);

/* Makes the solution file ready, as RecorderBegin does. */
int RunBegin(Run *run, bool lay_out);

/* Not collective. The sections of a checkpoint; returns how many there are. */
enum { SECTION_RUN, SECTION_TWIN, SECTIONS = SECTION_TWIN + TWINS };
int RunSections(Run *run, CheckpointSection sections[SECTIONS]);

/* Not collective. Ties the checkpoints to this run, and to this attempt of a search. */
static inline int64_t RunOwner(const Run *run)
{
  return run->provenance.run_id + run->simulation->search.attempt;
}

/* Not collective. The size of a checkpoint at its largest. */
double RunCheckpointBytes(const Run *run);

/* Publishes, and writes a checkpoint of the present step. */
int RunCheckpoint(Run *run);

/* Rewrites the status and the provenance. */
int RunSetStatus(Run *run, const char *status);
