#include "run/resume.h"

#include "base/h5read.h"
#include "case/assign.h"
#include "case/parameters.h"
#include "case/resolve.h"
#include "initial/initial.h"

typedef struct {
  Output *output;
  hid_t   file;
  Extent  size, published;
  Case    keys;
  Buffer  text;
} Stored;

static const char *ReadText(Stored *stored, const char *name)
{
  stored->text.length = 0;
  return H5ReadText(stored->file, name, &stored->text) ? BufferText(&stored->text) : NULL;
}

static bool HasWord(const char *words, const char *word)
{
  const size_t length = strlen(word);

  for (const char *at = words; (at = strstr(at, word)); at++)
    if ((at == words || at[-1] == ' ') && (!at[length] || at[length] == ' ')) return true;
  return false;
}

static bool ReadAttributes(Stored *stored)
{
  if (CaseCreate(&stored->keys)) return false;
  for (KeyId id = 0; id < KEYS; id++) {
    const char *text = keys[id].role == ROLE_LAUNCH ? NULL : ReadText(stored, keys[id].name);
    if (text && CaseSetKey(&stored->keys, id, text, NULL)) return false;
  }
  if (CaseBind(&stored->keys)) return false;
  const char *defaulted = ReadText(stored, "defaulted");
  for (KeyId id = 0; defaulted && id < KEYS; id++)
    if (HasWord(defaulted, keys[id].name)) stored->keys.source[id] = 0;
  return defaulted &&
         ProvenanceRead(stored->file, &stored->keys, &stored->output->provenance, &stored->output->simulation->search);
}

static int RequireSame(const Stored *stored, const Case *c, KeyId id)
{
  Buffer was = {0}, is = {0};

  if (ValueEqual(&keys[id], &stored->keys.value[id], &c->value[id])) return 0;
  ValuePrint(&keys[id], &stored->keys.value[id], &was);
  ValuePrint(&keys[id], &c->value[id], &is);
  FaultSetMessage(
      "cannot resume %s: %s was %.300s and is now %.300s; keep it, or start another run with -output or -overwrite",
      stored->output->folder.path, keys[id].name, BufferText(&was), BufferText(&is));
  free(was.text);
  free(is.text);
  return FAULT_INPUT;
}

/* A run keeps the dt it started with, even if that was shrunk to fit an earlier t_end, or divides it by a whole number.
 * Asking for the first dt again, as the case file does, keeps the present one. */
static int KeepStep(const Stored *stored, Case *c)
{
  Provenance  *p  = &stored->output->provenance;
  const double dt = CaseReal(&stored->keys, dt), t_end = CaseReal(c, t_end), asked = CaseReal(c, dt);
  const double whole = Divides(asked, p->dt_first) ? p->dt_first : p->dt_requested, parts = round(whole / asked);

  Require(Divides(asked, whole) && parts < 1e9 && (parts == 1 || fmod(parts, (double)p->dt_division) == 0), FAULT_INPUT,
          "cannot resume %s: dt was %s and is now %s; keep it, divide it by a whole number, or start another run with "
          "-output or -overwrite",
          stored->output->folder.path, TextReal(dt).text, TextReal(asked).text);
  if (parts > 1) p->dt_division = (int64_t)parts;
  CaseDeriveReal(c, KEY_dt, p->dt_first / (double)p->dt_division);
  Require(Divides(p->dt_first, t_end), FAULT_INPUT,
          "cannot resume %s: its dt = %s does not divide t_end = %s; use -t_end %s", stored->output->folder.path,
          TextReal(p->dt_first).text, TextReal(t_end).text, TextReal(ceil(t_end / p->dt_first) * p->dt_first).text);
  return 0;
}

/* The default intervals of output stay those of the first dt. */
static int ResolveTime(const Stored *stored, Case *c)
{
  const double dt = CaseReal(c, dt);

  CaseDeriveReal(c, KEY_dt, stored->output->provenance.dt_first);
  Try(CaseResolveTime(c));
  CaseDeriveReal(c, KEY_dt, dt);
  return 0;
}

/* A search goes on with the choices that it had made. */
static int KeepChoices(const Case *old, Case *c)
{
  static const KeyId chosen[] = {KEY_nx, KEY_dt, KEY_order_x, KEY_order_t, KEY_tol};
  Buffer             text     = {0};
  int                fault    = 0;

  for (const KeyId *id = chosen; id < chosen + COUNT(chosen) && !fault; id++) {
    text.length = 0;
    ValuePrint(&keys[*id], &old->value[*id], &text);
    if (CaseMayChoose(c, *id)) fault = CaseChoose(c, *id, BufferText(&text));
  }
  free(text.text);
  return fault;
}

/* The run goes on from its checkpoint, so its record keeps saying what it really began from. A search may yet need the
 * data again, and takes it where it is now. */
static int KeepOrigin(const Stored *stored, Case *c, bool named)
{
  Simulation   *simulation = stored->output->simulation;
  const int64_t was = stored->output->provenance.initial_hash, is = named ? InitialHash(simulation->comm, c) : 0;
  const char   *origin = CaseText(&stored->keys, initial);

  if (!CaseHas(c, initial) || (is == was && is && CaseHas(c, accuracy))) return 0;
  if (is && (was ? is != was : strcmp(origin, CaseText(c, initial)) != 0))
    BufferPrint(&simulation->warnings,
                "%s %s the data that this run began from, %s; it goes on from its own state, and does not read the "
                "file. To start again, use -overwrite\n",
                CaseText(c, initial), was ? "is not" : "may not be", origin);
  return CaseRespell(c, KEY_initial, origin);
}

/* Without a case file the stored keys stand in for one. The file of initial data is not needed again. */
static int Reconcile(const Stored *stored, Case *c)
{
  const Case *old   = &stored->keys;
  const bool  named = CaseHas(c, initial);

  CaseNewSource(c);
  for (KeyId id = 0; id < KEYS && !c->file; id++) Try(CaseInherit(c, old, id));
  if (CaseHas(old, initial)) {
    if (!CaseHas(c, xmin)) CaseDeriveReal(c, KEY_xmin, CaseReal(old, xmin));
    if (!CaseHas(c, xmax)) CaseDeriveReal(c, KEY_xmax, CaseReal(old, xmax));
    if (!CaseHas(c, nx) && !CaseHas(c, h)) CaseDeriveInteger(c, KEY_nx, CaseInteger(old, nx));
  }
  Try(CaseBind(c));
  Try(RequireSame(stored, c, KEY_parameters));
  Try(RequireSame(stored, c, KEY_accuracy));
  if (CaseHas(c, accuracy)) Try(KeepChoices(old, c));
  Try(CaseResolveMethod(c));
  Try(CaseResolveGrid(c));
  Try(CaseRequire(c, KEY_t_end));
  for (KeyId id = 0; id < KEYS; id++)
    if (keys[id].role == ROLE_FIXED && id != KEY_dt) Try(RequireSame(stored, c, id));
  for (KeyId id = 0; id < KEYS; id++)
    if (keys[id].role == ROLE_FIXED &&
        (keys[id].type == TYPE_FIELD || keys[id].type == TYPE_SOLUTION || id == KEY_integrals) && c->value[id].present)
      Try(CaseRespell(c, id, old->value[id].text));
  if (CaseHas(c, integrals)) Try(IntegrandsParse(CaseText(old, integrals), &c->integrands));
  Try(KeepOrigin(stored, c, named));
  Try(KeepStep(stored, c));
  return ResolveTime(stored, c);
}

/* Counts the steps of a checkpoint that was written before dt was divided in the new dt. */
static void DivideSteps(Output *output)
{
  Estimate     *estimate   = &output->simulation->estimate;
  Stepper      *steppers[] = {output->simulation->stepper, estimate->twin[0], estimate->twin[1]};
  const int64_t factor     = output->provenance.dt_division / output->division;

  for (int k = 0; k <= TWINS && steppers[k] && factor > 1; k++)
    StepperSetStep(steppers[k], steppers[k]->method.dt, factor * steppers[k]->counts.steps, 0);
  estimate->started *= factor, estimate->compared *= factor;
  output->frames.latest *= factor, output->rows.latest *= factor;
  output->series.memory.step *= (double)factor;
  output->division = output->provenance.dt_division;
}

static int TryCheckpoint(const Stored *stored, const char *name)
{
  Output        *output   = stored->output;
  Estimate      *estimate = &output->simulation->estimate;
  CheckpointPart parts[PARTS];
  const int      count = OutputParts(output, parts);

  estimate->state  = TWINS_NONE;
  output->format2  = (Format2){0};
  output->division = 1;
  Try(CheckpointRead(&output->folder, name, OutputOwner(output), parts[PART_RUN]));
  Require(output->frames.count <= stored->published.frames && output->rows.count <= stored->published.rows, FAULT_FILE,
          "is ahead of the frames in " SOLUTION_FILE);
  for (int k = PART_TWIN; k < count && estimate->state == TWINS_FOLLOWING; k++)
    Try(CheckpointRead(&output->folder, name, OutputOwner(output), parts[k]));
  DivideSteps(output);
  return 0;
}

/* The checkpoint and this launch may disagree on whether there are twins. Those of format 2 start anew. */
static int ReconcileTwins(Output *output)
{
  Estimate *estimate = &output->simulation->estimate;

  if (estimate->state != TWINS_NONE)
    return estimate->twin[0] ? 0 : EstimateEnd(estimate, "this launch has no twins to carry it on");
  if (!estimate->twin[0]) return 0;
  if (Format2HasEstimate(&output->format2)) return EstimateStart(estimate, NULL, output->format2.largest);
  return EstimateEnd(estimate, EstimateIsInDoubt(estimate) ? NULL : "the run has come this far without one");
}

/* Before its first checkpoint a run starts again: from its initial data if that is still there, or else from its first
 * frame if that holds the state. */
static int StartAgain(const Stored *stored)
{
  Output        *output     = stored->output;
  Simulation    *simulation = output->simulation;
  CheckpointPart parts[PARTS];
  Snapshot       snapshot;

  for (int part = OutputParts(output, parts) - 1; part >= 0; part--) {
    parts[part].list(parts[part].context, &snapshot);
    for (const SnapshotNumber *number = snapshot.number; number < snapshot.number + snapshot.numbers; number++)
      memset(number->integer ? (void *)number->integer : number->real, 0, number->count * sizeof(double));
  }
  Try(OutputClose(output));
  Try(SimulationDestroySteppers(simulation));
  Try(SimulationCreateSteppers(simulation));
  Try(OutputPrepare(output, stored->file));
  output->frames.count = 1, output->frames.latest = 0;
  if (InitialHash(simulation->comm, &simulation->keys) == output->provenance.initial_hash &&
      (output->provenance.initial_hash || !CaseHas(&simulation->keys, initial)))
    return SimulationReload(simulation);
  Require(SelectionIsWhole(CaseSelection(&simulation->keys), CaseGrid(&simulation->keys)), FAULT_FILE,
          "cannot resume %s: it has no checkpoint, its first frame is thinned, and %s has changed or gone; restore "
          "that, or use -overwrite",
          output->folder.path, CaseText(&simulation->keys, initial));
  Try(Agree(output->folder.comm, SolutionReadFrame(stored->file, output->share, 0, simulation->stepper->fields)));
  return SimulationRestart(simulation, true);
}

static int Restore(const Stored *stored)
{
  Output *output = stored->output;
  char    newest[128];

  if (!TryCheckpoint(stored, CHECKPOINT_FILE)) {
    output->saved_step = output->simulation->stepper->counts.steps;
    return 0;
  }
  snprintf(newest, sizeof newest, "%s", FaultMessage());
  if (!TryCheckpoint(stored, PREVIOUS_FILE)) {
    BufferPrint(&output->simulation->warnings, "%s %s, so the run continues from " PREVIOUS_FILE "\n",
                FolderFile(&output->folder, CHECKPOINT_FILE).text, newest);
    return 0;
  }
  Require(output->provenance.checkpoint_step < 0 && stored->published.frames > 0, FAULT_FILE,
          "cannot resume %s, which has no usable checkpoint: " CHECKPOINT_FILE " %s and " PREVIOUS_FILE
          " %s. Nothing was changed; %s",
          output->folder.path, newest, FaultMessage(),
          SelectionIsWhole(CaseSelection(&output->simulation->keys), CaseGrid(&output->simulation->keys))
              ? "to go on from its last frame, start another run with -initial and this folder"
              : "its frames are thinned, so restore a checkpoint or use -overwrite");

  return StartAgain(stored);
}

static int TakeUp(Stored *stored, Resumption *resumption)
{
  Output *output = stored->output;
  Case   *c      = &output->simulation->keys;

  Try(SolutionRead(&output->folder, &stored->file, &stored->size, &stored->published));
  Try(Agree(output->folder.comm,
            ReadAttributes(stored)
                ? 0
                : Fail(FAULT_FILE, "%s has damaged attributes; restore it, or start again with -overwrite",
                       FolderFile(&output->folder, SOLUTION_FILE).text)));
  Require(!resumption->expected_run || resumption->expected_run == output->provenance.run_id, FAULT_FILE,
          "%s holds another run than the one that this job has been working on; nothing was changed",
          output->folder.path);
  Try(Reconcile(stored, c));
  const char *status   = ReadText(stored, "status");
  resumption->finished = status && !strcmp(status, "finished") &&
                         fabs(CaseReal(c, t_end) - CaseReal(&stored->keys, t_end)) < CaseReal(c, dt) / 2;
  const bool met = (status = ReadText(stored, "accuracy_status")) && !strcmp(status, "met");
  Require(!resumption->finished || !status || met, FAULT_SOLVER,
          "%s is already finished, and its accuracy was out of reach; to try again, use -overwrite",
          output->folder.path);
  for (KeyId id = KEY_solver; id <= KEY_estimate && resumption->finished; id++)
    if (c->source[id] && !ValueEqual(&keys[id], &stored->keys.value[id], &c->value[id]))
      BufferPrint(&output->simulation->warnings, "%s was finished with another %s. To start again, use -overwrite\n",
                  output->folder.path, keys[id].name);
  if (resumption->finished) return 0;

  if (CaseInteger(c, estimate) && !SolutionHasColumn(stored->file, "error_estimate_u")) {
    BufferPrint(&c->notes, "no error estimate: the run began without one, %s\n",
                H5Aexists(stored->file, "estimate_is_lower_bound") > 0 ? "with estimate off" : "in format 1");
    Try(CaseChoose(c, KEY_estimate, "off"));
  }
  Try(SimulationCreateSteppers(output->simulation));
  Try(OutputPrepare(output, stored->file));
  Try(Restore(stored));
  Try(ReconcileTwins(output));
  const double checkpointed = SimulationTime(output->simulation);
  double       saved        = 0;
  int64_t      format       = SOLUTION_FORMAT;
  if (stored->published.frames) H5ReadFlat(stored->file, "time", stored->published.frames - 1, 1, &saved);
  Require(fmax(checkpointed, saved) <= CaseReal(c, t_end) + CaseReal(c, dt) / 2, FAULT_INPUT,
          "cannot resume %s: t_end was %s and is now %s, but the run has reached t = %.10g", output->folder.path,
          TextReal(CaseReal(&stored->keys, t_end)).text, TextReal(CaseReal(c, t_end)).text, fmax(checkpointed, saved));
  if (stored->published.frames > output->frames.count)
    BufferPrint(&c->notes, "the frames from t = %.10g to %.10g are newer than any checkpoint, and are computed again\n",
                checkpointed, saved);
  H5ReadInteger(stored->file, "format_version", &format);
  resumption->outdated = format < SOLUTION_FORMAT;
  Search *search       = &output->simulation->search;
  search->state = search->last ? SEARCH_OUT_OF_REACH : met && search->state == SEARCH_ON ? SEARCH_MET : search->state;
  resumption->search_again = CaseHas(c, accuracy) && format < 3 && search->state == SEARCH_ON;
  if (resumption->search_again) {
    search->multiple    = EstimatePeriod(&output->simulation->stepper->method);
    search->next.factor = 1;
  }

  const Shape shape   = OutputShape(output);
  resumption->lay_out = shape.frames != stored->size.frames || shape.rows != stored->size.rows ||
                        (resumption->outdated && output->provenance.dt_division > 1);
  for (KeyId id = 0; id < KEYS; id++)
    resumption->lay_out |=
        keys[id].role == ROLE_SCHEDULE && !ValueEqual(&keys[id], &stored->keys.value[id], &c->value[id]);
  return 0;
}

int Resume(Output *output, Resumption *resumption)
{
  Stored    stored = {.output = output};
  const int fault  = TakeUp(&stored, resumption);

  if (stored.file > 0) H5Fclose(stored.file);
  CaseDestroy(&stored.keys);
  free(stored.text.text);
  return fault;
}
