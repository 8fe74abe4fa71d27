#include "run/open.h"

#include "case/paths.h"
#include "case/resolve.h"
#include "initial/initial.h"
#include "record/launches.h"
#include "run/resume.h"

#include <time.h>

static int StartAttempt(Run *run)
{
  const Case *c = &run->simulation->keys;

  run->provenance.checkpoint_step = -1;
  run->provenance.dt_requested    = CaseReal(c, dt);
  Try(SimulationStart(run->simulation));
  Require(EstimateTwins(&run->simulation->estimate) || !SearchIsOn(&run->simulation->search, c), FAULT_INPUT,
          "accuracy is steered by the error estimate, which cannot be had: %s", run->simulation->estimate.why_ended);

  return RunPrepare(run, -1);
}

static int BeginSearch(Simulation *simulation)
{
  Initial initial = {0};
  int     fault   = InitialOpen(simulation->comm, &simulation->keys, &initial);
  int     ranks;

  MPI_Comm_size(simulation->comm, &ranks);
  if (!fault) fault = SearchBegin(simulation->comm, ranks, &initial, &simulation->keys, 1, &simulation->search);
  InitialClose(&initial);
  return fault;
}

static int StartAnew(Run *run)
{
  Simulation     *simulation = run->simulation;
  struct timespec now;

  /* Tells this run's checkpoints from those of a run that it replaces. */
  clock_gettime(CLOCK_REALTIME, &now);
  run->provenance = (Provenance){.run_id = now.tv_sec * 1000000000 + now.tv_nsec};
  MPI_Bcast(&run->provenance.run_id, 1, MPI_INT64_T, 0, simulation->comm);

  Try(CaseRequire(&simulation->keys, KEY_t_end));
  Try(CaseResolveMethod(&simulation->keys));
  if (CaseHas(&simulation->keys, accuracy)) Try(BeginSearch(simulation));
  Try(StartAttempt(run));
  run->provenance.initial_hash = InitialHash(simulation->comm, &simulation->keys);
  return 0;
}

/* A checkpoint is drafted beside the two that are kept, so a long run has three at a time. */
enum { CHECKPOINTS_AT_A_TIME = 3 };

static int CheckRoom(Run *run, Resumption *resumption)
{
  const Shape  shape    = RecorderShape(&run->recorder);
  const double solution = SolutionBytes(&shape);
  const bool   is_first = !run->folder.has_checkpoint;
  Estimate    *estimate = &run->simulation->estimate;
  double       room, largest_file;

  FolderRoom(&run->folder, &room, &largest_file);
  const bool can_update = solution <= fmin(room - CHECKPOINTS_AT_A_TIME * RunCheckpointBytes(run), largest_file);
  if (resumption->outdated && can_update) resumption->lay_out = true;

  const double for_solution     = resumption->lay_out ? solution : 0;
  const double for_a_checkpoint = fmin((room - for_solution) / (is_first ? CHECKPOINTS_AT_A_TIME : 1), largest_file);
  const bool   needs_twins =
      CaseHas(&run->simulation->keys, accuracy) && run->simulation->search.state != SEARCH_OUT_OF_REACH;
  if (EstimateTwins(estimate) && !needs_twins && RunCheckpointBytes(run) > for_a_checkpoint)
    Try(EstimateEnd(estimate, "the disk has no room for the twins (coarser companion runs) in the checkpoints"));

  const double checkpoint = RunCheckpointBytes(run);
  Require(for_solution + checkpoint <= room, FAULT_FILE,
          "the run cannot fit: it needs %s in %s, where %s is free; save fewer frames, or choose another -output",
          TextBytes(for_solution + checkpoint).text, run->folder.path, TextBytes(room).text);
  Require(fmax(solution, checkpoint) <= largest_file, FAULT_FILE,
          "the run cannot fit: it needs a file of %s, and ulimit -f allows %s",
          TextBytes(fmax(solution, checkpoint)).text, TextBytes(largest_file).text);
  if (is_first && for_solution + CHECKPOINTS_AT_A_TIME * checkpoint > room)
    BufferPrint(&run->simulation->warnings, "%s has room for the solution, but not for three checkpoints of %s\n",
                run->folder.path, TextBytes(checkpoint).text);
  return 0;
}

/* Any checkpoints in the folder are of the run that this replaces. */
static int BeginAnew(Run *run)
{
  Try(RunBegin(run, true));
  Try(FolderEnter(&run->folder));
  FolderRemove(&run->folder, PREVIOUS_FILE);
  FolderRemove(&run->folder, CHECKPOINT_FILE);
  Try(FolderLeave(&run->folder, 0));
  /* Until there is a checkpoint the formulas stand for one, or else the first frame, if that holds the state. */
  const Case *c           = &run->simulation->keys;
  const bool  restartable = !CaseHas(c, initial) || SelectionIsWhole(CaseSelection(c), CaseGrid(c));
  return run->simulation->stepper->ops->needs_first_checkpoint || !restartable ? RunCheckpoint(run) : 0;
}

/* Refuses a folder whose contents do not suit the launch. */
static int CheckFolder(const Folder *folder, const Case *c, bool expects_run, bool *resuming)
{
  const bool occupied = folder->has_solution || folder->has_checkpoint;

  *resuming = occupied && CaseInteger(c, resume);
  Require(*resuming || !expects_run, FAULT_FILE,
          "this job has written a checkpoint, but %s now holds no run. Was it moved, is it on one node's own disk, or "
          "did `output` change? Nothing was started",
          folder->path);
  Require(!*resuming || folder->has_solution, FAULT_FILE,
          "cannot resume %s: it has a checkpoint, but its " SOLUTION_FILE
          " is missing; restore that, or use -overwrite",
          folder->path);
  Require(!occupied || *resuming || CaseInteger(c, overwrite), FAULT_INPUT,
          "%s already holds a run; continue it with -resume, replace it with -overwrite, or choose another -output",
          folder->path);
  Require(occupied || !CaseInteger(c, resume) || c->file || CaseHas(c, t_end), FAULT_INPUT,
          "there is no run in %s to resume, and no case to start one", folder->path);
  return 0;
}

int RunInspect(Run *run, int64_t expected_run, bool *resuming)
{
  Simulation *simulation = run->simulation;
  Case       *c          = &simulation->keys;

  Try(CaseResolveOutput(c));
  Try(FolderInspect(simulation->comm, CaseText(c, output), &run->folder));
  return CheckFolder(&run->folder, c, expected_run != 0, resuming);
}

int RunOpen(Run *run, bool *already_finished)
{
  Simulation *simulation = run->simulation;
  Folder     *folder     = &run->folder;
  Resumption  resumption = {.lay_out = true};
  bool        resuming;

  Try(CaseExpandPaths(simulation->comm, &simulation->keys));
  Try(JournalExpectedRun(simulation, &resumption.expected_run));
  Try(RunInspect(run, resumption.expected_run, &resuming));
  Try(resuming ? Resume(run, &resumption) : StartAnew(run));
  if (resuming) Try(FolderStayed(folder));
  *already_finished = resumption.finished;
  if (resumption.finished) return 0;

  Try(CheckRoom(run, &resumption));
  Try(FolderClaim(folder));
  if (folder->unlockable)
    BufferPrint(&simulation->warnings, "the file system of %s has no locks, so nothing keeps a second writer out\n",
                folder->path);
  LaunchesRecord(simulation, &run->provenance.launches);
  if (resumption.search_again) return RunReplace(run);
  return resuming ? RunBegin(run, resumption.lay_out) : BeginAnew(run);
}

int RunReplace(Run *run)
{
  Simulation *simulation = run->simulation;

  Require(InitialHash(simulation->comm, &simulation->keys) == run->provenance.initial_hash, FAULT_FILE,
          "the search for accuracy must start again from %s, which has changed or gone; restore it, and -resume",
          CaseText(&simulation->keys, initial));
  SearchNext(&simulation->search, &simulation->keys);
  Try(RecorderClose(&run->recorder));
  Try(SimulationDestroySteppers(simulation));
  simulation->warnings.length = simulation->keys.notes.length = 0;
  Try(StartAttempt(run));
  Try(CheckRoom(run, &(Resumption){.lay_out = true}));
  return BeginAnew(run);
}
