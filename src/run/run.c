#include "run/run.h"

#include "case/resolve.h"
#include "record/launches.h"

_Static_assert((int)SECTIONS <= (int)SECTIONS_MOST, "a checkpoint needs room for the run and its twins");

int RunPrepare(Run *run, hid_t stored)
{
  run->provenance.ranks   = run->simulation->stepper->domain->size;
  run->provenance.machine = MachineDescribe(run->simulation->comm);
  run->saved_step         = -1;
  run->division           = run->simulation->keys.dt_division;
  return RecorderCreate(run->simulation, stored, &run->recorder);
}

int RunDestroy(Run *run, bool after_fault)
{
  run->recorder.solution.writer.failed |= after_fault;
  const int fault = RecorderClose(&run->recorder);
  ProvenanceDestroy(&run->provenance);
  FolderRelease(&run->folder);
  return fault;
}

int RunBegin(Run *run, bool lay_out)
{
  Attributes attributes = {0};

  CaseAttributes(&run->simulation->keys, &attributes);
  ProvenanceAttributes(&run->provenance, run->simulation, "running", &attributes);
  return RecorderBegin(&run->recorder, &run->folder, &attributes, lay_out);
}

static void ListRun(void *context, Snapshot *snapshot)
{
  Run        *run        = context;
  Simulation *simulation = run->simulation;

  StepperSnapshot(simulation->stepper, snapshot);
  RecorderSnapshot(&run->recorder, snapshot);
  Format2Snapshot(&run->format2, &simulation->search.state, snapshot);
  EstimateSnapshot(&simulation->estimate, snapshot);
  snapshot->since = 3;
  SnapshotAddInteger(snapshot, "search_state", &simulation->search.state);
  SnapshotAddInteger(snapshot, "dt_division", &run->division);
  SearchSnapshot(&simulation->search, snapshot);
}

static void ListTwin(void *context, Snapshot *snapshot)
{
  StepperSnapshot(context, snapshot);
}

int RunSections(Run *run, CheckpointSection sections[SECTIONS])
{
  const Estimate *estimate = &run->simulation->estimate;

  sections[SECTION_RUN]      = (CheckpointSection){"", ListRun, run};
  sections[SECTION_TWIN]     = (CheckpointSection){"twin_", ListTwin, estimate->twins.stepper[0]};
  sections[SECTION_TWIN + 1] = (CheckpointSection){"twin2_", ListTwin, estimate->twins.stepper[1]};
  return SECTION_TWIN + EstimateTwins(estimate);
}

double RunCheckpointBytes(const Run *run)
{
  return SimulationSnapshotBytes(run->simulation, CaseSteps(&run->simulation->keys));
}

int RunCheckpoint(Run *run)
{
  const int64_t     step = run->simulation->stepper->counts.steps;
  CheckpointSection sections[SECTIONS];
  const int         count = RunSections(run, sections);

  Try(RecorderPublish(&run->recorder));
  Try(WriterSync(&run->recorder.solution.writer)); /* a checkpoint counts on the times of its frames */

  /* A second checkpoint of one step must not push out the older one. */
  const bool   keeps_older = run->saved_step >= 0 && run->saved_step != step;
  const double started     = MPI_Wtime();
  EventBegin(EVENT_CHECKPOINT);
  const int fault = CheckpointWrite(&run->folder, RunOwner(run), count, sections, keeps_older);
  EventEnd(EVENT_CHECKPOINT);
  Try(fault);
  run->saved_step                 = step;
  run->provenance.checkpoint_step = step;
  JournalWrite(run->simulation, "checkpoint %lld attempt %lld step %lld", (long long)run->provenance.run_id,
               (long long)run->simulation->search.attempt, (long long)step);
  run->provenance.checkpoints += MPI_Wtime() - started;
  return 0;
}

int RunSetStatus(Run *run, const char *status)
{
  Attributes attributes = {0};

  ProvenanceAttributes(&run->provenance, run->simulation, status, &attributes);
  return SolutionUpdate(&run->recorder.solution, &attributes);
}
