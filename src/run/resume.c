#include "run/resume.h"

#include "case/resolve.h"
#include "run/restore.h"

static bool Says(const Buffer *attribute, const char *text)
{
  return !strcmp(BufferText(attribute), text);
}

static bool IsFinished(const Stored *stored, const Case *c)
{
  const bool same_end = fabs(CaseReal(c, t_end) - CaseReal(&stored->keys, t_end)) < CaseReal(c, dt) / 2;

  return Says(&stored->status, "finished") && same_end;
}

/* Nothing is left to do, but the user may have hoped for another outcome. */
static int ReviewFinished(Run *run, const Stored *stored)
{
  static const KeyId of_method[] = {KEY_solver, KEY_tol, KEY_estimate};
  const Case        *c           = &run->simulation->keys;

  Require(!stored->accuracy_status.length || Says(&stored->accuracy_status, "met"), FAULT_SOLVER,
          "%s is already finished, and its accuracy was out of reach; to try again, use -overwrite", run->folder.path);
  for (int k = 0; k < COUNT(of_method); k++)
    if (CaseIsGiven(c, of_method[k]) && !StoredHasSame(stored, c, of_method[k]))
      BufferPrint(&run->simulation->warnings, "%s was finished with another %s. To start again, use -overwrite\n",
                  run->folder.path, keys[of_method[k]].name);
  return 0;
}

/* An estimate cannot begin in the middle of a run. */
static void KeepEstimateOff(const Stored *stored, Case *c)
{
  if (!CaseInteger(c, estimate) || SolutionHasColumn(stored->file, "error_estimate_u")) return;
  BufferPrint(&c->notes, "no error estimate: the run began without one, %s\n",
              H5Aexists(stored->file, "estimate_is_lower_bound") > 0 ? "with estimate off" : "in format 1");
  CaseChoose(c, KEY_estimate, false);
}

/* The solution may hold frames that are newer than the checkpoint. A new t_end must not cut those off either. */
static int CheckTimeReached(Run *run, const Stored *stored)
{
  Case        *c            = &run->simulation->keys;
  const double checkpointed = SimulationTime(run->simulation);
  double       last_frame   = 0;

  if (stored->published.frames) H5ReadFlat(stored->file, "time", stored->published.frames - 1, 1, &last_frame);
  const double reached = fmax(checkpointed, last_frame);
  Require(reached <= CaseReal(c, t_end) + CaseReal(c, dt) / 2, FAULT_INPUT,
          "cannot resume %s: t_end was %s and is now %s, but the run has reached t = %.10g", run->folder.path,
          TextReal(CaseReal(&stored->keys, t_end)).text, TextReal(CaseReal(c, t_end)).text, reached);
  if (stored->published.frames > run->recorder.frames.count)
    BufferPrint(&c->notes, "the frames from t = %.10g to %.10g are newer than any checkpoint, and are computed again\n",
                checkpointed, last_frame);
  return 0;
}

/* Returns whether the attempt starts again. */
static bool ResumeSearch(Run *run, const Stored *stored)
{
  Simulation *simulation = run->simulation;

  return CaseHas(&simulation->keys, accuracy) &&
         SearchResume(&simulation->search, &simulation->keys, &simulation->estimate,
                      Says(&stored->accuracy_status, "met"), stored->format);
}

static bool NeedsNewLayout(const Run *run, const Stored *stored)
{
  const Case *c     = &run->simulation->keys;
  const Shape shape = RecorderShape(&run->recorder);

  if (shape.frames != stored->size.frames || shape.rows != stored->size.rows) return true;
  if (stored->format < 3 && c->dt_division > 1) return true; /* it has no attribute for the division */
  for (KeyId id = 0; id < KEYS; id++)
    if (keys[id].role == ROLE_SCHEDULE && !StoredHasSame(stored, c, id)) return true;
  return false;
}

static int TakeUp(Run *run, Stored *stored, Resumption *resumption)
{
  Case *c = &run->simulation->keys;

  Try(StoredOpen(run, stored));
  Require(!resumption->expected_run || resumption->expected_run == run->provenance.run_id, FAULT_FILE,
          "%s holds another run than the one that this job has been working on; nothing was changed", run->folder.path);
  Try(StoredReconcile(run, stored));
  resumption->finished = IsFinished(stored, c);
  if (resumption->finished) return ReviewFinished(run, stored);

  KeepEstimateOff(stored, c);
  Try(SimulationCreateSteppers(run->simulation));
  Try(RunPrepare(run, stored->file));
  Try(Restore(run, stored));
  Try(CheckTimeReached(run, stored));
  resumption->outdated     = stored->format < SOLUTION_FORMAT;
  resumption->search_again = ResumeSearch(run, stored);
  resumption->lay_out      = NeedsNewLayout(run, stored);
  return 0;
}

int Resume(Run *run, Resumption *resumption)
{
  Stored    stored = {0};
  const int fault  = TakeUp(run, &stored, resumption);

  StoredClose(&stored);
  return fault;
}
