#include "run/restore.h"

#include "case/resolve.h"
#include "initial/initial.h"

/* Counts the steps of a checkpoint that was written before dt was divided in the new dt. */
static int DivideSteps(Run *run)
{
  Simulation   *simulation = run->simulation;
  const int64_t factor     = simulation->keys.dt_division / run->division;

  run->division = simulation->keys.dt_division;
  if (factor == 1) return 0;
  RecorderDivideSteps(&run->recorder, factor);
  return EstimateDivideSteps(&simulation->estimate, factor);
}

static int TryCheckpoint(Run *run, const Stored *stored, const char *name)
{
  Estimate         *estimate = &run->simulation->estimate;
  const Recorder   *recorder = &run->recorder;
  CheckpointSection sections[SECTIONS];
  const int         count = RunSections(run, sections);

  /* An older format leaves these as they are. */
  EstimateBeforeRestoring(estimate);
  run->format2  = (Format2){0};
  run->division = 1;

  Try(CheckpointRead(&run->folder, name, RunOwner(run), sections[SECTION_RUN]));
  Require(recorder->frames.count <= stored->published.frames && recorder->rows.count <= stored->published.rows,
          FAULT_FILE, "is ahead of the frames in " SOLUTION_FILE);
  if (estimate->state == TWINS_FOLLOWING)
    for (int k = SECTION_TWIN; k < count; k++) Try(CheckpointRead(&run->folder, name, RunOwner(run), sections[k]));
  return 0;
}

/* A damaged checkpoint may have been read in part. */
static int ForgetCheckpoint(Run *run, const Stored *stored)
{
  CheckpointSection sections[SECTIONS];
  const int         count = RunSections(run, sections);
  Snapshot          snapshot;

  for (int k = 0; k < count; k++) {
    sections[k].list(sections[k].context, &snapshot);
    SnapshotZeroNumbers(&snapshot);
  }
  Try(RecorderClose(&run->recorder));
  Try(SimulationDestroySteppers(run->simulation));
  Try(SimulationCreateSteppers(run->simulation));
  return RunPrepare(run, stored->file);
}

static bool FramesHoldTheState(const Case *c)
{
  return SelectionIsWhole(CaseSelection(c), CaseGrid(c));
}

/* Before its first checkpoint a run starts again: from its initial data if that is still there, or else from its first
 * frame if that holds the state. */
static int StartAgain(Run *run, const Stored *stored)
{
  Simulation   *simulation = run->simulation;
  const Case   *c          = &simulation->keys;
  const int64_t hash       = run->provenance.initial_hash;

  Try(ForgetCheckpoint(run, stored));
  RecorderKeepFirstFrame(&run->recorder);
  const bool has_same_data = InitialHash(simulation->comm, c) == hash && (hash || !CaseHas(c, initial));
  if (has_same_data) return SimulationReload(simulation);
  Require(FramesHoldTheState(c), FAULT_FILE,
          "cannot resume %s: it has no checkpoint, its first frame is thinned, and %s has changed or gone; restore "
          "that, or use -overwrite",
          run->folder.path, CaseText(c, initial));
  Stepper *stepper = simulation->stepper;
  Try(Agree(simulation->comm, SolutionReadFrame(stored->file, DomainShare(stepper->domain), 0, stepper->fields)));
  return SimulationRestart(simulation, true);
}

static int RestoreNewest(Run *run, const Stored *stored)
{
  char fault_of_newest[128];

  if (!TryCheckpoint(run, stored, CHECKPOINT_FILE)) {
    run->saved_step = run->simulation->stepper->counts.steps;
    return 0;
  }
  snprintf(fault_of_newest, sizeof fault_of_newest, "%s", FaultMessage());
  if (!TryCheckpoint(run, stored, PREVIOUS_FILE)) {
    BufferPrint(&run->simulation->warnings, "%s %s, so the run continues from " PREVIOUS_FILE "\n",
                FolderFile(&run->folder, CHECKPOINT_FILE).text, fault_of_newest);
    return 0;
  }
  const bool never_had_one = run->provenance.checkpoint_step < 0;
  Require(never_had_one && stored->published.frames > 0, FAULT_FILE,
          "cannot resume %s, which has no usable checkpoint: " CHECKPOINT_FILE " %s and " PREVIOUS_FILE
          " %s. Nothing was changed; %s",
          run->folder.path, fault_of_newest, FaultMessage(),
          FramesHoldTheState(&run->simulation->keys)
              ? "to go on from its last frame, start another run with -initial and this folder"
              : "its frames are thinned, so restore a checkpoint or use -overwrite");
  return StartAgain(run, stored);
}

/* The checkpoint and this launch may disagree on whether there are twins. Those of format 2 start anew. */
static int ReconcileTwins(Run *run)
{
  Estimate  *estimate  = &run->simulation->estimate;
  const bool had_twins = estimate->state != TWINS_NONE;
  const bool has_twins = EstimateTwins(estimate) > 0;

  if (had_twins == has_twins) return had_twins ? EstimateAfterRestoring(estimate) : 0;
  if (had_twins) return EstimateEnd(estimate, "this launch has no twins (coarser companion runs) to carry it on");
  if (Format2HasEstimate(&run->format2)) return EstimateStart(estimate, NULL, run->format2.largest);
  return EstimateEnd(estimate, EstimateIsInDoubt(estimate) ? NULL : "the run has come this far without one");
}

int Restore(Run *run, const Stored *stored)
{
  Try(RestoreNewest(run, stored));
  Try(ReconcileTwins(run));
  return DivideSteps(run);
}
