#include "simulation/trial.h"

#include "case/resolve.h"

/* A stretch is made periodic by fading its data to a constant over this length at each end, or over a tenth of it. */
static const double FADE = 10;

/* The initial data on a stretch of the domain. */
typedef struct {
  Initial *initial;
  Grid     grid;
  bool     fades;         /* false if the stretch is the whole domain */
  double   level[FIELDS]; /* what it fades to */
} Excerpt;

/* Rises from 0 to 1 between those arguments, with every derivative continuous. */
static double SmoothStep(double s)
{
  if (s <= 0) return 0;
  if (s >= 1) return 1;
  return 1 / (1 + exp(1 / s - 1 / (1 - s)));
}

static void Fade(const Excerpt *excerpt, double x, double pair[FIELDS])
{
  const Grid   grid     = excerpt->grid;
  const double distance = fmin(x - grid.xmin, grid.xmax - x);
  const double weight   = SmoothStep(distance / fmin(FADE, (grid.xmax - grid.xmin) / 10));

  if (!excerpt->fades) return;
  for (int f = 0; f < FIELDS; f++) pair[f] = excerpt->level[f] + weight * (pair[f] - excerpt->level[f]);
}

static int ExcerptAt(void *context, double x, double pair[FIELDS])
{
  const Excerpt *excerpt = context;

  Try(InitialAt(excerpt->initial, x, pair));
  Fade(excerpt, x, pair);
  return 0;
}

static int Start(Case *c, Initial *initial, int64_t points, Simulation *trial)
{
  const Grid    whole   = CaseGrid(c);
  const int64_t first   = (whole.nx - points) / 2;
  Method        method  = CaseMethod(c);
  Excerpt       excerpt = {.initial = initial,
                           .grid    = {GridPoint(whole, first), GridPoint(whole, first + points), points},
                           .fades   = points < whole.nx};
  bool          even;

  if (excerpt.fades) method.grid = excerpt.grid;
  Try(StepperCreate(trial->comm, &method, &trial->stepper));
  Try(EstimateCreate(trial->stepper, CaseInteger(c, estimate), 0, CaseReal(c, t_end), &trial->warnings,
                     &trial->estimate));

  double *fields = trial->stepper->fields;
  Try(InitialValues(trial->comm, initial, c, (Piece){whole, first, points, fields}, &even));
  for (int f = 0; f < FIELDS; f++) excerpt.level[f] = (fields[f] + fields[FIELDS * (points - 1) + f]) / 2;
  for (int64_t i = 0; i < points; i++) Fade(&excerpt, GridPoint(excerpt.grid, i), fields + FIELDS * i);

  const Profile profile = {.domain  = trial->stepper->domain,
                           .fields  = fields,
                           .at      = InitialIsExact(c) ? ExcerptAt : NULL,
                           .context = &excerpt,
                           .corners = CaseInteger(c, corners),
                           .corner  = CaseValue(c, KEY_corners)->list};
  Try(StepperStart(trial->stepper, &profile));
  return EstimateStart(&trial->estimate, &profile, (double[FIELDS]){0});
}

/* The seconds that so many steps have taken. */
typedef struct {
  int64_t steps;
  double  seconds;
} Lap;

static double SecondsAStep(Lap from, Lap to)
{
  return (to.seconds - from.seconds) / (double)(to.steps - from.steps);
}

static int Time(Simulation *simulation, int64_t last, double seconds, Trial *trial)
{
  const double started = MPI_Wtime();
  Lap          now     = {0};
  Lap          warm    = {0};
  Lap          doubled = {0}; /* when the steps last doubled */
  Lap          halfway = {0}; /* and the time before that */

  while (now.steps < last && (now.seconds < seconds || now.steps < TRIAL_EARLY)) {
    now.steps = PetscMin(now.steps + TRIAL_WARM, last);
    Try(SimulationAdvance(simulation, now.steps));
    now.seconds = MPI_Wtime() - started;
    if (now.steps <= TRIAL_EARLY) trial->early = SecondsAStep(warm, now);
    if (now.steps == TRIAL_WARM) warm = now;
    if (now.steps >= 2 * doubled.steps) {
      halfway = doubled;
      doubled = now;
    }
  }
  trial->steps   = now.steps;
  trial->seconds = now.seconds;
  trial->late    = SecondsAStep(halfway, now);
  return 0;
}

int TrialRun(Case *c, Initial *initial, int64_t points, double seconds, Trial *trial)
{
  Simulation simulation = {.comm = MPI_COMM_SELF};
  int        fault      = Start(c, initial, points, &simulation);

  *trial = (Trial){.points = points, .has_twins = EstimateTwins(&simulation.estimate) > 0};
  if (!fault) fault = Time(&simulation, CaseSteps(c), seconds, trial);
  if (!fault) {
    const Stepper *stepper  = simulation.stepper;
    trial->checkpoint_bytes = SimulationSnapshotBytes(&simulation, CaseSteps(c));
    trial->redundancy       = stepper->ops->cost(&stepper->method, 1).redundancy;
    trial->needs_matrix     = stepper->counts.newton_steps > 0;
  }
  Try(SimulationDestroySteppers(&simulation));
  free(simulation.warnings.text);
  return fault;
}
