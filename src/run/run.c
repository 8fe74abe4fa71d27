#include "run/run.h"

#include "base/heartbeat.h"
#include "base/memory.h"
#include "case/options.h"
#include "case/resolve.h"
#include "r2ch.h"
#include "run/launches.h"
#include "run/open.h"
#include "run/report.h"

/* Ranks have their own clocks and signals, so each votes, and settling brings the highest vote to all. Each includes
 * the work of those before it. They also vote on how soon to settle again. */
enum { VOTE_NOTHING, VOTE_PUBLISH, VOTE_CHECKPOINT, VOTE_MAX_STEPS, VOTE_MAX_WALL, VOTE_SIGNAL };
enum { BALLOT_VOTE, BALLOT_MINUS_STEPS };

typedef struct {
  Output                       output;
  const volatile sig_atomic_t *stop;
  int64_t                      steps_left;                     /* of this launch */
  int                          vote;                           /* the last one, of all ranks */
  int64_t                      batch;                          /* steps until the next */
  double                       publish_at, checkpoint_at;      /* by MPI_Wtime */
  double                       since, stepping, communicating; /* seconds not yet in the provenance */
  int64_t                      steps;                          /* likewise */
} Loop;

static int Vote(const Loop *loop, double now)
{
  const Simulation *simulation = loop->output.simulation;

  if (loop->stop && *loop->stop) return VOTE_SIGNAL;
  if (now - simulation->started >= CaseReal(&simulation->keys, max_wall)) return VOTE_MAX_WALL;
  return now >= loop->checkpoint_at ? VOTE_CHECKPOINT : now >= loop->publish_at ? VOTE_PUBLISH : VOTE_NOTHING;
}

/* As many steps as take a second, or reach the next deadline. */
static double Batch(const Loop *loop, double now, double seconds_a_step)
{
  const Simulation *simulation = loop->output.simulation;
  const double      wall       = simulation->started + CaseReal(&simulation->keys, max_wall) - now;

  return fmax(fmin(fmin(fmin(wall, CaseReal(&simulation->keys, checkpoint_every)), 1) / seconds_a_step, STEPPER_BATCH),
              1);
}

/* Moves the time spent so far into the provenance. Whatever is not a step counts as output. */
static void Account(Loop *loop)
{
  Provenance  *p   = &loop->output.provenance;
  const double now = MPI_Wtime(), ranks = (double)p->ranks;
  double       sums[] = {loop->stepping - loop->communicating, loop->communicating, now - loop->since - loop->stepping,
                         MemoryPeak()};

  MPI_Allreduce(MPI_IN_PLACE, sums, COUNT(sums), MPI_DOUBLE, MPI_SUM, loop->output.folder.comm);
  p->compute += sums[0] / ranks;
  p->communication += sums[1] / ranks;
  p->output += sums[2] / ranks;
  p->peak_memory = fmax(p->peak_memory, sums[3]);
  p->timed_steps += loop->steps;
  loop->since    = now;
  loop->stepping = loop->communicating = 0;
  loop->steps                          = 0;
}

static int Save(Loop *loop, const char *status)
{
  Try(OutputCheckpoint(&loop->output));
  Account(loop);
  Try(OutputSetStatus(&loop->output, status));
  loop->checkpoint_at = MPI_Wtime() + CaseReal(&loop->output.simulation->keys, checkpoint_every);
  return 0;
}

/* Syncing is slow on some file systems, so it gets a twentieth of the time at most. */
static int Publish(Loop *loop)
{
  const double before = MPI_Wtime();

  Try(OutputPublish(&loop->output));
  loop->publish_at = before + fmax(1, 20 * (MPI_Wtime() - before));
  return 0;
}

/* Keeps the last good state, as a frame too. The solver's message outlives that, unless saving fails. */
static int GiveUp(Loop *loop)
{
  if (loop->output.simulation->stranded) return FAULT_SOLVER;
  Try(OutputRecord(&loop->output, true));
  Try(Save(loop, "failed"));
  ReportMessages(&loop->output, true);
  return Fail(FAULT_SOLVER, "%s. The last good state is in %s", FaultMessage(), loop->output.folder.path);
}

static double Communicated(const Simulation *simulation)
{
  double seconds = simulation->stepper->domain->seconds;

  for (int k = 0; k < TWINS && simulation->estimate.twin[k]; k++)
    seconds += simulation->estimate.twin[k]->domain->seconds;
  return seconds;
}

/* Steps to the next frame, limit or horizon, and settles there. */
static int TakeBatch(Loop *loop)
{
  Output        *output     = &loop->output;
  Simulation    *simulation = output->simulation;
  const int64_t *step = &simulation->stepper->counts.steps, first = *step;
  const int64_t  last      = PetscMin(PetscMin(SimulationHorizon(simulation), output->frames.due),
                                      first + PetscMin(loop->batch, loop->steps_left));
  const double   started   = MPI_Wtime();
  double         recording = 0, waited = Communicated(simulation);

  while (*step < last) {
    Try(SimulationStep(simulation));
    if (*step != output->rows.due || *step == last) continue;
    recording -= MPI_Wtime(), waited -= Communicated(simulation);
    Try(OutputRecordProvisional(output));
    recording += MPI_Wtime(), waited += Communicated(simulation);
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

/* Whether a search wants another attempt. Says at once if it gives up. */
static bool Replaces(Simulation *simulation, bool failed)
{
  Search       *search = &simulation->search;
  const int64_t before = search->state;

  if (SearchJudge(search, &simulation->keys, &simulation->estimate, failed)) return true;
  if (search->state == SEARCH_OUT_OF_REACH && before != search->state &&
      simulation->stepper->counts.steps < CaseSteps(&simulation->keys))
    ReportShortfall(simulation);
  return false;
}

/* Ends with a checkpoint at t_end or on a vote to stop; or when a search wants to start again. */
static int StepUntilStop(Loop *loop, bool *again)
{
  Output        *output     = &loop->output;
  Simulation    *simulation = output->simulation;
  const int64_t *step = &simulation->stepper->counts.steps, total = CaseSteps(&simulation->keys);
  Progress       progress = ProgressStart(output);

  loop->batch = 1;
  loop->vote  = PetscMax(Vote(loop, MPI_Wtime()), loop->steps_left ? VOTE_NOTHING : VOTE_MAX_STEPS);
  MPI_Allreduce(MPI_IN_PLACE, &loop->vote, 1, MPI_INT, MPI_MAX, simulation->comm);
  if (*step == 0 && simulation->search.last) ReportShortfall(simulation);
  while (*step < total && loop->vote < VOTE_MAX_STEPS) {
    if (TakeBatch(loop)) {
      *again = !simulation->stranded && Replaces(simulation, true);
      return *again ? 0 : GiveUp(loop);
    }
    if ((*again = Replaces(simulation, false))) return 0;
    Try(OutputRecord(output, false));
    WatchEstimate(simulation, false);
    if (loop->vote == VOTE_PUBLISH) Try(Publish(loop));
    if (loop->vote == VOTE_CHECKPOINT && *step < total) Try(Save(loop, "running"));
    ReportMessages(output, false);
    ProgressShow(&progress, output);
  }
  if (*step == total) loop->vote = VOTE_NOTHING;
  Try(OutputCheckpoint(output));
  if (*step < total) return 0;

  /* The last comparison comes after the checkpoint, so that an extended run is the same as a straight one. */
  const bool   compared = simulation->estimate.compared == total;
  const double before   = MPI_Wtime();
  Try(SimulationConclude(simulation));
  loop->stepping += MPI_Wtime() - before;
  WatchEstimate(simulation, true);
  *again = !compared && Replaces(simulation, false);
  return 0;
}

static int Finish(Loop *loop)
{
  static const char *const outcomes[] = {[VOTE_NOTHING]   = "Finished",
                                         [VOTE_MAX_STEPS] = "Stopped by max_steps",
                                         [VOTE_MAX_WALL]  = "Stopped by max_wall",
                                         [VOTE_SIGNAL]    = "Stopped on request"};
  Output                  *output     = &loop->output;
  Simulation              *simulation = output->simulation;

  Account(loop);
  Try(OutputSetStatus(output, loop->vote ? "stopped" : "finished"));
  Try(StepperSample(simulation->stepper));
  ReportMessages(output, true);
  ReportSummary(output, outcomes[loop->vote]);
  if (loop->vote) ReportLine(simulation, "The checkpoint is in %s; -resume continues from it", output->folder.path);
  else if (simulation->petsc.count) Try(OptionsListUnused(&simulation->warnings));
  ReportMessages(output, true);
  if (loop->vote || !CaseHas(&simulation->keys, accuracy) || simulation->search.state == SEARCH_MET) return 0;
  return Fail(FAULT_SOLVER, "accuracy = %g is out of reach: %s. The best run is in %s, and meets it until t = %.6g",
              CaseReal(&simulation->keys, accuracy),
              *simulation->search.shortfall ? simulation->search.shortfall : "an earlier launch gave it up",
              output->folder.path, fmax(simulation->estimate.accurate_until, 0));
}

static int OpenStepAndFinish(Loop *loop)
{
  Output     *output     = &loop->output;
  Simulation *simulation = output->simulation;
  const Case *c          = &simulation->keys;
  bool        finished   = false;

  Try(RunOpen(output, &finished));
  if (finished) {
    ReportLine(simulation, "%s is already finished, at t = %.10g", output->folder.path, CaseReal(c, t_end));
    ReportMessages(output, true);
    return 0;
  }
  ReportHeader(output);
  loop->since         = MPI_Wtime();
  loop->publish_at    = loop->since + 0.5;
  loop->checkpoint_at = loop->since + CaseReal(c, checkpoint_every);
  loop->steps_left    = CaseHas(c, max_steps) ? CaseInteger(c, max_steps) : INT64_MAX / 2;
  for (;;) {
    bool again = false;
    Try(StepUntilStop(loop, &again));
    if (!again) return Finish(loop);
    ReportAttempt(output);
    Try(RunReplace(output));
    simulation->keys.notes.length = 0;
  }
}

int Run(Simulation *simulation, const volatile sig_atomic_t *stop, bool *stopped)
{
  Loop      loop  = {.output.simulation = simulation, .stop = stop};
  const int fault = OpenStepAndFinish(&loop);

  *stopped = loop.vote != VOTE_NOTHING;
  ProgressClear();
  if (simulation->stranded) return fault;
  const int closing = OutputDestroy(&loop.output, fault == FAULT_FILE);
  const int outcome = fault ? fault : closing;
  if (loop.output.folder.busy) JournalWrite(simulation, "locked");
  else
    JournalWrite(simulation, "exit %d",
                 outcome > FAULT_BASE ? outcome - FAULT_BASE
                 : outcome            ? R2CH_ERROR_INPUT
                 : *stopped           ? R2CH_STOPPED
                                      : R2CH_OK);
  return outcome;
}
