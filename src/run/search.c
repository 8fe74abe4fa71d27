#include "run/search.h"

#include "base/memory.h"
#include "case/resolve.h"
#include "initial/scales.h"
#include "model/step.h"
#include "simulation/watch.h"

const KeyId search_keys[SEARCH_KEYS] = {KEY_nx, KEY_dt, KEY_order_x, KEY_order_t, KEY_tol};

/* A new attempt aims at an estimate that would pass by this factor. */
static const double MARGIN = 1.5;

/* The most that an invariant may drift, as a share of the energy. */
static const double DRIFT = 5e-11;

/* No order under this is a smooth solution's. */
static const double ROUGH_RATE = 2.5;

/* More than any order takes, with its twin. */
static const double BYTES_A_POINT = 800;

static int Choose(Case *c, KeyId id, double value)
{
  return CaseIsOpen(c, id) ? CaseChoose(c, id, TextReal(value).text) : 0;
}

static double OneDigit(double value)
{
  Text text;

  snprintf(text.text, sizeof text.text, "%.0e", value);
  return strtod(text.text, NULL);
}

static double Length(const Case *c)
{
  return CaseReal(c, xmax) - CaseReal(c, xmin);
}

static bool GridIsOpen(const Case *c)
{
  return CaseIsOpen(c, KEY_nx) && !CaseFollowsFlow(c);
}

static double MostPoints(const Case *c)
{
  return CaseHas(c, max_nx) ? (double)CaseInteger(c, max_nx) : fmax(20000, round(500 * Length(c)));
}

/* Even, so that the middle of the domain, where data often has its peak, is a point of every attempt. */
static double Points(const Case *c, double least)
{
  return fmin(2 * ceil(least / 2), MostPoints(c));
}

/* The longest step at which the tuned iteration is quick, for the twin too, and the errors in time and in space are
 * alike. */
static double LongestStep(const Case *c, double h, const double range_u[2], const double range_rho[2])
{
  static const double courant[MAX_STAGES] = {0.3, 0.7, 1.4, 3};
  Model               m                   = ModelCreate(CaseCoefficients(c), h, (int)CaseInteger(c, order_x));
  ModelAddLosses(&m, CaseDissipation(c));
  const Gauss  gauss = GaussCreate((int)CaseInteger(c, order_t), 1);
  const double top_u = fmax(-range_u[0], range_u[1]), top_rho = fmax(-range_rho[0], range_rho[1]),
               depth = fmax(range_rho[0], 0);
  const double waves = top_u + (fabs(m.kappa) + sqrt(m.kappa * m.kappa + 4 * m.g * depth * depth)) / 2;
  const double rate  = StepTopRate(&m, range_u, top_rho);

  return fmin(0.6 / (gauss.radius * rate + 1e-3), courant[gauss.stages - 1] * h / (waves + 1e-3));
}

/* A step that divides t_end into a multiple of the twin's steps, and falls on the frames where that is cheap. */
static int ChooseStep(Case *c, double longest)
{
  const double t_end = CaseReal(c, t_end), frames = t_end / CaseReal(c, save_every);
  double       steps = fmax(ceil(t_end / longest - 1e-9), 24);

  if (CaseGiven(c, save_every) && Divides(CaseReal(c, save_every), t_end) && frames <= steps)
    steps = round(frames) * ceil(steps / round(frames));
  else steps = 4 * ceil(steps / 4);
  return Choose(c, KEY_dt, t_end / steps);
}

/* Along the flow only the step and tol matter. The grid is the output's, and stays. */
static int BeginFlow(Case *c, double given, int ranks)
{
  Try(Choose(c, KEY_nx, given > 0 ? given : fmax(ceil(20 * Length(c)), 16.0 * ranks)));
  Try(Choose(c, KEY_order_t, 8));
  Try(Choose(c, KEY_tol, OneDigit(fmin(fmax(CaseReal(c, accuracy) * 1e-4, 1e-15), 1e-11))));
  return ChooseStep(c, 0.25);
}

static int Begin(Simulation *simulation, Initial *initial, Search *search)
{
  Case        *c      = &simulation->keys;
  const double target = CaseReal(c, accuracy);
  Scales       scales;
  int          ranks;

  MPI_Comm_size(simulation->comm, &ranks);
  Try(CaseResolveMethod(c));
  Try(InitialOpen(simulation->comm, c, initial));
  Try(CaseResolveDomain(c));
  const double given = CaseGiven(c, h) ? round(Length(c) / CaseReal(c, h)) : (double)CaseInteger(c, nx);
  if (CaseFollowsFlow(c)) return BeginFlow(c, given, ranks);
  const double probed = fmin(fmax(fmax(given, 20 * Length(c)), 400), fmax(given, MostPoints(c)));
  Require(probed >= 1 && probed < 1e15, FAULT_INPUT, "a grid of %g points cannot be used; change nx or max_nx", probed);
  Try(ScalesFind(simulation->comm, initial, c, (int64_t)probed, target, &scales));
  memcpy(search->range_rho, scales.range_rho, sizeof search->range_rho);
  if (CaseHas(c, forcing_u) || CaseHas(c, forcing_rho)) /* a forced run may start smoother than it goes on */
    scales.coarse = fmin(scales.coarse, 0.25), scales.fine = fmin(scales.fine, 0.25);
  search->widest = GridIsOpen(c) ? scales.fine : 0;

  /* The highest orders that the scheme, the solver and the grid allow. */
  const bool   midpoint = CaseInteger(c, scheme) != SCHEME_CONSERVATIVE || CaseInteger(c, solver) == SOLVER_TWO_LEVEL;
  const double room     = (GridIsOpen(c) ? MostPoints(c) : given) / ranks;
  Try(Choose(c, KEY_order_t, midpoint ? 2 : 8));
  Try(Choose(c, KEY_order_x, CaseInteger(c, order_t) == 2 || room < 56 ? 4 : 12));
  Try(Choose(c, KEY_tol, OneDigit(fmin(fmax(target / 30, 1e-15), 3e-8))));

  const double fewest = ranks * 2 * (2 * fmax((double)CaseInteger(c, order_x), 6) + 4); /* for the twin too */
  const double points = GridIsOpen(c) ? Points(c, fmax(Length(c) / scales.coarse, fewest)) : given;
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, LongestStep(c, Length(c) / points, scales.range_u, scales.range_rho));
}

int SearchBegin(Simulation *simulation, Search *search)
{
  Initial   initial = {0};
  const int fault   = Begin(simulation, &initial, search);

  InitialClose(&initial);
  return fault;
}

static double LargestError(const Simulation *simulation)
{
  return fmax(simulation->twin.estimate.largest[U], simulation->twin.estimate.largest[RHO]);
}

/* The largest estimate that passes. Coarse grids are estimated less well, and rough solutions worse still. */
static double Pass(const Case *c, bool rough)
{
  const double target = CaseReal(c, accuracy);

  return (rough ? 0.1 : target > 3e-4 ? 0.33 : 0.5) * target;
}

static double Now(const Simulation *simulation)
{
  return (double)simulation->stepper->counts.steps * CaseReal(&simulation->keys, dt);
}

/* The power of the refinement by which the error falls on a smooth solution. */
static double NominalRate(const Case *c)
{
  const double in_time = (double)CaseInteger(c, order_t), in_space = OrderInPractice((int)CaseInteger(c, order_x));

  return !GridIsOpen(c) ? in_time : CaseIsOpen(c, KEY_dt) && in_time >= 6 ? fmin(in_space, in_time + 0.3) : in_space;
}

/* The rate to expect where the error is about this share of the amplitude. The default orders rise to theirs along a
 * curve that most smooth runs beat, since falling short late costs more than aiming too fine. For others, a rate that
 * was seen counts for as much as the nominal one. */
static double ExpectedRate(const Case *c, double seen, double share)
{
  const double nominal = NominalRate(c);

  if (nominal > 8 && CaseIsOpen(c, KEY_dt)) return fmax(11 - 5 * pow(share / 4e-3, 0.12), 6);
  return seen > 0 ? (nominal + fmin(seen, 1.3 * nominal)) / 2 : nominal;
}

static int GiveUp(Simulation *simulation, Search *search, double gain)
{
  search->state = SEARCH_OUT_OF_REACH;
  search->gain  = gain;
  SearchExplain(&simulation->keys, search, LargestError(simulation));
  BufferPrint(&simulation->warnings, "at t = %.6g, %s. This run goes on, as the best there is\n", Now(simulation),
              FaultMessage());
  return 0;
}

/* A loose tol is cheap, but lets the energy and the momentum drift. */
int SearchWatchDrift(Simulation *simulation, Search *search)
{
  const Case *c = &simulation->keys;
  Invariants  now;

  if (!CaseHas(c, accuracy) || !CaseIsOpen(c, KEY_tol) || CaseInteger(c, scheme) != SCHEME_CONSERVATIVE ||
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

/* What is known of an attempt that falls short. */
typedef struct {
  double done;     /* its share of the steps */
  bool   telling;  /* its estimate is small enough to aim by */
  bool   slow;     /* it gained on the attempt before as a rough solution does */
  bool   surveyed; /* an earlier one has shown the whole run */
  bool   foretold; /* and by that, this one has already shown all its error */
  double wanted;   /* the refinement that would meet the target if the solution is smooth, */
  double needed;   /* and at the rate that was seen */
} Outlook;

static Outlook Foresee(const Simulation *simulation, const Search *search)
{
  const Case     *c        = &simulation->keys;
  const Estimate *estimate = &simulation->twin.estimate;
  const double    error = LargestError(simulation), target = CaseReal(c, accuracy);
  const bool      whole = search->earlier_time >= 0.999 * CaseReal(c, t_end);
  Outlook         o     = {.done    = (double)simulation->stepper->counts.steps / (double)CaseSteps(c),
                           .telling = simulation->twin.coarse && estimate->share<0.02, .slow = search->rate> 0 &&
                                      search->rate < fmin(ROUGH_RATE, NominalRate(c) / 2)};

  o.surveyed = (whole || search->surveyed) && o.telling && !estimate->at_least;
  o.foretold = whole && !search->slow && o.surveyed && o.done < 0.1 && error > 3 * target &&
               error * pow(search->refined, ExpectedRate(c, 0, estimate->share)) > search->earlier_error;

  /* Errors go on growing. After a survey it is by little; and what falls short at once can be aimed at closely, since
   * falling short there again costs little. */
  const double growing = MARGIN / sqrt(fmax(o.done, 1e-6));
  const double margin  = o.foretold ? MARGIN : o.surveyed ? fmin(fmin(1.15 + 30 * o.done, 2.4), growing) : growing;
  /* What looks rough far from the target is mostly a smooth solution on too coarse a grid. */
  const double pass   = Pass(c, estimate->rough && (o.slow || error < target));
  const double excess = isnan(error) ? 1e6 : fmax(error * margin / pass, 1);
  const double rate   = ExpectedRate(c, o.slow ? 0 : search->rate, estimate->share / sqrt(excess));

  o.wanted = fmax(pow(excess, 1 / rate), search->widest > 0 ? CaseReal(c, h) / search->widest : 1);
  o.needed = o.slow ? pow(excess, 1 / search->rate) : o.wanted;
  return o;
}

/* This attempt falls short. Sets *again, gives up, or lets it go on for now. */
static int Decide(Simulation *simulation, Search *search, bool *again)
{
  const Case   *c    = &simulation->keys;
  const Outlook o    = Foresee(simulation, search);
  const bool    lost = !simulation->twin.coarse, refinable = GridIsOpen(c);
  const double  most  = refinable ? MostPoints(c) / (double)CaseInteger(c, nx) : CaseIsOpen(c, KEY_dt) ? INFINITY : 1;
  const bool    stuck = o.slow && search->slow >= 1 &&
                     (!refinable || LargestError(simulation) < 1e-11 || (o.needed > most && CaseReal(c, h) < 0.02));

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
  const double  error = LargestError(simulation);
  const bool    lost = !simulation->twin.coarse, ended = step == CaseSteps(c);

  *again = false;
  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return 0;
  if (!lost && !ended && simulation->twin.estimate.compared != step) return 0;
  Try(SearchWatchDrift(simulation, search));
  if (search->attempt && search->rate == 0 && (Now(simulation) >= search->earlier_time || lost || ended))
    search->rate = search->refined > 1 && error > 0
                       ? fmax(log(search->earlier_error / error) / log(search->refined), 0.01)
                       : NominalRate(c);
  if (lost || error > Pass(c, simulation->twin.estimate.rough) ||
      (search->widest > 0 && CaseReal(c, h) > 1.001 * search->widest))
    return Decide(simulation, search, again);

  *again          = search->drift > DRIFT && search->state == SEARCH_ON;
  search->factor  = 1;
  search->tighter = fmax(10, search->drift / DRIFT * CaseReal(c, t_end) / Now(simulation));
  if (ended && !*again) search->state = SEARCH_MET;
  return 0;
}

bool SearchRetries(const Simulation *simulation, Search *search)
{
  const Case *c = &simulation->keys;

  search->factor  = 2;
  search->tighter = 1;
  return CaseHas(c, accuracy) && search->state == SEARCH_ON && search->attempt < 3 && CaseIsOpen(c, KEY_dt) &&
         !simulation->stepper->short_of_memory;
}

int SearchRefine(Simulation *simulation, Search *search)
{
  Case        *c      = &simulation->keys;
  const double factor = search->factor, order_t = (double)CaseInteger(c, order_t), error = LargestError(simulation);
  const double points = GridIsOpen(c) ? Points(c, (double)CaseInteger(c, nx) * factor) : (double)CaseInteger(c, nx);
  double       dt     = LongestStep(c, Length(c) / points, simulation->twin.estimate.range_u, search->range_rho);

  if (CaseFollowsFlow(c)) dt = INFINITY, search->tighter = fmax(search->tighter, fmin(pow(factor, order_t), 100));
  /* A low order in time needs its step to shrink faster than the grid. */
  if (order_t < 6 || !GridIsOpen(c) || CaseIsOpenSystem(c) || factor == 1)
    dt = fmin(dt, CaseReal(c, dt) / pow(factor, search->slow ? 1 : fmax(NominalRate(c) / order_t, 1)));
  search->attempt++;
  search->refined       = factor;
  search->earlier_time  = Now(simulation);
  search->earlier_error = error > 0 ? error : INFINITY;
  search->rate = search->energy = search->momentum = search->drift = 0;
  Try(Choose(c, KEY_tol, OneDigit(fmax(CaseReal(c, tol) / search->tighter, 1e-15))));
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, dt);
}

int SearchExplain(const Case *c, const Search *search, double error)
{
  const bool refinable = GridIsOpen(c), slow = search->rate > 0 && search->rate < ROUGH_RATE;
  Buffer     text = {0};

  BufferPrint(&text, "accuracy = %g is out of reach: ", CaseReal(c, accuracy));
  if (isnan(error))
    BufferPrint(&text, "there is no estimate of the error with nx = %lld", (long long)CaseInteger(c, nx));
  else
    BufferPrint(
        &text,
        "the error is %.1e with nx = %lld and dt = %.3g, and %s order %.1f. That would take %.2g times the steps",
        error, (long long)CaseInteger(c, nx), CaseReal(c, dt),
        search->rate > 0 ? "was seen to fall at" : "should fall at", search->rate > 0 ? search->rate : NominalRate(c),
        search->gain);
  if (!refinable && !CaseFollowsFlow(c)) BufferPrint(&text, "; leave nx open, so that the grid can be refined too");
  else if (refinable && !isnan(error))
    BufferPrint(&text, " and nx = %.2g, at %.2g times the cost, where max_nx is %.0f",
                search->gain * (double)CaseInteger(c, nx), search->gain * search->gain, MostPoints(c));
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
