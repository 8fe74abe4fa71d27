#include "record/provenance.h"

#include "case/equations.h"
#include "r2ch.h"
#include "record/launches.h"
#include "record/version.h"

/* Room for texts that change in place. */
enum { STATUS_ROOM = 16, VERSION_ROOM = 64, DOUBT_ROOM = 160 };

/* The entries of the attribute search_history, in their stored order. */
enum { HISTORY_UNTIL, HISTORY_TIME, HISTORY_BOUND, HISTORY_FACTOR, HISTORY_WASTED, HISTORY_ENTRIES };

/* And those of search_best, which format 3 lacks. */
enum { BEST_NX, BEST_DT, BEST_UNTIL, BEST_ENTRIES };

static void AddSearch(const Search *search, double history[HISTORY_ENTRIES], double best[BEST_ENTRIES],
                      Attributes *list)
{
  static const char *const states[] = {"searching", "met", "out of reach"};

  AttributesAdd(list, "accuracy_status", ATTRIBUTE_TEXT, states[search->state], STATUS_ROOM);
  AttributesAdd(list, "accuracy_shortfall", ATTRIBUTE_TEXT, search->shortfall, sizeof search->shortfall);
  AttributesAdd(list, "search_attempt", ATTRIBUTE_INTEGER, &search->attempt, 0);
  AttributesAdd(list, "search_last", ATTRIBUTE_INTEGER, &search->last, 0);
  AttributesAdd(list, "search_multiple", ATTRIBUTE_INTEGER, &search->multiple, 0);
  history[HISTORY_UNTIL]  = search->history.until;
  history[HISTORY_TIME]   = search->history.time;
  history[HISTORY_BOUND]  = search->history.bound;
  history[HISTORY_FACTOR] = search->history.factor;
  history[HISTORY_WASTED] = search->history.wasted;
  AttributesAdd(list, "search_history", ATTRIBUTE_LIST, history, HISTORY_ENTRIES);
  best[BEST_NX]    = search->history.best_nx;
  best[BEST_DT]    = search->history.best_dt;
  best[BEST_UNTIL] = search->history.best_until;
  AttributesAdd(list, "search_best", ATTRIBUTE_LIST, best, BEST_ENTRIES);
}

/* A reader can so refuse a coefficient that it has never heard of. */
static void AddEquationKeys(Provenance *provenance, const Case *c, Attributes *list)
{
  provenance->equation_keys.length = 0;
  provenance->changed_keys.length  = 0;
  EquationsPrintNames(~0U, " ", &provenance->equation_keys);
  EquationsPrintNames(CaseChangedEquations(c), " ", &provenance->changed_keys);
  AttributesAdd(list, "equation_keys", ATTRIBUTE_TEXT, BufferText(&provenance->equation_keys), 0);
  AttributesAdd(list, "equation_keys_changed", ATTRIBUTE_TEXT, BufferText(&provenance->changed_keys), 0);
}

void ProvenanceAttributes(Provenance *provenance, const Simulation *simulation, const char *status, Attributes *list)
{
  static const int64_t switches[] = {0, 1};
  const Estimate      *estimate   = &simulation->estimate;

  provenance->doubt.length = 0;
  if (EstimateIsInDoubt(estimate)) EstimateExplain(estimate, (Cause)estimate->verdict.cause, false, &provenance->doubt);
  if (CaseHas(&simulation->keys, accuracy))
    AddSearch(&simulation->search, provenance->search_history, provenance->search_best, list);
  AddEquationKeys(provenance, &simulation->keys, list);
  MachineAttributes(&provenance->machine, list);
  AttributesAdd(list, "estimate_is_lower_bound", ATTRIBUTE_INTEGER, &switches[EstimateIsInDoubt(estimate)], 0);
  AttributesAdd(list, "estimate_error", ATTRIBUTE_LIST, estimate->verdict.error, FIELDS);
  AttributesAdd(list, "error_bound", ATTRIBUTE_LIST, estimate->verdict.bound, FIELDS);
  AttributesAdd(list, "estimate_doubt", ATTRIBUTE_TEXT, BufferText(&provenance->doubt), DOUBT_ROOM);
  AttributesAdd(list, "accurate_until", ATTRIBUTE_REAL, &estimate->accurate_until, 0);
  AttributesAdd(list, "breaking_time", ATTRIBUTE_REAL, &simulation->stepper->breaking_time, 0);
  AttributesAdd(list, "dt_division", ATTRIBUTE_INTEGER, &simulation->keys.dt_division, 0);
  AttributesAdd(list, "dt_first", ATTRIBUTE_REAL, &simulation->keys.dt_first, 0);
  AttributesAdd(list, "status", ATTRIBUTE_TEXT, status, STATUS_ROOM);
  AttributesAdd(list, "version", ATTRIBUTE_TEXT, R2CH_VERSION, VERSION_ROOM);
  AttributesAdd(list, "commit", ATTRIBUTE_TEXT, r2ch_commit, VERSION_ROOM);
  AttributesAdd(list, "launches", ATTRIBUTE_TEXT, BufferText(&provenance->launches), LAUNCHES_ROOM);
  if (provenance->initial_hash) AttributesAdd(list, "initial_hash", ATTRIBUTE_INTEGER, &provenance->initial_hash, 0);
  AttributesAdd(list, "run_id", ATTRIBUTE_INTEGER, &provenance->run_id, 0);
  AttributesAdd(list, "ranks", ATTRIBUTE_INTEGER, &provenance->ranks, 0);
  AttributesAdd(list, "checkpoint_step", ATTRIBUTE_INTEGER, &provenance->checkpoint_step, 0);
  AttributesAdd(list, "dt_requested", ATTRIBUTE_REAL, &provenance->dt_requested, 0);
  AttributesAdd(list, "timed_steps", ATTRIBUTE_INTEGER, &provenance->timed_steps, 0);
  AttributesAdd(list, "seconds_compute", ATTRIBUTE_REAL, &provenance->compute, 0);
  AttributesAdd(list, "seconds_communication", ATTRIBUTE_REAL, &provenance->communication, 0);
  AttributesAdd(list, "seconds_output", ATTRIBUTE_REAL, &provenance->output, 0);
  AttributesAdd(list, "seconds_checkpoints", ATTRIBUTE_REAL, &provenance->checkpoints, 0);
  AttributesAdd(list, "peak_memory", ATTRIBUTE_REAL, &provenance->peak_memory, 0);
}

/* Format 2 has only the attempt's number. */
static bool ReadSearch(hid_t file, Search *search)
{
  Buffer text = {0};

  H5ReadText(file, "accuracy_shortfall", &text);
  snprintf(search->shortfall, sizeof search->shortfall, "%s", BufferText(&text));
  free(text.text);
  H5ReadInteger(file, "search_last", &search->last);
  H5ReadInteger(file, "search_multiple", &search->multiple);
  double history[HISTORY_ENTRIES];
  if (H5ReadReals(file, "search_history", HISTORY_ENTRIES, history))
    search->history = (History){.until  = history[HISTORY_UNTIL],
                                .time   = history[HISTORY_TIME],
                                .bound  = history[HISTORY_BOUND],
                                .factor = history[HISTORY_FACTOR],
                                .wasted = history[HISTORY_WASTED]};
  double best[BEST_ENTRIES] = {0};
  H5ReadReals(file, "search_best", BEST_ENTRIES, best);
  search->history.best_nx    = best[BEST_NX];
  search->history.best_dt    = best[BEST_DT];
  search->history.best_until = best[BEST_UNTIL];
  return H5ReadInteger(file, "search_attempt", &search->attempt);
}

bool ProvenanceRead(hid_t file, Case *stored, Provenance *provenance, Search *search)
{
  stored->dt_first = CaseReal(stored, dt);
  H5ReadInteger(file, "dt_division", &stored->dt_division);
  H5ReadReal(file, "dt_first", &stored->dt_first);
  H5ReadText(file, "launches", &provenance->launches);
  H5ReadInteger(file, "initial_hash", &provenance->initial_hash);
  if (CaseHas(stored, accuracy) && !ReadSearch(file, search)) return false;
  return stored->dt_division > 0 && H5ReadInteger(file, "run_id", &provenance->run_id) &&
         H5ReadInteger(file, "checkpoint_step", &provenance->checkpoint_step) &&
         H5ReadInteger(file, "timed_steps", &provenance->timed_steps) &&
         H5ReadReal(file, "dt_requested", &provenance->dt_requested) &&
         H5ReadReal(file, "seconds_compute", &provenance->compute) &&
         H5ReadReal(file, "seconds_communication", &provenance->communication) &&
         H5ReadReal(file, "seconds_output", &provenance->output) &&
         H5ReadReal(file, "seconds_checkpoints", &provenance->checkpoints) &&
         H5ReadReal(file, "peak_memory", &provenance->peak_memory);
}

void ProvenanceDestroy(Provenance *provenance)
{
  free(provenance->launches.text);
  free(provenance->doubt.text);
  free(provenance->equation_keys.text);
  free(provenance->changed_keys.text);
}
