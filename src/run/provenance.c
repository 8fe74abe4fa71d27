#include "run/provenance.h"

#include "r2ch.h"
#include "run/launches.h"
#include "run/version.h"

/* Room for texts that change in place. */
enum { STATUS_ROOM = 16, VERSION_ROOM = 64, DOUBT_ROOM = 160 };

static void AddSearch(const Search *search, Attributes *list)
{
  static const char *const states[] = {"searching", "met", "out of reach"};

  AttributesAdd(list, "accuracy_status", ATTRIBUTE_TEXT, states[search->state], STATUS_ROOM);
  AttributesAdd(list, "accuracy_shortfall", ATTRIBUTE_TEXT, search->shortfall, sizeof search->shortfall);
  AttributesAdd(list, "search_attempt", ATTRIBUTE_INTEGER, &search->attempt, 0);
  AttributesAdd(list, "search_last", ATTRIBUTE_INTEGER, &search->last, 0);
  AttributesAdd(list, "search_multiple", ATTRIBUTE_INTEGER, &search->multiple, 0);
  AttributesAdd(list, "search_history", ATTRIBUTE_LIST, &search->history, sizeof(History) / sizeof(double));
}

void ProvenanceAttributes(Provenance *p, const Simulation *simulation, const char *status, Attributes *list)
{
  static const int64_t switches[] = {0, 1};
  const Estimate      *estimate   = &simulation->estimate;

  p->doubt.length = 0;
  if (EstimateIsInDoubt(estimate)) EstimateExplain(estimate, false, &p->doubt);
  if (CaseHas(&simulation->keys, accuracy)) AddSearch(&simulation->search, list);
  AttributesAdd(list, "estimate_is_lower_bound", ATTRIBUTE_INTEGER, &switches[EstimateIsInDoubt(estimate)], 0);
  AttributesAdd(list, "estimate_error", ATTRIBUTE_LIST, estimate->verdict.error, FIELDS);
  AttributesAdd(list, "estimate_doubt", ATTRIBUTE_TEXT, BufferText(&p->doubt), DOUBT_ROOM);
  AttributesAdd(list, "accurate_until", ATTRIBUTE_REAL, &estimate->accurate_until, 0);
  AttributesAdd(list, "dt_division", ATTRIBUTE_INTEGER, &p->dt_division, 0);
  AttributesAdd(list, "dt_first", ATTRIBUTE_REAL, &p->dt_first, 0);
  AttributesAdd(list, "status", ATTRIBUTE_TEXT, status, STATUS_ROOM);
  AttributesAdd(list, "version", ATTRIBUTE_TEXT, R2CH_VERSION, VERSION_ROOM);
  AttributesAdd(list, "commit", ATTRIBUTE_TEXT, r2ch_commit, VERSION_ROOM);
  AttributesAdd(list, "launches", ATTRIBUTE_TEXT, BufferText(&p->launches), LAUNCHES_ROOM);
  if (p->initial_hash) AttributesAdd(list, "initial_hash", ATTRIBUTE_INTEGER, &p->initial_hash, 0);
  AttributesAdd(list, "run_id", ATTRIBUTE_INTEGER, &p->run_id, 0);
  AttributesAdd(list, "ranks", ATTRIBUTE_INTEGER, &p->ranks, 0);
  AttributesAdd(list, "checkpoint_step", ATTRIBUTE_INTEGER, &p->checkpoint_step, 0);
  AttributesAdd(list, "dt_requested", ATTRIBUTE_REAL, &p->dt_requested, 0);
  AttributesAdd(list, "timed_steps", ATTRIBUTE_INTEGER, &p->timed_steps, 0);
  AttributesAdd(list, "seconds_compute", ATTRIBUTE_REAL, &p->compute, 0);
  AttributesAdd(list, "seconds_communication", ATTRIBUTE_REAL, &p->communication, 0);
  AttributesAdd(list, "seconds_output", ATTRIBUTE_REAL, &p->output, 0);
  AttributesAdd(list, "seconds_checkpoints", ATTRIBUTE_REAL, &p->checkpoints, 0);
  AttributesAdd(list, "peak_memory", ATTRIBUTE_REAL, &p->peak_memory, 0);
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
  H5ReadReals(file, "search_history", sizeof(History) / sizeof(double), (double *)&search->history);
  return H5ReadInteger(file, "search_attempt", &search->attempt);
}

bool ProvenanceRead(hid_t file, const Case *stored, Provenance *p, Search *search)
{
  p->dt_division = 1, p->dt_first = CaseReal(stored, dt);
  H5ReadInteger(file, "dt_division", &p->dt_division);
  H5ReadReal(file, "dt_first", &p->dt_first);
  H5ReadText(file, "launches", &p->launches);
  H5ReadInteger(file, "initial_hash", &p->initial_hash);
  if (CaseHas(stored, accuracy) && !ReadSearch(file, search)) return false;
  return p->dt_division > 0 && H5ReadInteger(file, "run_id", &p->run_id) &&
         H5ReadInteger(file, "checkpoint_step", &p->checkpoint_step) &&
         H5ReadInteger(file, "timed_steps", &p->timed_steps) && H5ReadReal(file, "dt_requested", &p->dt_requested) &&
         H5ReadReal(file, "seconds_compute", &p->compute) &&
         H5ReadReal(file, "seconds_communication", &p->communication) &&
         H5ReadReal(file, "seconds_output", &p->output) && H5ReadReal(file, "seconds_checkpoints", &p->checkpoints) &&
         H5ReadReal(file, "peak_memory", &p->peak_memory);
}
