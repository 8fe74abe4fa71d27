#include "simulation/trial.h"

#include "case/resolve.h"

/* A stretch is made periodic by fading its data to a constant over this length at each end, or over a tenth of it. */
static const double FADE = 10;

typedef struct {
  Initial *initial;
  Grid     grid;
  bool     fades;
  double   level[FIELDS];
} Stretched;

static void Fade(const Stretched *s, double x, double pair[FIELDS])
{
  const double depth  = fmin(x - s->grid.xmin, s->grid.xmax - x) / fmin(FADE, (s->grid.xmax - s->grid.xmin) / 10);
  const double weight = depth <= 0 ? 0 : depth >= 1 ? 1 : 1 / (1 + exp(1 / depth - 1 / (1 - depth)));

  for (int f = 0; f < FIELDS && s->fades; f++) pair[f] = s->level[f] + weight * (pair[f] - s->level[f]);
}

static int At(void *context, double x, double pair[FIELDS])
{
  const Stretched *s = context;

  Try(InitialAt(s->initial, x, pair));
  Fade(s, x, pair);
  return 0;
}

static int Start(Case *c, Initial *initial, int64_t points, Simulation *trial)
{
  const Grid    whole  = CaseGrid(c);
  const int64_t first  = (whole.nx - points) / 2;
  Method        method = CaseMethod(c);
  Stretched s = {initial, {GridPoint(whole, first), GridPoint(whole, first + points), points}, points < whole.nx, {0}};

  if (s.fades) method.grid = s.grid;
  Try(StepperCreate(trial->comm, &method, &trial->stepper));
  Try(EstimateCreate(trial->stepper, CaseInteger(c, estimate), 0, CaseReal(c, t_end), &trial->warnings,
                     &trial->estimate));
  double *fields = trial->stepper->fields;
  Try(InitialValues(trial->comm, initial, c, (Piece){whole, first, points, fields}, &(bool){true}));
  for (int f = 0; f < FIELDS; f++) s.level[f] = (fields[f] + fields[FIELDS * (points - 1) + f]) / 2;
  for (int64_t i = 0; i < points; i++) Fade(&s, GridPoint(s.grid, i), fields + FIELDS * i);
  const Profile profile = {
      trial->stepper->domain,     fields, InitialIsExact(c) ? At : NULL, &s, CaseInteger(c, corners),
      c->value[KEY_corners].list, NULL};
  Try(StepperStart(trial->stepper, &profile));
  return EstimateStart(&trial->estimate, &profile, (double[FIELDS]){0});
}

static int Time(Simulation *s, int64_t last, double seconds, Trial *t)
{
  const double started = MPI_Wtime();
  double       warm = 0, at[2][2] = {{0}}; /* the step and the time, at the last two doublings of the steps */

  while (t->steps < last && (t->seconds < seconds || t->steps < TRIAL_EARLY)) {
    const int64_t next = PetscMin(t->steps + TRIAL_WARM, last);
    Try(SimulationAdvance(s, next));
    t->steps = next, t->seconds = MPI_Wtime() - started;
    if (next == TRIAL_WARM) warm = t->seconds;
    if (next <= TRIAL_EARLY)
      t->early = next > TRIAL_WARM ? (t->seconds - warm) / (double)(next - TRIAL_WARM) : t->seconds / (double)next;
    if ((double)next >= 2 * at[1][0])
      at[0][0] = at[1][0], at[0][1] = at[1][1], at[1][0] = (double)next, at[1][1] = t->seconds;
  }
  t->late = (t->seconds - at[0][1]) / ((double)t->steps - at[0][0]);
  return 0;
}

int TrialRun(Case *c, Initial *initial, int64_t points, double seconds, Trial *t)
{
  Simulation trial = {.comm = MPI_COMM_SELF};
  int        fault = Start(c, initial, points, &trial);

  *t = (Trial){.points = points, .has_twins = trial.estimate.twin[0]};
  if (!fault) fault = Time(&trial, CaseSteps(c), seconds, t);
  if (!fault) {
    t->checkpoint_bytes = SimulationSnapshotBytes(&trial, CaseSteps(c));
    t->redundancy       = trial.stepper->ops->cost(&trial.stepper->method, 1).redundancy;
    t->needs_matrix     = trial.stepper->counts.newton_steps;
  }
  Try(SimulationDestroySteppers(&trial));
  free(trial.warnings.text);
  return fault;
}
