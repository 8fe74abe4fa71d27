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

/* Ranks have their own clocks and signals, so each votes, and settling brings the highest vote to all. Each includes
 * the work of those before it. They also vote on how soon to settle again. */
enum { VOTE_NOTHING, VOTE_PUBLISH, VOTE_CHECKPOINT, VOTE_MAX_STEPS, VOTE_MAX_WALL, VOTE_SIGNAL };
enum { BALLOT_VOTE, BALLOT_MINUS_STEPS };

typedef struct {
  Run                          run;
  const volatile sig_atomic_t *stop;
  int64_t                      steps_left;                     /* of this launch */
  int                          vote;                           /* the last one, of all ranks */
  bool                         replaces;                       /* whether a search wants another attempt */
  int64_t                      batch;                          /* steps until the next */
  double                       publish_at, checkpoint_at;      /* by MPI_Wtime */
  double                       since, stepping, communicating; /* seconds not yet in the provenance */
  int64_t                      steps;                          /* likewise */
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

/* Moves the time spent so far into the provenance. Whatever is not a step counts as output. */
static void Account(Loop *loop)
{
  Provenance  *provenance = &loop->run.provenance;
  const double now        = MPI_Wtime();
  const double ranks      = (double)provenance->ranks;
  double       sums[] = {loop->stepping - loop->communicating, loop->communicating, now - loop->since - loop->stepping,
                         MemoryPeak()};

  MPI_Allreduce(MPI_IN_PLACE, sums, COUNT(sums), MPI_DOUBLE, MPI_SUM, loop->run.folder.comm);
  provenance->compute += sums[0] / ranks;
  provenance->communication += sums[1] / ranks;
  provenance->output += sums[2] / ranks;
  provenance->peak_memory = fmax(provenance->peak_memory, sums[3]);
  provenance->timed_steps += loop->steps;
  loop->since         = now;
  loop->stepping      = 0;
  loop->communicating = 0;
  loop->steps         = 0;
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

static double Communicated(const Simulation *simulation)
{
  double seconds = simulation->stepper->domain->seconds;

  for (int k = 0; k < EstimateTwins(&simulation->estimate); k++)
    seconds += simulation->estimate.twins.stepper[k]->domain->seconds;
  return seconds;
}

/* Steps to the next frame, limit or horizon, and settles there. */
static int TakeBatch(Loop *loop)
{
  Run           *run        = &loop->run;
  Simulation    *simulation = run->simulation;
  const int64_t *step       = &simulation->stepper->counts.steps;
  const int64_t  first      = *step;
  const int64_t  last       = PetscMin(PetscMin(SimulationHorizon(simulation), run->recorder.frames.due),
                                       first + PetscMin(loop->batch, loop->steps_left));
  const double   started    = MPI_Wtime();
  double         recording  = 0;
  double         waited     = Communicated(simulation);

  while (*step < last) {
    Try(SimulationStep(simulation));
    if (*step != run->recorder.rows.due || *step == last) continue;
    recording -= MPI_Wtime();
    waited -= Communicated(simulation);
    Try(RecorderTakeProvisional(&run->recorder));
    recording += MPI_Wtime();
    waited += Communicated(simulation);
  }
  const double now              = MPI_Wtime();
  double       ballots[BALLOTS] = {Vote(loop, now), -Batch(loop, now, (now - started) / (double)(last - first))};
  Try(SimulationSettle(simulation, ballots));
  HeartbeatAdvance(!simulation->rank);
  loop->steps_left -= *step - first;
  loop->vote  = PetscMax((int)ballots[BALLOT_VOTE], loop->steps_left ? VOTE_NOTHING : VOTE_MAX_STEPS);
  loop->batch = (int64_t)-ballots[BALLOT_MINUS_STEPS];
  loop->steps += *step - first;
  loop->stepping += MPI_Wtime() - started - recording;
  loop->communicating += fmax(Communicated(simulation) - waited, 0);
  return 0;
}

/* Sets loop->replaces to whether a search wants another attempt. Says at once if it gives up. */
static int Judge(Loop *loop, bool failed)
{
  Simulation   *simulation = loop->run.simulation;
  Search       *search     = &simulation->search;
  const int64_t before     = search->state;

  if (SearchJudge(search, &simulation->keys, &simulation->estimate, failed, &loop->replaces)) {
    FaultSetMessage("%s. That says nothing of the target: -resume goes on where there is more", FaultMessage());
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

/* Records, saves and reports what is due once a batch has settled. */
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

/* The last comparison comes after the checkpoint, so that an extended run is the same as a straight one. */
static int Conclude(Loop *loop)
{
  Simulation  *simulation = loop->run.simulation;
  const double before     = MPI_Wtime();

  Try(SimulationConclude(simulation));
  loop->stepping += MPI_Wtime() - before;
  WatchEstimate(simulation, true);
  return Judge(loop, false);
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
  if (*step == 0 && simulation->search.last) ReportShortfall(simulation);
  while (*step < total && loop->vote < VOTE_MAX_STEPS) {
    if (TakeBatch(loop)) return AfterFailedStep(loop);
    const double before = MPI_Wtime();
    Try(Judge(loop, false));
    loop->stepping += MPI_Wtime() - before;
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
  return Fail(FAULT_SOLVER, "accuracy = %g is out of reach: %s. The best run is in %s, and meets it until t = %.6g",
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
  loop->since         = MPI_Wtime();
  loop->publish_at    = loop->since + 0.5;
  loop->checkpoint_at = loop->since + CaseReal(c, checkpoint_every);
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
