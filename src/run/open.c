#include "run/open.h"

#include "case/paths.h"
#include "case/resolve.h"
#include "initial/initial.h"
#include "run/launches.h"
#include "run/resume.h"

#include <time.h>

static int StartAttempt(Output *output)
{
  const Case *c = &output->simulation->keys;

  output->provenance.checkpoint_step = -1;
  output->provenance.dt_requested    = CaseReal(c, dt);
  Try(SimulationStart(output->simulation));
  output->provenance.dt_first    = CaseReal(c, dt);
  output->provenance.dt_division = 1;
  return OutputPrepare(output, -1);
}

static int BeginSearch(Simulation *simulation)
{
  Initial initial = {0};
  int     fault   = InitialOpen(simulation->comm, &simulation->keys, &initial);

  if (!fault) fault = SearchBegin(simulation->comm, &initial, &simulation->keys, 1, &simulation->search);
  InitialClose(&initial);
  return fault;
}

static int StartAnew(Output *output)
{
  Simulation     *simulation = output->simulation;
  struct timespec now;

  /* Tells this run's checkpoints from those of a run that it replaces. */
  clock_gettime(CLOCK_REALTIME, &now);
  output->provenance = (Provenance){.run_id = now.tv_sec * 1000000000 + now.tv_nsec};
  MPI_Bcast(&output->provenance.run_id, 1, MPI_INT64_T, 0, simulation->comm);

  Try(CaseRequire(&simulation->keys, KEY_t_end));
  Try(CaseResolveMethod(&simulation->keys));
  if (CaseHas(&simulation->keys, accuracy)) Try(BeginSearch(simulation));
  Try(StartAttempt(output));
  output->provenance.initial_hash = InitialHash(simulation->comm, &simulation->keys);
  return 0;
}

/* A checkpoint is drafted beside the two that are kept, so a long run has three at a time. */
static int CheckRoom(Output *output, Resumption *resumption)
{
  const Shape  shape    = OutputShape(output);
  const double solution = SolutionBytes(&shape);
  Estimate    *estimate = &output->simulation->estimate;
  double       room, largest;

  FolderRoom(&output->folder, &room, &largest);
  resumption->lay_out |= resumption->outdated && solution <= fmin(room - 3 * OutputCheckpointBytes(output), largest);
  const bool lay_out = resumption->lay_out;
  if (estimate->twin[0] &&
      OutputCheckpointBytes(output) >
          fmin((room - (lay_out ? solution : 0)) / (output->folder.has_checkpoint ? 1 : 3), largest))
    Try(EstimateEnd(estimate, "the disk has no room for the twins in the checkpoints"));
  const double checkpoint = OutputCheckpointBytes(output), need = (lay_out ? solution : 0) + checkpoint;
  Require(need <= room, FAULT_FILE,
          "the run cannot fit: it needs %s in %s, where %s is free; save fewer frames, or choose another -output",
          TextBytes(need).text, output->folder.path, TextBytes(room).text);
  Require(fmax(solution, checkpoint) <= largest, FAULT_FILE,
          "the run cannot fit: it needs a file of %s, and ulimit -f allows %s",
          TextBytes(fmax(solution, checkpoint)).text, TextBytes(largest).text);
  if (need + 2 * checkpoint > room && !output->folder.has_checkpoint)
    BufferPrint(&output->simulation->warnings, "%s has room for the solution, but not for three checkpoints of %s\n",
                output->folder.path, TextBytes(checkpoint).text);
  return 0;
}

/* Any checkpoints in the folder are of the run that this replaces. */
static int BeginAnew(Output *output)
{
  Try(OutputBegin(output, true));
  Try(FolderEnter(&output->folder));
  FolderRemove(&output->folder, PREVIOUS_FILE);
  FolderRemove(&output->folder, CHECKPOINT_FILE);
  Try(FolderLeave(&output->folder, 0));
  /* Until there is a checkpoint the formulas stand for one, or else the first frame, if that holds the state. */
  const Case *c           = &output->simulation->keys;
  const bool  restartable = !CaseHas(c, initial) || SelectionIsWhole(CaseSelection(c), CaseGrid(c));
  return output->simulation->stepper->ops->on_grid && restartable ? 0 : OutputCheckpoint(output);
}

int RunOpen(Output *output, bool *already_finished)
{
  Simulation *simulation = output->simulation;
  Case       *c          = &simulation->keys;
  Folder     *folder     = &output->folder;
  Resumption  resumption = {.lay_out = true};

  Try(CaseExpandPaths(simulation->comm, c));
  Try(CaseResolveOutput(c));
  Try(JournalExpectedRun(simulation, &resumption.expected_run));
  Try(FolderInspect(simulation->comm, CaseText(c, output), folder));
  const bool occupied = folder->has_solution || folder->has_checkpoint, resuming = occupied && CaseInteger(c, resume);
  Require(resuming || !resumption.expected_run, FAULT_FILE,
          "this job has written a checkpoint, but %s now holds no run. Was it moved, is it on one node's own disk, or "
          "did `output` change? Nothing was started",
          folder->path);
  Require(!resuming || folder->has_solution, FAULT_FILE,
          "cannot resume %s: it has a checkpoint, but its " SOLUTION_FILE
          " is missing; restore that, or use -overwrite",
          folder->path);
  Require(!occupied || resuming || CaseInteger(c, overwrite), FAULT_INPUT,
          "%s already holds a run; continue it with -resume, replace it with -overwrite, or choose another -output",
          folder->path);
  Require(occupied || !CaseInteger(c, resume) || c->file || CaseHas(c, t_end), FAULT_INPUT,
          "there is no run in %s to resume, and no case to start one", folder->path);
  Try(resuming ? Resume(output, &resumption) : StartAnew(output));
  if (resuming) Try(FolderStayed(folder));
  *already_finished = resumption.finished;
  if (resumption.finished) return 0;

  Try(CheckRoom(output, &resumption));
  Try(FolderClaim(folder));
  if (folder->unlockable)
    BufferPrint(&simulation->warnings, "the file system of %s has no locks, so nothing keeps a second writer out\n",
                folder->path);
  LaunchesRecord(simulation, &output->provenance.launches);
  if (resumption.search_again) return RunReplace(output);
  return resuming ? OutputBegin(output, resumption.lay_out) : BeginAnew(output);
}

int RunReplace(Output *output)
{
  Simulation *simulation = output->simulation;

  Require(InitialHash(simulation->comm, &simulation->keys) == output->provenance.initial_hash, FAULT_FILE,
          "the search for accuracy must start again from %s, which has changed or gone; restore it, and -resume",
          CaseText(&simulation->keys, initial));
  Try(SearchNext(&simulation->search, &simulation->keys, &simulation->estimate));
  Try(OutputClose(output));
  Try(SimulationDestroySteppers(simulation));
  simulation->warnings.length = simulation->keys.notes.length = 0;
  Try(StartAttempt(output));
  Try(CheckRoom(output, &(Resumption){.lay_out = true}));
  return BeginAnew(output);
}
