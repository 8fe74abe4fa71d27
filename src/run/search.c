#include "run/search.h"

#include "base/memory.h"
#include "case/resolve.h"
#include "initial/scales.h"
#include "model/gauss.h"
#include "simulation/watch.h"

const KeyId search_keys[SEARCH_KEYS] = {KEY_nx, KEY_dt, KEY_order_x, KEY_order_t, KEY_tol};

/* Shares of the target: an estimate that passes, and the one that a new attempt aims at. */
static const double PASS = 0.55, AIM = 0.33;

/* No order under this is a smooth solution's. */
static const double ROUGH_RATE = 2.5;

/* More than any order takes, with its twin. */
static const double BYTES_A_POINT = 800;

static int Choose(Case *c, KeyId id, double value)
{
  return CaseIsOpen(c, id) ? CaseChoose(c, id, TextReal(value).text) : 0;
}

static double Length(const Case *c)
{
  return CaseReal(c, xmax) - CaseReal(c, xmin);
}

static double MostPoints(const Case *c)
{
  return CaseHas(c, max_nx) ? (double)CaseInteger(c, max_nx) : fmax(20000, round(500 * Length(c)));
}

/* The longest step at which the tuned iteration is quick, for the twin too, and gravity waves are followed. */
static double LongestStep(const Case *c, double h, double top_u, double top_rho)
{
  const Model  m     = ModelCreate(CaseCoefficients(c), h, (int)CaseInteger(c, order_x));
  const double speed = fmax(fabs(m.sigma) * top_u + fabs(m.mu), top_u), waves = sqrt(m.g) * top_rho + fabs(m.kappa) / 2;

  return 0.45 / (GaussCreate((int)CaseInteger(c, order_t), 1).radius *
                     (speed * ModelTopWavenumber(&m) + 2 * waves * fmin(1, 1 / h)) +
                 1e-3);
}

/* A step that divides t_end into a multiple of the twin's steps, and falls on the frames where that is cheap. */
static int ChooseStep(Case *c, double longest)
{
  const double t_end = CaseReal(c, t_end), frames = t_end / CaseReal(c, save_every);
  double       steps = fmax(ceil(t_end / longest), 12);

  if (CaseGiven(c, save_every) && Divides(CaseReal(c, save_every), t_end) && frames <= steps)
    steps = round(frames) * ceil(steps / round(frames));
  else steps = 2 * ceil(steps / 2);
  return Choose(c, KEY_dt, t_end / steps);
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
  const double given  = CaseGiven(c, h) ? round(Length(c) / CaseReal(c, h)) : (double)CaseInteger(c, nx);
  const double probed = fmin(fmax(fmax(given, 20 * Length(c)), 400), fmax(given, MostPoints(c)));
  Require(probed >= 1 && probed < 1e15, FAULT_INPUT, "a grid of %g points cannot be used; change nx or max_nx", probed);
  Try(ScalesFind(simulation->comm, initial, c, (int64_t)probed, fmin(fmax(target / 10, 1e-6), 1e-4), &scales));
  search->top_rho = scales.top_rho;

  /* The highest orders that the scheme, the solver and the grid allow. */
  const bool   midpoint = CaseInteger(c, scheme) != SCHEME_CONSERVATIVE || CaseInteger(c, solver) == SOLVER_TWO_LEVEL;
  const double room     = (CaseIsOpen(c, KEY_nx) ? MostPoints(c) : given) / ranks;
  Try(Choose(c, KEY_order_t, midpoint ? 2 : 6));
  Try(Choose(c, KEY_order_x, CaseInteger(c, order_t) == 2 || room < 40 ? 4 : 8));
  Try(Choose(c, KEY_tol, fmin(fmax(target / 1000, 1e-15), 1e-9)));

  const double fewest = ranks * 2 * (2 * fmax((double)CaseInteger(c, order_x), 6) + 4); /* for the twin too */
  const double points =
      CaseIsOpen(c, KEY_nx) ? fmin(fmax(ceil(Length(c) / fmin(scales.spacing, 1)), fewest), MostPoints(c)) : given;
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, LongestStep(c, Length(c) / points, scales.top_u, scales.top_rho));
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

static double Now(const Simulation *simulation)
{
  return (double)simulation->stepper->counts.steps * CaseReal(&simulation->keys, dt);
}

/* The power of the refinement by which the error falls on a smooth solution. */
static double NominalRate(const Case *c)
{
  const double in_time = (double)CaseInteger(c, order_t), in_space = OrderInPractice((int)CaseInteger(c, order_x));

  return !CaseIsOpen(c, KEY_nx)                  ? in_time
         : CaseIsOpen(c, KEY_dt) && in_time >= 6 ? fmin(in_space, (in_space + in_time) / 2)
                                                 : in_space;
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

int SearchJudge(Simulation *simulation, Search *search, bool *again)
{
  const Case     *c        = &simulation->keys;
  const Estimate *estimate = &simulation->twin.estimate;
  const double    error = LargestError(simulation), target = CaseReal(c, accuracy), time = Now(simulation);
  const double    left = (double)CaseSteps(c) / fmax((double)simulation->stepper->counts.steps, 1),
               nx      = (double)CaseInteger(c, nx);
  const bool lost = !simulation->twin.coarse, ended = left <= 1;

  *again = false;
  if (!CaseHas(c, accuracy) || search->state == SEARCH_OUT_OF_REACH) return 0;
  if (!lost && !ended && estimate->compared != simulation->stepper->counts.steps) return 0;
  if (search->attempt && search->rate == 0 && (time >= search->earlier_time || lost) && error > 0)
    search->rate = fmax(log(search->earlier_error / error) / log(search->refined), 0.01);
  if (!lost && error <= PASS * target) {
    if (ended) search->state = SEARCH_MET;
    return 0;
  }

  /* Errors grow at least in proportion to time. */
  const double excess = isnan(error) ? 1e6 : fmax(error * left / (AIM * target), 2);
  const bool   slow   = search->rate > 0 && search->rate < ROUGH_RATE && search->rate < NominalRate(c) / 2;
  const double wanted = pow(excess, 1 / NominalRate(c)), needed = slow ? pow(excess, 1 / search->rate) : wanted;
  const bool   refinable = CaseIsOpen(c, KEY_nx),
             stuck       = slow && (!refinable || error < 1e-11 * (estimate->top_u + search->top_rho));
  const double most      = refinable ? MostPoints(c) / nx : CaseIsOpen(c, KEY_dt) ? INFINITY : 1;
  /* A finished run that is extended is never replaced. */
  if (search->state == SEARCH_MET || most < 1.05) return GiveUp(simulation, search, needed);

  /* While going on is cheap beside the next attempt, it shows better how fine that must be. */
  const bool informative = !lost && !estimate->at_least && estimate->share < 3e-3;
  if (!lost && !ended && search->attempt && search->rate == 0) return 0;
  if (!ended && informative && 1 - 1 / left < 0.3 * pow(fmin(wanted, most), 2)) return 0;
  if (stuck || search->attempt >= 20 || (slow && search->slow >= 1 && needed > most && CaseReal(c, h) < 0.02))
    return GiveUp(simulation, search, needed);

  search->factor = fmin(fmin(fmax(slow ? needed : wanted, 1.08), informative && !slow ? 8 : 2), most);
  if (refinable &&
      MemoryRequire(simulation->comm, BYTES_A_POINT * search->factor * (double)simulation->stepper->domain->count,
                    FAULT_INPUT, "it"))
    return GiveUp(simulation, search, needed);
  search->slow = slow ? search->slow + 1 : 0;
  *again       = true;
  return 0;
}

bool SearchRetries(const Simulation *simulation, Search *search)
{
  const Case *c = &simulation->keys;

  search->factor = 2;
  return CaseHas(c, accuracy) && search->state == SEARCH_ON && search->attempt < 3 && CaseIsOpen(c, KEY_dt) &&
         !simulation->stepper->short_of_memory;
}

int SearchRefine(Simulation *simulation, Search *search)
{
  Case        *c      = &simulation->keys;
  const double factor = search->factor, order_t = (double)CaseInteger(c, order_t), error = LargestError(simulation);
  const double points = CaseIsOpen(c, KEY_nx) ? fmin(ceil((double)CaseInteger(c, nx) * factor), MostPoints(c))
                                              : (double)CaseInteger(c, nx);
  /* A low order in time needs its step to shrink faster than the grid. */
  const double dt =
      CaseReal(c, dt) / (order_t >= 6 || search->slow ? factor : pow(factor, fmax(NominalRate(c) / order_t, 1)));

  *search = (Search){.attempt       = search->attempt + 1,
                     .slow          = search->slow,
                     .refined       = factor,
                     .earlier_time  = Now(simulation),
                     .earlier_error = error > 0 ? error : INFINITY,
                     .top_rho       = search->top_rho};
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, fmin(dt, LongestStep(c, Length(c) / points, simulation->twin.estimate.top_u, search->top_rho)));
}

int SearchExplain(const Case *c, const Search *search, double error)
{
  const bool refinable = CaseIsOpen(c, KEY_nx), slow = search->rate > 0 && search->rate < ROUGH_RATE;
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
  if (!refinable) BufferPrint(&text, "; leave nx open, so that the grid can be refined too");
  else if (!isnan(error))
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
  AttributesAdd(attributes, "search_refined", ATTRIBUTE_REAL, &search->refined, 0);
  AttributesAdd(attributes, "search_earlier_time", ATTRIBUTE_REAL, &search->earlier_time, 0);
  AttributesAdd(attributes, "search_earlier_error", ATTRIBUTE_REAL, &search->earlier_error, 0);
  AttributesAdd(attributes, "search_top_rho", ATTRIBUTE_REAL, &search->top_rho, 0);
}

bool SearchRead(hid_t file, Search *search)
{
  return H5ReadInteger(file, "search_attempt", &search->attempt) && H5ReadInteger(file, "search_slow", &search->slow) &&
         H5ReadReal(file, "search_refined", &search->refined) &&
         H5ReadReal(file, "search_earlier_time", &search->earlier_time) &&
         H5ReadReal(file, "search_earlier_error", &search->earlier_error) &&
         H5ReadReal(file, "search_top_rho", &search->top_rho);
}

void SearchSnapshot(Search *search, Snapshot *snapshot)
{
  SnapshotAddInteger(snapshot, "search_state", &search->state);
  SnapshotAddReal(snapshot, "search_rate", &search->rate);
  SnapshotAddReal(snapshot, "search_gain", &search->gain);
}
