#include "record/recorder.h"

#include "case/resolve.h"

static int64_t Steps(const Recorder *recorder)
{
  return recorder->simulation->stepper->counts.steps;
}

static int Allocate(Recorder *recorder)
{
  const Case   *c     = &recorder->simulation->keys;
  const Value  *times = CaseValue(c, KEY_save_at);
  const int64_t last  = CaseSteps(c) / c->dt_division;

  Try(ScheduleCreate(last, c->dt_first, CaseReal(c, save_every), times->integer, times->list,
                     &recorder->frames.schedule));
  Try(ScheduleCreate(last, c->dt_first, CaseReal(c, series_every), 0, NULL, &recorder->rows.schedule));
  recorder->row = calloc(1 + SERIES_COLUMNS_MOST + FIELDS * (size_t)CaseInteger(c, probes), sizeof *recorder->row);
  Require(recorder->row, FAULT_INPUT, "out of memory");
  return 0;
}

int RecorderCheckRanks(const Case *c, int ranks)
{
  const int64_t least = CaseInteger(c, nx) / ranks;

  if (CaseOps(c)->list_extremes) return 0;
  if (CaseInteger(c, crests)) Try(PatchCheck(least, PATCH_GHOSTS, "crests"));
  return CaseInteger(c, distributions) ? PatchCheck(least, EXTREMES_GHOSTS, "distributions") : 0;
}

int RecorderCreate(Simulation *simulation, hid_t stored, Recorder *recorder)
{
  recorder->simulation = simulation;
  recorder->series     = SeriesCreate(simulation, stored);
  recorder->frames     = (Stream){.latest = -1};
  recorder->rows       = (Stream){.latest = -1};
  Try(RecorderCheckRanks(&simulation->keys, simulation->stepper->domain->size));
  Try(Agree(simulation->comm, Allocate(recorder)));
  Try(CrestsCreate(simulation->stepper, CaseInteger(&simulation->keys, crests), &recorder->crests));
  Try(DistributionsCreate(simulation->stepper, CaseInteger(&simulation->keys, distributions),
                          &recorder->distributions));
  return SamplerCreate(simulation, &recorder->sampler);
}

int RecorderClose(Recorder *recorder)
{
  const int fault = SolutionClose(&recorder->solution);

  SamplerDestroy(&recorder->sampler);
  CrestsDestroy(&recorder->crests);
  DistributionsDestroy(&recorder->distributions);
  ScheduleDestroy(&recorder->frames.schedule);
  ScheduleDestroy(&recorder->rows.schedule);
  free(recorder->row);
  recorder->row = NULL;
  return fault;
}

/* The schedules count in the run's first dt, so that dividing it moves no frame. */
static int64_t NextDue(const Recorder *recorder, const Stream *stream, int64_t after)
{
  const int64_t division = recorder->simulation->keys.dt_division;

  return division * ScheduleNext(&stream->schedule, after < 0 ? -1 : after / division);
}

static int64_t Remaining(const Recorder *recorder, const Stream *stream, int64_t after)
{
  return ScheduleRemaining(&stream->schedule, after < 0 ? -1 : after / recorder->simulation->keys.dt_division);
}

/* The step up to which the stream needs nothing more. */
static int64_t Covered(const Recorder *recorder, const Stream *stream)
{
  return PetscMax(stream->latest, Steps(recorder) - 1);
}

Shape RecorderShape(const Recorder *recorder)
{
  const Value *probes = CaseValue(&recorder->simulation->keys, KEY_probes);

  return (Shape){
      .grid   = CaseGrid(&recorder->simulation->keys),
      .share  = DomainShare(recorder->simulation->stepper->domain),
      .crests = recorder->crests.share,
      .saved  = CaseSelection(&recorder->simulation->keys),
      .frames = recorder->frames.count + Remaining(recorder, &recorder->frames, Covered(recorder, &recorder->frames)),
      .rows   = recorder->rows.count + Remaining(recorder, &recorder->rows, Covered(recorder, &recorder->rows)),
      .bins   = recorder->distributions.bins,
      .is_first_rank = recorder->simulation->rank == 0,
      .columns       = recorder->series.columns,
      .column        = recorder->series.column,
      .probes        = (int)probes->integer,
      .probe_x       = probes->list};
}

static void Digest(Recorder *recorder)
{
  const int count = SamplerCombine(&recorder->sampler);

  for (int k = 0; k < count; k++) {
    SeriesRow(&recorder->series, SamplerAt(&recorder->sampler, k), recorder->row, &recorder->simulation->warnings);
    recorder->row[0] = CaseTimeOfStep(&recorder->simulation->keys, SamplerAt(&recorder->sampler, k)->step);
    SolutionAddRow(&recorder->solution, recorder->row);
  }
}

int RecorderBegin(Recorder *recorder, Folder *folder, const Attributes *attributes, bool lay_out)
{
  const Shape  shape = RecorderShape(recorder);
  const Extent kept  = {recorder->frames.count, recorder->rows.count};

  recorder->sampler.committed_step = Steps(recorder);
  recorder->frames.due             = NextDue(recorder, &recorder->frames, Covered(recorder, &recorder->frames));
  recorder->rows.due               = NextDue(recorder, &recorder->rows, Covered(recorder, &recorder->rows));
  if (lay_out) {
    Try(SolutionDraft(folder, &shape, attributes, kept, &recorder->solution));
  } else {
    /* The status first: a file that says it is finished has all its frames. */
    Try(SolutionReopen(folder, &shape, &recorder->solution));
    Try(SolutionUpdate(&recorder->solution, attributes));
    Try(SolutionWithdraw(&recorder->solution, kept));
  }
  Try(RecorderTake(recorder, false));
  Digest(recorder);
  return lay_out ? SolutionCommit(&recorder->solution) : 0;
}

/* Whether to record the stream at this step; if so, counts it as done. */
static bool Take(const Recorder *recorder, Stream *stream, int64_t step, bool regardless)
{
  if (stream->latest == step || (stream->due != step && !regardless)) return false;
  stream->count++;
  stream->latest = step;
  stream->due    = NextDue(recorder, stream, step);
  return true;
}

int RecorderTakeProvisional(Recorder *recorder)
{
  return Take(recorder, &recorder->rows, Steps(recorder), false) ? SamplerRead(&recorder->sampler) : 0;
}

/* Forgets the rows of steps that the stepper has taken back. */
static void ConfirmRows(Recorder *recorder)
{
  Sampler  *sampler = &recorder->sampler;
  Stream   *rows    = &recorder->rows;
  const int dropped = SamplerConfirm(sampler);

  if (!dropped) return;
  const double latest = sampler->taken ? SamplerAt(sampler, sampler->taken - 1)->step : recorder->series.memory.step;
  rows->count -= dropped;
  rows->latest = (int64_t)latest;
  rows->due    = NextDue(recorder, rows, Steps(recorder));
}

static int AddFrame(Recorder *recorder)
{
  Stepper *stepper = recorder->simulation->stepper;

  PetscCall(StepperSample(stepper));
  Try(CrestsFind(&recorder->crests));
  Try(DistributionsFind(&recorder->distributions));
  SolutionAddFrame(&recorder->solution, (Frame){.time          = SimulationTime(recorder->simulation),
                                                .state         = stepper->fields,
                                                .crests        = recorder->crests.found,
                                                .distributions = recorder->distributions.of});
  return 0;
}

int RecorderTake(Recorder *recorder, bool regardless)
{
  ConfirmRows(recorder);
  if (Take(recorder, &recorder->rows, Steps(recorder), regardless)) Try(SamplerRead(&recorder->sampler));
  if (recorder->sampler.taken >= SAMPLER_BATCH / 2) Digest(recorder);
  if (!Take(recorder, &recorder->frames, Steps(recorder), regardless)) return 0;
  EventBegin(EVENT_OUTPUT);
  const int fault = AddFrame(recorder);
  EventEnd(EVENT_OUTPUT);
  return fault;
}

int RecorderPublish(Recorder *recorder)
{
  EventBegin(EVENT_OUTPUT);
  Digest(recorder);
  const int fault = SolutionPublish(&recorder->solution);
  EventEnd(EVENT_OUTPUT);
  return fault;
}

void RecorderSnapshot(Recorder *recorder, Snapshot *snapshot)
{
  snapshot->since = 1;
  SeriesSnapshot(&recorder->series, snapshot);
  snapshot->since = 1;
  SnapshotAddInteger(snapshot, "frames", &recorder->frames.count);
  SnapshotAddInteger(snapshot, "latest_frame", &recorder->frames.latest);
  SnapshotAddInteger(snapshot, "rows", &recorder->rows.count);
  SnapshotAddInteger(snapshot, "latest_row", &recorder->rows.latest);
}

void RecorderDivideSteps(Recorder *recorder, int64_t factor)
{
  recorder->frames.latest *= factor;
  recorder->rows.latest *= factor;
  recorder->series.memory.step *= (double)factor;
}

void RecorderKeepFirstFrame(Recorder *recorder)
{
  recorder->frames.count  = 1;
  recorder->frames.latest = 0;
}
