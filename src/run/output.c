#include "run/output.h"

#include "case/resolve.h"

#include "run/launches.h"

static int64_t Steps(const Output *output)
{
  return output->simulation->stepper->counts.steps;
}

static int Allocate(Output *output)
{
  const Case  *c     = &output->simulation->keys;
  const Value *times = &c->value[KEY_save_at];

  const int64_t division = output->provenance.dt_division, last = CaseSteps(c) / division;

  Try(ScheduleCreate(last, output->provenance.dt_first, CaseReal(c, save_every), times->integer, times->list,
                     &output->frames.schedule));
  Try(ScheduleCreate(last, output->provenance.dt_first, CaseReal(c, series_every), 0, NULL, &output->rows.schedule));
  output->row = calloc(1 + SERIES_COLUMNS_MOST + FIELDS * (size_t)CaseInteger(c, probes), sizeof *output->row);
  Require(output->row, FAULT_INPUT, "out of memory");
  return 0;
}

int OutputPrepare(Output *output, hid_t stored)
{
  const Domain *domain = output->simulation->stepper->domain;

  output->share            = DomainShare(domain);
  output->series           = SeriesCreate(output->simulation, stored);
  output->provenance.ranks = domain->size;
  output->frames = output->rows = (Stream){.latest = -1};
  output->saved_step            = -1;
  output->division              = output->provenance.dt_division;
  Try(Agree(domain->comm, Allocate(output)));
  Try(CrestsCreate(output->simulation->stepper, CaseInteger(&output->simulation->keys, crests), &output->crests));
  return SamplerCreate(output->simulation, &output->sampler);
}

int OutputClose(Output *output)
{
  const int fault = SolutionClose(&output->solution);

  SamplerDestroy(&output->sampler);
  CrestsDestroy(&output->crests);
  ScheduleDestroy(&output->frames.schedule);
  ScheduleDestroy(&output->rows.schedule);
  free(output->row);
  output->row = NULL;
  return fault;
}

int OutputDestroy(Output *output, bool after_fault)
{
  output->solution.writer.failed |= after_fault;
  const int fault = OutputClose(output);
  free(output->provenance.launches.text);
  free(output->provenance.doubt.text);
  FolderRelease(&output->folder);
  return fault;
}

static void ListRun(void *context, Snapshot *snapshot)
{
  Output *output = context;

  StepperSnapshot(output->simulation->stepper, snapshot);
  snapshot->since = 1;
  SeriesSnapshot(&output->series, snapshot);
  snapshot->since = 1;
  SnapshotAddInteger(snapshot, "frames", &output->frames.count);
  SnapshotAddInteger(snapshot, "latest_frame", &output->frames.latest);
  SnapshotAddInteger(snapshot, "rows", &output->rows.count);
  SnapshotAddInteger(snapshot, "latest_row", &output->rows.latest);
  Format2Snapshot(&output->format2, &output->simulation->search.state, snapshot);
  snapshot->since = 3;
  EstimateSnapshot(&output->simulation->estimate, snapshot);
  SnapshotAddInteger(snapshot, "search_state", &output->simulation->search.state);
  SnapshotAddInteger(snapshot, "dt_division", &output->division);
}

static void ListTwin(void *context, Snapshot *snapshot)
{
  StepperSnapshot(context, snapshot);
}

int OutputParts(Output *output, CheckpointPart parts[PARTS])
{
  Stepper *const *twin = output->simulation->estimate.twin;

  parts[PART_RUN]      = (CheckpointPart){"", ListRun, output};
  parts[PART_TWIN]     = (CheckpointPart){"twin_", ListTwin, twin[0]};
  parts[PART_TWIN + 1] = (CheckpointPart){"twin2_", ListTwin, twin[1]};
  return twin[0] ? PARTS : 1;
}

double OutputCheckpointBytes(const Output *output)
{
  return SimulationSnapshotBytes(output->simulation, CaseSteps(&output->simulation->keys));
}

/* The schedules count in the run's first dt, so that dividing it moves no frame. */
static int64_t NextDue(const Output *output, const Stream *stream, int64_t after)
{
  const int64_t division = output->provenance.dt_division;

  return division * ScheduleNext(&stream->schedule, after < 0 ? -1 : after / division);
}

static int64_t Remaining(const Output *output, const Stream *stream, int64_t after)
{
  return ScheduleRemaining(&stream->schedule, after < 0 ? -1 : after / output->provenance.dt_division);
}

static double TimeOf(const Output *output, double step)
{
  return step / (double)output->provenance.dt_division * output->provenance.dt_first;
}

/* The step up to which the stream needs nothing more. */
static int64_t Covered(const Output *output, const Stream *stream)
{
  return PetscMax(stream->latest, Steps(output) - 1);
}

Shape OutputShape(const Output *output)
{
  const Value *probes = &output->simulation->keys.value[KEY_probes];

  return (Shape){.grid    = CaseGrid(&output->simulation->keys),
                 .share   = output->share,
                 .crests  = output->crests.share,
                 .saved   = CaseSelection(&output->simulation->keys),
                 .frames  = output->frames.count + Remaining(output, &output->frames, Covered(output, &output->frames)),
                 .rows    = output->rows.count + Remaining(output, &output->rows, Covered(output, &output->rows)),
                 .columns = output->series.columns,
                 .column  = output->series.column,
                 .probes  = (int)probes->integer,
                 .probe_x = probes->list};
}

static void Digest(Output *output)
{
  const int count = SamplerCombine(&output->sampler);

  for (int k = 0; k < count; k++) {
    SeriesRow(&output->series, SamplerAt(&output->sampler, k), output->row, &output->simulation->warnings);
    output->row[0] = TimeOf(output, SamplerAt(&output->sampler, k)->step);
    SolutionAddRow(&output->solution, output->row);
  }
}

int OutputBegin(Output *output, bool lay_out)
{
  const Shape  shape      = OutputShape(output);
  const Extent kept       = {output->frames.count, output->rows.count};
  Attributes   attributes = {0};

  CaseAttributes(&output->simulation->keys, &attributes);
  ProvenanceAttributes(&output->provenance, output->simulation, "running", &attributes);
  output->sampler.settled_step = Steps(output);
  output->frames.due           = NextDue(output, &output->frames, Covered(output, &output->frames));
  output->rows.due             = NextDue(output, &output->rows, Covered(output, &output->rows));
  if (lay_out) {
    Try(SolutionDraft(&output->folder, &shape, &attributes, kept, &output->solution));
  } else {
    /* The status first: a file that says it is finished has all its frames. */
    Try(SolutionReopen(&output->folder, &shape, &output->solution));
    Try(SolutionUpdate(&output->solution, &attributes));
    Try(SolutionWithdraw(&output->solution, kept));
  }
  Try(OutputRecord(output, false));
  Digest(output);
  return lay_out ? SolutionCommit(&output->solution) : 0;
}

/* Whether to record the stream at this step; if so, counts it as done. */
static bool Take(const Output *output, Stream *stream, int64_t step, bool regardless)
{
  if (stream->latest == step || (stream->due != step && !regardless)) return false;
  stream->count++;
  stream->latest = step;
  stream->due    = NextDue(output, stream, step);
  return true;
}

int OutputRecordProvisional(Output *output)
{
  return Take(output, &output->rows, Steps(output), false) ? SamplerRead(&output->sampler) : 0;
}

int OutputRecord(Output *output, bool regardless)
{
  const int64_t step    = Steps(output);
  Sampler      *sampler = &output->sampler;
  Stream       *rows    = &output->rows;
  const int     dropped = SamplerConfirm(sampler);

  if (dropped) {
    rows->count -= dropped;
    rows->latest =
        (int64_t)(sampler->taken ? SamplerAt(sampler, sampler->taken - 1)->step : output->series.memory.step);
    rows->due = NextDue(output, rows, step);
  }
  if (Take(output, rows, step, regardless)) Try(SamplerRead(sampler));
  if (sampler->taken >= SAMPLER_BATCH / 2) Digest(output);
  if (!Take(output, &output->frames, step, regardless)) return 0;
  PetscCall(StepperSample(output->simulation->stepper));
  Try(CrestsFind(&output->crests));
  SolutionAddFrame(&output->solution, TimeOf(output, (double)step), output->simulation->stepper->fields,
                   output->crests.found);
  return 0;
}

int OutputPublish(Output *output)
{
  Digest(output);
  return SolutionPublish(&output->solution);
}

int OutputCheckpoint(Output *output)
{
  CheckpointPart parts[PARTS];
  const int      count = OutputParts(output, parts);

  Try(OutputPublish(output));
  Try(WriterSync(&output->solution.writer)); /* a checkpoint counts on the times of its frames */
  const double before = MPI_Wtime();

  /* A second checkpoint of one step must not push out the older one. */
  Try(CheckpointWrite(&output->folder, OutputOwner(output), count, parts,
                      output->saved_step >= 0 && output->saved_step != Steps(output)));
  output->saved_step = output->provenance.checkpoint_step = Steps(output);
  JournalWrite(output->simulation, "checkpoint %lld attempt %lld step %lld", (long long)output->provenance.run_id,
               (long long)output->simulation->search.attempt, (long long)Steps(output));
  output->provenance.checkpoints += MPI_Wtime() - before;
  return 0;
}

int OutputSetStatus(Output *output, const char *status)
{
  Attributes attributes = {0};

  ProvenanceAttributes(&output->provenance, output->simulation, status, &attributes);
  return SolutionUpdate(&output->solution, &attributes);
}
