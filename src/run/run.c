#include "run/run.h"

#include "base/memory.h"
#include "case/options.h"
#include "case/resolve.h"
#include "run/open.h"
#include "run/report.h"

/* Ranks have their own clocks and signals, so each votes, and the solver's reduction brings the highest vote to all.
 * Each includes the work of those before it. */
enum { VOTE_NOTHING, VOTE_PUBLISH, VOTE_CHECKPOINT, VOTE_MAX_STEPS, VOTE_MAX_WALL, VOTE_SIGNAL };

typedef struct {
  Output                       output;
  const volatile sig_atomic_t *stop;
  int64_t                      last_step;                      /* of this launch */
  double                       publish_at, checkpoint_at;      /* by MPI_Wtime */
  double                       since, stepping, communicating; /* seconds not yet in the provenance */
  int64_t                      steps;                          /* likewise */
} Loop;

static int Vote(const Loop *loop, int64_t step, double now)
{
  const Simulation *simulation = loop->output.simulation;

  if (loop->stop && *loop->stop) return VOTE_SIGNAL;
  if (now - simulation->started >= CaseReal(&simulation->keys, max_wall)) return VOTE_MAX_WALL;
  if (step >= loop->last_step) return VOTE_MAX_STEPS;
  return now >= loop->checkpoint_at ? VOTE_CHECKPOINT : now >= loop->publish_at ? VOTE_PUBLISH : VOTE_NOTHING;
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
  return Fail(FAULT_SOLVER, "%s. The last good state is in %s", FaultMessage(), loop->output.folder.path);
}

static int StepUntilStop(Loop *loop, int *vote)
{
  Output       *output     = &loop->output;
  Simulation   *simulation = output->simulation;
  const Domain *domain     = simulation->stepper->domain;
  const int64_t total      = CaseSteps(&simulation->keys);
  int64_t       step       = simulation->stepper->counts.steps;
  Progress      progress   = ProgressStart(output);

  *vote = Vote(loop, step, MPI_Wtime());
  MPI_Allreduce(MPI_IN_PLACE, vote, 1, MPI_INT, MPI_MAX, simulation->comm);
  for (double now = MPI_Wtime(); step < total && *vote < VOTE_MAX_STEPS;) {
    const double before = now, waited = domain->seconds;

    *vote = Vote(loop, ++step, now);
    if (SimulationStep(simulation, vote)) return GiveUp(loop);
    now = MPI_Wtime();
    loop->steps++;
    loop->stepping += now - before;
    loop->communicating += domain->seconds - waited;
    if (!*vote && !OutputDue(output, step) && now < progress.next) continue;

    Try(OutputRecord(output, false));
    if (*vote == VOTE_PUBLISH) Try(Publish(loop));
    if (*vote == VOTE_CHECKPOINT && step < total) Try(Save(loop, "running"));
    if (now >= progress.next) ProgressShow(&progress, output, now);
    now = MPI_Wtime();
  }
  if (step == total) *vote = VOTE_NOTHING;
  return 0;
}

static int OpenStepAndSave(Loop *loop, bool *stopped)
{
  static const char *const outcomes[] = {[VOTE_NOTHING]   = "Finished",
                                         [VOTE_MAX_STEPS] = "Stopped by max_steps",
                                         [VOTE_MAX_WALL]  = "Stopped by max_wall",
                                         [VOTE_SIGNAL]    = "Stopped on request"};
  Output                  *output     = &loop->output;
  Simulation              *simulation = output->simulation;
  const Case              *c          = &simulation->keys;
  bool                     finished   = false;
  int                      vote;

  Try(RunOpen(output, &finished));
  if (finished) {
    ReportLine(simulation, "%s is already finished, at t = %.10g", output->folder.path, CaseReal(c, t_end));
    return 0;
  }
  ReportHeader(output);
  loop->since         = MPI_Wtime();
  loop->publish_at    = loop->since + 0.5;
  loop->checkpoint_at = loop->since + CaseReal(c, checkpoint_every);
  loop->last_step = CaseHas(c, max_steps) ? simulation->stepper->counts.steps + CaseInteger(c, max_steps) : INT64_MAX;
  Try(StepUntilStop(loop, &vote));

  *stopped = vote != VOTE_NOTHING;
  Try(Save(loop, *stopped ? "stopped" : "finished"));
  ReportSummary(output, outcomes[vote]);
  if (*stopped) ReportLine(simulation, "The checkpoint is in %s; -resume continues from it", output->folder.path);
  else if (simulation->petsc.count) Try(OptionsListUnused(&simulation->warnings));
  ReportWarnings(simulation);
  return 0;
}

int Run(Simulation *simulation, const volatile sig_atomic_t *stop, bool *stopped)
{
  Loop      loop  = {.output.simulation = simulation, .stop = stop};
  const int fault = OpenStepAndSave(&loop, stopped);

  ProgressClear();
  if (simulation->stranded) return fault;
  const int closing = OutputDestroy(&loop.output, fault == FAULT_FILE);
  return fault ? fault : closing;
}
