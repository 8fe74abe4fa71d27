#include "run/search.h"

#include "base/memory.h"
#include "case/resolve.h"
#include "run/attempt.h"
#include "run/outlook.h"
#include "simulation/watch.h"

const KeyId search_keys[SEARCH_KEYS] = {KEY_nx, KEY_dt, KEY_order_x, KEY_order_t, KEY_tol};

/* The most that an invariant may drift, as a share of the energy. */
static const double DRIFT = 5e-11;

/* More than any order takes, with its twin. */
static const double BYTES_A_POINT = 800;

static int GiveUp(Simulation *simulation, Search *search, double gain)
{
  search->state = SEARCH_OUT_OF_REACH;
  search->gain  = gain;
  SearchExplain(&simulation->keys, search, EstimateLargest(&simulation->twin.estimate));
  BufferPrint(&simulation->warnings, "at t = %.6g, %s. This run goes on, as the best there is\n",
              SimulationTime(simulation), FaultMessage());
  return 0;
}

/* A loose tol is cheap, but lets the energy and the momentum drift. */
int SearchWatchDrift(Simulation *simulation, Search *search)
{
  const Case *c = &simulation->keys;
  Invariants  now;

  if (!CaseHas(c, accuracy) || !CaseMayChoose(c, KEY_tol) || CaseInteger(c, scheme) != SCHEME_CONSERVATIVE ||
      CaseReal(c, tol) < 1e-13)
    return 0;
  Try(SimulationInvariants(simulation, &now));
  const double kept = now.energy - simulation->stepper->energy_added;
  if (search->energy == 0) search->energy = kept, search->momentum = now.momentum;
  const double moved =
      fmax(fabs(kept - search->energy), CaseIsOpenSystem(c) ? 0 : fabs(now.momentum - search->momentum));
  if (now.energy > 0) search->drift = fmax(search->drift, moved / fmax(now.energy, search->energy));
  return 0;
}

/* This attempt falls short. Sets *again, gives up, or lets it go on for now. */
static int Decide(Simulation *simulation, Search *search, bool *again)
{
  const Case   *c    = &simulation->keys;
  const Outlook o    = OutlookForesee(simulation, search);
  const bool    lost = !simulation->twin.coarse, refinable = AttemptGridIsOpen(c);
  const double  most = refinable                  ? AttemptMostPoints(c) / (double)CaseInteger(c, nx)
                       : CaseMayChoose(c, KEY_dt) ? INFINITY
                                                  : 1;
  const bool    stuck =
      o.slow && search->slow >= 1 &&
      (!refinable || EstimateLargest(&simulation->twin.estimate) < 1e-11 || (o.needed > most && CaseReal(c, h) < 0.02));

  /* A finished run that is extended is never replaced. */
  if (search->state == SEARCH_MET || most < 1.02) return GiveUp(simulation, search, o.needed);
  /* While going on is cheap beside the last attempt, it shows better how fine that must be. */
  if (o.done < 0.25 && !lost && simulation->stepper->counts.steps < 32) return 0;
  if (o.done < 1 && !lost && search->attempt && search->rate == 0 && !o.surveyed) return 0;
  if (o.done < 1 && o.telling && !stuck && !o.foretold && 1 - o.done < 0.4 * pow(fmin(o.wanted, most), 2)) return 0;
  if (stuck || search->attempt >= 30) return GiveUp(simulation, search, o.needed);

  /* A long way off, one more cheap attempt takes better aim. */
  search->factor = fmin(o.slow           ? fmin(o.needed, 2)
                        : !o.telling     ? fmin(o.wanted, 1.6)
                        : o.wanted > 2.7 ? fmin(o.wanted / 1.8, 4)
                                         : fmax(o.wanted, 1.05),
                        most);
  /* The drift of an attempt that is far off says little about the next one's. */
  const double drifting = search->drift / (DRIFT * fmax(o.done, 0.3));
  search->tighter = drifting > 1 && simulation->twin.estimate.share < 3e-3 ? fmin(2 * drifting, 10) : o.slow ? 3 : 1;
  if (refinable &&
      MemoryRequire(simulation->comm, BYTES_A_POINT * search->factor * (double)simulation->stepper->domain->count,
                    FAULT_INPUT, "it"))
    return GiveUp(simulation, search, o.needed);
  search->slow     = o.slow ? search->slow + 1 : 0;
  search->surveyed = o.foretold || (o.surveyed && o.done < 0.02);
  *again           = true;
  return 0;
}

int SearchJudge(Simulation *simulation, Search *search, bool *again)
{
  const Case   *c     = &simulation->keys;
  const int64_t step  = simulation->stepper->counts.steps;
  const double  error = EstimateLargest(&simulation->twin.estimate);
  const bool    lost = !simulation->twin.coarse, ended = step == CaseSteps(c);

  *again = false;
  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return 0;
  if (!lost && !ended && simulation->twin.estimate.compared != step) return 0;
  Try(SearchWatchDrift(simulation, search));
  if (search->attempt && search->rate == 0 && (SimulationTime(simulation) >= search->earlier_time || lost || ended))
    search->rate = search->refined > 1 && error > 0
                       ? fmax(log(search->earlier_error / error) / log(search->refined), 0.01)
                       : AttemptNominalRate(c);
  if (lost || error > OutlookPassMark(c, simulation->twin.estimate.rough) ||
      (search->widest > 0 && CaseReal(c, h) > 1.001 * search->widest))
    return Decide(simulation, search, again);

  *again          = search->drift > DRIFT && search->state == SEARCH_ON;
  search->factor  = 1;
  search->tighter = fmax(10, search->drift / DRIFT * CaseReal(c, t_end) / SimulationTime(simulation));
  if (ended && !*again) search->state = SEARCH_MET;
  return 0;
}

bool SearchRetries(const Simulation *simulation, Search *search)
{
  const Case *c = &simulation->keys;

  search->factor  = 2;
  search->tighter = 1;
  return CaseHas(c, accuracy) && search->state == SEARCH_ON && search->attempt < 3 && CaseMayChoose(c, KEY_dt) &&
         !simulation->stepper->short_of_memory;
}

int SearchExplain(const Case *c, const Search *search, double error)
{
  const bool refinable = AttemptGridIsOpen(c), slow = search->rate > 0 && search->rate < ROUGH_RATE;
  Buffer     text = {0};

  BufferPrint(&text, "accuracy = %g is out of reach: ", CaseReal(c, accuracy));
  if (isnan(error))
    BufferPrint(&text, "there is no estimate of the error with nx = %lld", (long long)CaseInteger(c, nx));
  else
    BufferPrint(
        &text,
        "the error is %.1e with nx = %lld and dt = %.3g, and %s order %.1f. That would take %.2g times the steps",
        error, (long long)CaseInteger(c, nx), CaseReal(c, dt),
        search->rate > 0 ? "was seen to fall at" : "should fall at",
        search->rate > 0 ? search->rate : AttemptNominalRate(c), search->gain);
  if (!refinable && !CaseFollowsFlow(c)) BufferPrint(&text, "; leave nx open, so that the grid can be refined too");
  else if (refinable && !isnan(error))
    BufferPrint(&text, " and nx = %.2g, at %.2g times the cost, where max_nx is %.0f",
                search->gain * (double)CaseInteger(c, nx), search->gain * search->gain, AttemptMostPoints(c));
  if (error < 1e-11) BufferPrint(&text, ". Rounding limits it");
  else if (slow && refinable) BufferPrint(&text, ". The solution is rough: %s", AdviceForRoughness(c));
  FaultSetMessage("%s", BufferText(&text));
  free(text.text);
  return FAULT_SOLVER;
}

void SearchAttributes(const Search *search, Attributes *attributes)
{
  static const char *const states[] = {"searching", "met", "out of reach"};

  AttributesAdd(attributes, "accuracy_status", ATTRIBUTE_TEXT, states[search->state], 16);
  AttributesAdd(attributes, "search_attempt", ATTRIBUTE_INTEGER, &search->attempt, 0);
  AttributesAdd(attributes, "search_slow", ATTRIBUTE_INTEGER, &search->slow, 0);
  AttributesAdd(attributes, "search_surveyed", ATTRIBUTE_INTEGER, &search->surveyed, 0);
  AttributesAdd(attributes, "search_refined", ATTRIBUTE_REAL, &search->refined, 0);
  AttributesAdd(attributes, "search_earlier_time", ATTRIBUTE_REAL, &search->earlier_time, 0);
  AttributesAdd(attributes, "search_earlier_error", ATTRIBUTE_REAL, &search->earlier_error, 0);
  AttributesAdd(attributes, "search_range_rho", ATTRIBUTE_LIST, search->range_rho, 2);
  AttributesAdd(attributes, "search_widest", ATTRIBUTE_REAL, &search->widest, 0);
}

bool SearchRead(hid_t file, Search *search)
{
  return H5ReadInteger(file, "search_attempt", &search->attempt) && H5ReadInteger(file, "search_slow", &search->slow) &&
         H5ReadInteger(file, "search_surveyed", &search->surveyed) &&
         H5ReadReal(file, "search_refined", &search->refined) &&
         H5ReadReal(file, "search_earlier_time", &search->earlier_time) &&
         H5ReadReal(file, "search_earlier_error", &search->earlier_error) &&
         H5ReadReals(file, "search_range_rho", 2, search->range_rho) &&
         H5ReadReal(file, "search_widest", &search->widest);
}

void SearchSnapshot(Search *search, Snapshot *snapshot)
{
  SnapshotAddInteger(snapshot, "search_state", &search->state);
  SnapshotAddReal(snapshot, "search_rate", &search->rate);
  SnapshotAddReal(snapshot, "search_energy", &search->energy);
  SnapshotAddReal(snapshot, "search_momentum", &search->momentum);
  SnapshotAddReal(snapshot, "search_drift", &search->drift);
  SnapshotAddReal(snapshot, "search_gain", &search->gain);
}
