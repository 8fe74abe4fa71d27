#include "simulation/trial.h"

#include "base/memory.h"
#include "case/resolve.h"

#include <time.h>

/* The survey samples the domain at so many points at most, which takes most formulas under a second. */
enum { SURVEYED_MOST = 1 << 21 };

/* A train must build each wave that a sample touches, and can take a thousand times as long. So the survey starts with
 * a few samples, and stops before it has used so many seconds of the processor. */
enum { SURVEYED_FIRST = 256 };
static const double SURVEY_SECONDS = 1.5;

/* A stretch is made periodic by fading its data to a constant over so many alpha at each end, or over a tenth of it. */
static const double FADE = 10;

/* The initial data on a stretch of the domain. */
typedef struct {
  Initial *initial;
  Grid     grid;
  bool     fades;         /* false if the stretch is the whole domain */
  double   level[FIELDS]; /* what it fades to */
} Excerpt;

/* These formulas must be finite at every point as the run starts. */
static int CheckFormulas(const Case *c, Piece samples)
{
  static const KeyId checked[] = {KEY_forcing_u, KEY_forcing_rho, KEY_u_exact, KEY_rho_exact};

  for (int k = 0; k < COUNT(checked); k++) {
    const double time = k < FIELDS ? CaseReal(c, dt) / 2 : 0;
    Formula     *formula;
    double       value;
    if (!CaseValue(c, checked[k])->present) continue;
    int fault = FormulaCreate(CaseValue(c, checked[k])->text, FORMULA_OF_X_T, &c->scope, &formula);
    for (int64_t i = samples.first; i < samples.first + samples.count; i++)
      if (!fault) fault = FormulaEvaluate(formula, GridPoint(samples.grid, i), time, &value);
    FormulaDestroy(&formula);
    Try(CaseBlame(c, checked[k], fault));
  }
  return 0;
}

/* The sample that differs most from the one before it. */
static int64_t Steepest(Piece samples)
{
  int64_t steepest = samples.count / 2;
  double  largest  = 0;

  for (int64_t i = FIELDS; i < FIELDS * samples.count; i++) {
    const double step = fabs(samples.state[i] - samples.state[i - FIELDS]);
    if (step <= largest) continue;
    largest  = step;
    steepest = i / FIELDS;
  }
  return steepest;
}

static int LookOver(Case *c, const Initial *initial, Piece samples)
{
  Buffer     warnings = {0};
  Resampling resampling;
  const int  fault = InitialFill(MPI_COMM_SELF, initial, c, samples, &resampling, &warnings);

  free(warnings.text);
  return fault ? fault : CheckFormulas(c, samples);
}

/* Fills the samples from the left, in batches that double, for as long as there is time. A file is read in one go. */
static int LookOverInTime(Case *c, const Initial *initial, Piece *samples)
{
  const clock_t started = clock();
  int64_t       batch   = InitialHasFile(initial) ? samples->grid.nx : SURVEYED_FIRST;

  while (samples->count < samples->grid.nx) {
    const int64_t done  = samples->count;
    const int64_t count = PetscMin(batch, samples->grid.nx - done);
    Try(LookOver(c, initial, (Piece){samples->grid, done, count, samples->state + FIELDS * done}));
    samples->count += count;
    batch = samples->count;

    const double seconds   = (double)(clock() - started) / CLOCKS_PER_SEC;
    const double next_ends = (double)PetscMin(2 * samples->count, samples->grid.nx);
    if (seconds * next_ends / (double)samples->count > SURVEY_SECONDS) break;
  }
  return 0;
}

int TrialSurvey(Case *c, const Initial *initial, Outline *outline)
{
  const Grid whole = CaseGrid(c);
  const Grid grid  = {whole.xmin, whole.xmax, PetscMin(whole.nx, (int64_t)SURVEYED_MOST)};
  Arrays     arrays;

  Try(ArraysCreate(1, FIELDS * grid.nx, 0, &arrays));
  Piece     samples = {.grid = grid, .state = arrays.first};
  const int fault   = LookOverInTime(c, initial, &samples);
  outline->steepest = GridFirstFrom(grid, Steepest(samples), whole.nx);
  outline->share    = (double)samples.count / (double)grid.nx;
  ArraysDestroy(&arrays);
  return fault;
}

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
  const double weight =
      SmoothStep(distance / fmin(FADE * CaseReal(excerpt->initial->keys, alpha), (grid.xmax - grid.xmin) / 10));

  if (!excerpt->fades) return;
  for (int f = 0; f < FIELDS; f++) pair[f] = excerpt->level[f] + weight * (pair[f] - excerpt->level[f]);
}

static int ExcerptAt(void *context, double x, double pair[FIELDS])
{
  const Excerpt *excerpt = context;
  const Grid     whole   = CaseGrid(excerpt->initial->keys);
  const double   length  = whole.xmax - whole.xmin;

  Try(InitialAt(excerpt->initial, x < whole.xmax ? x : x - length, pair));
  Fade(excerpt, x, pair);
  return 0;
}

/* The stretch may go across the seam, unless a forcing would then be evaluated outside the domain. */
static int64_t FirstPoint(const Method *method, TrialRequest request)
{
  const int64_t spare = method->grid.nx - request.points;
  const int64_t first = request.centre - request.points / 2;

  if (!spare || method->forcing.at) return PetscMin(PetscMax(first, 0), spare);
  return GridWrap(method->grid, first);
}

static int Fill(const Initial *initial, Piece piece)
{
  const int64_t before_seam = PetscMin(piece.count, piece.grid.nx - piece.first);
  const Piece   rest        = {piece.grid, 0, piece.count - before_seam, piece.state + FIELDS * before_seam};

  piece.count = before_seam;
  Try(InitialValues(MPI_COMM_SELF, initial, piece, NULL));
  return rest.count ? InitialValues(MPI_COMM_SELF, initial, rest, NULL) : 0;
}

static int Start(Case *c, Initial *initial, TrialRequest request, Simulation *trial)
{
  const Grid    whole   = CaseGrid(c);
  const int64_t points  = request.points;
  Method        method  = CaseMethod(c);
  const int64_t first   = FirstPoint(&method, request);
  Excerpt       excerpt = {.initial = initial,
                           .grid    = {GridPoint(whole, first), GridPoint(whole, first + points), points},
                           .fades   = points < whole.nx};

  if (excerpt.fades) method.grid = excerpt.grid;
  method.recording_bytes = 0; /* a trial records nothing */
  Try(StepperCreate(trial->comm, &method, &trial->stepper));
  Try(EstimateCreate(trial->stepper, SimulationEstimateOptions(c, &trial->warnings), &trial->estimate));

  double *fields = trial->stepper->fields;
  Try(Fill(initial, (Piece){whole, first, points, fields}));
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

int TrialRun(Case *c, Initial *initial, TrialRequest request, Trial *trial)
{
  Simulation   simulation = {.comm = MPI_COMM_SELF};
  const double started    = MPI_Wtime();
  int          fault      = Start(c, initial, request, &simulation);

  *trial = (Trial){
      .points    = request.points,
      .set_up    = MPI_Wtime() - started,
      .has_twins = EstimateTwins(&simulation.estimate) > 0,
  };
  if (!fault) fault = Time(&simulation, request.steps, request.seconds, trial);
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
