#include "run/loop.h"

#include "base/heartbeat.h"
#include "base/memory.h"
#include "case/options.h"
#include "case/resolve.h"
#include "record/launches.h"
#include "run/advice.h"
#include "run/open.h"
#include "run/progress.h"
#include "run/report.h"

/* Ranks have their own clocks and signals, so each votes, and committing brings the highest vote to all. Each includes
 * the work of those before it. They also vote on how soon to commit again. */
enum { VOTE_NOTHING, VOTE_PUBLISH, VOTE_CHECKPOINT, VOTE_MAX_STEPS, VOTE_MAX_WALL, VOTE_SIGNAL };

/* What a commit's reduction finds the maxima of. */
enum { MAXIMUM_VOTE, MAXIMUM_MINUS_STEPS };

/* A reading of this rank's clocks, or the difference of two, in seconds. */
typedef struct {
  double wall, communicating;
} Clocks;

/* What is not yet in the provenance. */
typedef struct {
  double  since;     /* by MPI_Wtime */
  Clocks  stepping;  /* the steps, with all the estimate's work */
  Clocks  recording; /* the rows that were taken between those steps */
  int64_t steps;
} Spent;

typedef struct {
  Run                          run;
  const volatile sig_atomic_t *stop;
  int64_t                      steps_left;                /* of this launch */
  int                          vote;                      /* the last one, of all ranks */
  bool                         replaces;                  /* whether a search wants another attempt */
  int64_t                      batch;                     /* steps until the next */
  double                       publish_at, checkpoint_at; /* by MPI_Wtime */
  Spent                        spent;
} Loop;

static int Vote(const Loop *loop, double now)
{
  const Simulation *simulation = loop->run.simulation;

  if (loop->stop && *loop->stop) return VOTE_SIGNAL;
  if (now - simulation->started >= CaseReal(&simulation->keys, max_wall)) return VOTE_MAX_WALL;
  if (now >= loop->checkpoint_at) return VOTE_CHECKPOINT;
  return now >= loop->publish_at ? VOTE_PUBLISH : VOTE_NOTHING;
}

/* As many steps as take a second, or reach the next deadline. */
static double Batch(const Loop *loop, double now, double seconds_a_step)
{
  const Simulation *simulation = loop->run.simulation;
  const double      wall       = simulation->started + CaseReal(&simulation->keys, max_wall) - now;

  const double seconds = fmin(fmin(wall, CaseReal(&simulation->keys, checkpoint_every)), 1);

  return fmax(fmin(seconds / seconds_a_step, STEPPER_BATCH), 1);
}

static Clocks ReadClocks(const Simulation *simulation)
{
  Clocks now = {MPI_Wtime(), simulation->stepper->domain->seconds};

  for (int k = 0; k < EstimateTwins(&simulation->estimate); k++)
    now.communicating += simulation->estimate.twins.stepper[k]->domain->seconds;
  return now;
}

/* Does the work, and adds its time to an account. Twins that end meanwhile take their seconds with them. */
static int Timed(int (*work)(Loop *), Loop *loop, Clocks *account)
{
  const Clocks before = ReadClocks(loop->run.simulation);
  const int    fault  = work(loop);
  const Clocks after  = ReadClocks(loop->run.simulation);

  account->wall += after.wall - before.wall;
  account->communicating += fmax(after.communicating - before.communicating, 0);
  return fault;
}

/* Moves the time spent so far into the provenance. Whatever is not a step counts as output. */
static void Account(Loop *loop)
{
  enum { COMPUTING, COMMUNICATING, OUTPUT, MEMORY, TOTALS };
  Provenance  *provenance    = &loop->run.provenance;
  const Spent  spent         = loop->spent;
  const double now           = MPI_Wtime();
  const double ranks         = (double)provenance->ranks;
  const double stepping      = spent.stepping.wall - spent.recording.wall;
  const double communicating = fmax(spent.stepping.communicating - spent.recording.communicating, 0);
  double       sums[TOTALS]  = {
             [COMPUTING]     = stepping - communicating,
             [COMMUNICATING] = communicating,
             [OUTPUT]        = now - spent.since - stepping,
             [MEMORY]        = MemoryPeak(),
  };

  MPI_Allreduce(MPI_IN_PLACE, sums, TOTALS, MPI_DOUBLE, MPI_SUM, loop->run.folder.comm);
  provenance->compute += sums[COMPUTING] / ranks;
  provenance->communication += sums[COMMUNICATING] / ranks;
  provenance->output += sums[OUTPUT] / ranks;
  provenance->peak_memory = fmax(provenance->peak_memory, sums[MEMORY]);
  provenance->timed_steps += spent.steps;
  loop->spent = (Spent){.since = now};
}

static int Save(Loop *loop, const char *status)
{
  Try(RunCheckpoint(&loop->run));
  Account(loop);
  Try(RunSetStatus(&loop->run, status));
  loop->checkpoint_at = MPI_Wtime() + CaseReal(&loop->run.simulation->keys, checkpoint_every);
  return 0;
}

/* Syncing is slow on some file systems, so it gets a twentieth of the time at most. */
static int Publish(Loop *loop)
{
  const double before = MPI_Wtime();

  Try(RecorderPublish(&loop->run.recorder));
  loop->publish_at = before + fmax(1, 20 * (MPI_Wtime() - before));
  return 0;
}

/* Keeps the last good state, as a frame too. The solver's message outlives that, unless saving fails. */
static int GiveUp(Loop *loop)
{
  if (loop->run.simulation->stranded) return FAULT_SOLVER;
  Try(RecorderTake(&loop->run.recorder, true));
  Try(Save(loop, "failed"));
  ReportMessages(&loop->run, true);
  return Fail(FAULT_SOLVER, "%s. The last good state is in %s", FaultMessage(), loop->run.folder.path);
}

static int TakeRow(Loop *loop)
{
  return RecorderTakeProvisional(&loop->run.recorder);
}

/* Makes the steps final. The same reduction decides what to do next, and how long the next batch is. */
static int Commit(Loop *loop, double seconds_a_step)
{
  const double now                   = MPI_Wtime();
  double       maxima[COMMIT_MAXIMA] = {
            [MAXIMUM_VOTE] = Vote(loop, now), [MAXIMUM_MINUS_STEPS] = -Batch(loop, now, seconds_a_step)};

  Try(SimulationCommit(loop->run.simulation, maxima));
  loop->vote  = (int)maxima[MAXIMUM_VOTE];
  loop->batch = (int64_t)-maxima[MAXIMUM_MINUS_STEPS];
  return 0;
}

/* The step of the next frame, limit or horizon. */
static int64_t EndOfBatch(const Loop *loop)
{
  const Simulation *simulation = loop->run.simulation;
  const int64_t     due        = PetscMin(SimulationHorizon(simulation), loop->run.recorder.frames.due);

  return PetscMin(due, simulation->stepper->counts.steps + PetscMin(loop->batch, loop->steps_left));
}

/* Steps to the end of the batch, takes the rows on the way, and commits. */
static int TakeBatch(Loop *loop)
{
  Simulation    *simulation = loop->run.simulation;
  const int64_t *step       = &simulation->stepper->counts.steps;
  const int64_t  first      = *step;
  const int64_t  last       = EndOfBatch(loop);
  const double   started    = MPI_Wtime();

  while (*step < last) {
    Try(SimulationStep(simulation));
    if (*step == loop->run.recorder.rows.due && *step < last) Try(Timed(TakeRow, loop, &loop->spent.recording));
  }
  Try(Commit(loop, (MPI_Wtime() - started) / (double)(last - first)));

  HeartbeatAdvance(!simulation->rank);
  loop->spent.steps += *step - first;
  loop->steps_left -= *step - first;
  if (!loop->steps_left) loop->vote = PetscMax(loop->vote, VOTE_MAX_STEPS);
  return 0;
}

/* Sets loop->replaces to whether a search wants another attempt. Says at once if it gives up. */
static int Judge(Loop *loop, bool failed)
{
  Simulation   *simulation = loop->run.simulation;
  Search       *search     = &simulation->search;
  const int64_t before     = search->state;

  if (SearchJudge(search, &simulation->keys, &simulation->estimate, failed, &loop->replaces)) {
    FaultSetMessage("%s. The target may still be in reach: use -resume where there is more room", FaultMessage());
    return GiveUp(loop);
  }
  if (loop->replaces) ReportAttempt(&loop->run, failed);
  const bool gave_up = search->state == SEARCH_OUT_OF_REACH && before != search->state;
  if (gave_up && !loop->replaces && simulation->stepper->counts.steps < CaseSteps(&simulation->keys))
    ReportShortfall(simulation);
  return 0;
}

static int AfterFailedStep(Loop *loop)
{
  if (!loop->run.simulation->stranded) Try(Judge(loop, true));
  return loop->replaces ? 0 : GiveUp(loop);
}

/* Records, saves and reports what is due once a batch has committed. */
static int AfterBatch(Loop *loop, Progress *progress)
{
  Run        *run        = &loop->run;
  Simulation *simulation = run->simulation;
  const bool  at_end     = simulation->stepper->counts.steps == CaseSteps(&simulation->keys);

  Try(RecorderTake(&run->recorder, false));
  WatchEstimate(simulation, false);
  if (loop->vote == VOTE_PUBLISH) Try(Publish(loop));
  if (loop->vote == VOTE_CHECKPOINT && !at_end) Try(Save(loop, "running"));
  ReportMessages(run, false);
  ProgressShow(progress, run);
  return 0;
}

static int CompareLast(Loop *loop)
{
  return SimulationConclude(loop->run.simulation);
}

/* The last comparison comes after the checkpoint, so that an extended run is the same as a straight one. */
static int Conclude(Loop *loop)
{
  Simulation *simulation = loop->run.simulation;

  Try(Timed(CompareLast, loop, &loop->spent.stepping));
  WatchEstimate(simulation, true);
  Try(Judge(loop, false));
  if (loop->replaces || !CaseHas(&simulation->keys, accuracy)) return 0;
  SearchFinish(&simulation->search);
  if (simulation->search.state == SEARCH_MET && *simulation->search.shortfall) ReportMetByEstimate(simulation);
  return 0;
}

/* Ends with a checkpoint at t_end or on a vote to stop; or when a search wants to start again. */
static int StepUntilStop(Loop *loop)
{
  Run           *run        = &loop->run;
  Simulation    *simulation = run->simulation;
  const int64_t *step       = &simulation->stepper->counts.steps;
  const int64_t  total      = CaseSteps(&simulation->keys);
  Progress       progress   = ProgressStart(run, ReportIsSilent(simulation));

  loop->replaces = false;
  loop->batch    = 1;
  loop->vote     = PetscMax(Vote(loop, MPI_Wtime()), loop->steps_left ? VOTE_NOTHING : VOTE_MAX_STEPS);
  MPI_Allreduce(MPI_IN_PLACE, &loop->vote, 1, MPI_INT, MPI_MAX, simulation->comm);
  if (*step == 0 && simulation->search.last == LAST_TO_FINISH) ReportShortfall(simulation);
  while (*step < total && loop->vote < VOTE_MAX_STEPS) {
    if (Timed(TakeBatch, loop, &loop->spent.stepping)) return AfterFailedStep(loop);
    Try(Judge(loop, false));
    if (loop->replaces) return 0;
    Try(AfterBatch(loop, &progress));
  }
  if (*step == total) loop->vote = VOTE_NOTHING;
  Try(RunCheckpoint(run));
  return *step == total ? Conclude(loop) : 0;
}

static int Finish(Loop *loop)
{
  static const char *const outcomes[] = {[VOTE_NOTHING]   = "Finished",
                                         [VOTE_MAX_STEPS] = "Stopped by max_steps",
                                         [VOTE_MAX_WALL]  = "Stopped by max_wall",
                                         [VOTE_SIGNAL]    = "Stopped on request"};
  Run                     *run        = &loop->run;
  Simulation              *simulation = run->simulation;

  Account(loop);
  Try(RunSetStatus(run, loop->vote ? "stopped" : "finished"));
  Try(StepperSample(simulation->stepper));
  ReportMessages(run, true);
  ReportSummary(run, outcomes[loop->vote]);
  if (loop->vote) ReportLine(simulation, "The checkpoint is in %s; -resume continues from it", run->folder.path);
  else if (simulation->petsc.count)
    Try(OptionsListUnused(simulation->stepper->ops->unused_options, &simulation->warnings));
  ReportMessages(run, true);
  if (loop->vote || !CaseHas(&simulation->keys, accuracy) || simulation->search.state == SEARCH_MET) return 0;
  return Fail(FAULT_SOLVER,
              "accuracy = %g is out of reach: %s. The best run is in %s, and meets that accuracy until t = %.6g",
              CaseReal(&simulation->keys, accuracy),
              *simulation->search.shortfall ? simulation->search.shortfall : "an earlier launch gave it up",
              run->folder.path, fmax(simulation->estimate.accurate_until, 0));
}

static int OpenStepAndFinish(Loop *loop)
{
  Run        *run        = &loop->run;
  Simulation *simulation = run->simulation;
  const Case *c          = &simulation->keys;
  bool        finished   = false;

  Try(RunOpen(run, &finished));
  if (finished) {
    ReportLine(simulation, "%s is already finished, at t = %.10g", run->folder.path, CaseReal(c, t_end));
    ReportMessages(run, true);
    return 0;
  }
  Try(AdviseOnSpeed(simulation));
  ReportHeader(run);
  loop->spent.since   = MPI_Wtime();
  loop->publish_at    = loop->spent.since + 0.5;
  loop->checkpoint_at = loop->spent.since + CaseReal(c, checkpoint_every);
  loop->steps_left    = CaseHas(c, max_steps) ? CaseInteger(c, max_steps) : INT64_MAX / 2;
  for (;;) {
    Try(StepUntilStop(loop));
    if (!loop->replaces) return Finish(loop);
    const int fault = RunReplace(run);
    if (fault) return fault == FAULT_INPUT ? FAULT_SOLVER : fault; /* the folder has changed, so this is no refusal */
    simulation->keys.notes.length = 0;
  }
}

int RunToEnd(Simulation *simulation, const volatile sig_atomic_t *stop, bool *stopped)
{
  Loop      loop  = {.run.simulation = simulation, .stop = stop};
  const int fault = OpenStepAndFinish(&loop);

  *stopped = loop.vote != VOTE_NOTHING;
  ProgressClear();
  if (simulation->stranded) return fault;
  const int closing = RunDestroy(&loop.run, fault == FAULT_FILE);
  const int outcome = fault ? fault : closing;
  if (loop.run.folder.busy) JournalWrite(simulation, "locked");
  else JournalExit(simulation, outcome, *stopped);
  return outcome;
}
