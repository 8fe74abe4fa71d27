#include "accuracy/terms_scan.h"

#include "accuracy/unseen.h"

/* A place is rough if interpolation misses this share of the term's size there. A grid's sums of a smoother term are
 * off by about the square of that, which is rounding. */
static const double ROUGH = 1e-8;

/* The sums are tapered by a Gaussian of this width in cells, which is the narrowest that a grid sums to rounding. */
static const double TAPER_WIDTH = 1.5;

/* The cells to each side of a place, beyond which the taper is below rounding. */
enum { REACH = 12 };

/* The fine samples in a cell. They place a jump to a sixteenth of what the grid does. */
enum { FINE = 16 };

/* A place's samples are the fine ones, and then the grid's points. */
enum { FINE_SAMPLES = 2 * REACH * FINE + 1, SAMPLES = FINE_SAMPLES + 2 * REACH + 1 };

/* Rough places are sought with this state. Its values are unrelated, so that no likely term vanishes on it. */
static const double ANY_STATE[VARIABLES] = {[VARIABLE_U] = 0.31, [VARIABLE_RHO] = 1.43,  [VARIABLE_UX] = 0.17,
                                            [VARIABLE_M] = 0.59, [VARIABLE_UXX] = -0.23, [VARIABLE_RHOX] = 0.11};

static const Program *TermThatVaries(const Method *method, int field)
{
  const Program *term = method->terms[field];

  return TabulationArrays(term) > 0 ? term : NULL;
}

/* A term at `count` entries of its tabulation, with the same state at all of them. */
static void Evaluate(const Kernels *kernels, const Tabulation *term, ptrdiff_t first, int count,
                     const double state[VARIABLES], double values[])
{
  Operands operands = TabulationOperands(term, first, 0);
  double   frozen[VARIABLE_X][SAMPLES];

  for (int v = 0; v < VARIABLE_X; v++) {
    if (!term->program->reads[v]) continue;
    for (int i = 0; i < count; i++) frozen[v][i] = state[v];
    operands.variable[v] = frozen[v];
  }
  kernels->formulas->run(term->program, &operands, count, false, values);
}

/* ---- Finding the rough places ---- */

/* The terms as a forcing: functions of x alone, on ANY_STATE. It uses the first entry of the scan's tabulations. */
typedef struct {
  const Kernels *kernels;
  Tabulation    *terms;
} Frozen;

static int FrozenAt(void *context, double x, double t, double pair[FIELDS])
{
  const Frozen *frozen = context;

  (void)t;
  for (int f = 0; f < FIELDS; f++) {
    pair[f] = 0;
    if (!frozen->terms[f].program) continue;
    TabulationSet(&frozen->terms[f], 0, x);
    Evaluate(frozen->kernels, &frozen->terms[f], 0, 1, ANY_STATE, &pair[f]);
  }
  return 0;
}

static int FindPlaces(const Stepper *run, TermsScan *scan)
{
  Frozen frozen       = {KernelsFind(run->vector_unit), scan->around};
  Method forced       = run->method;
  double size[FIELDS] = {0};
  Unseen unseen[TERMS_STRETCHES];

  forced.forcing = (Forcing){.at = FrozenAt, .context = &frozen};
  for (int k = 0; k < TERMS_STRETCHES; k++) {
    const Section stretch = {(double)k / TERMS_STRETCHES, (double)(k + 1) / TERMS_STRETCHES};
    Try(UnseenInForcing(run->domain->comm, &forced, 0, stretch, &unseen[k]));
    for (int f = 0; f < FIELDS; f++) size[f] = fmax(size[f], RangeTop(unseen[k].ranges.of[f]));
  }
  for (int k = 0; k < TERMS_STRETCHES; k++) {
    const bool is_rough = unseen[k].largest[U] > ROUGH * size[U] || unseen[k].largest[RHO] > ROUGH * size[RHO];
    if (is_rough) scan->x[scan->places++] = unseen[k].x;
  }
  return 0;
}

/* ---- The samples around a place ---- */

/* How many cells a sample lies to the right of the place. */
static double Offset(Grid grid, double place, int sample)
{
  const double in_cells = (place - grid.xmin) / GridSpacing(grid);

  if (sample < FINE_SAMPLES) return (double)sample / FINE - REACH;
  return round(in_cells) - in_cells + (sample - FINE_SAMPLES - REACH);
}

/* A point of the grid gets the very x that the steps use, since a jump may lie right on it. */
static double Position(Grid grid, double place, int sample)
{
  const double length     = grid.xmax - grid.xmin;
  const double from_start = place - grid.xmin + Offset(grid, place, sample) * GridSpacing(grid);

  if (sample < FINE_SAMPLES) return grid.xmin + from_start - length * floor(from_start / length);
  return GridPoint(grid, GridWrap(grid, llround(from_start / GridSpacing(grid))));
}

static int Allocate(const Method *method, TermsScan *scan)
{
  for (int f = 0; f < FIELDS; f++)
    Try(TabulationCreate(TermThatVaries(method, f), (ptrdiff_t)TERMS_STRETCHES * SAMPLES, &scan->around[f]));
  return 0;
}

int TermsScanCreate(const Stepper *run, TermsScan *scan)
{
  if (!TermThatVaries(&run->method, U) && !TermThatVaries(&run->method, RHO)) return 0;
  Try(Agree(run->domain->comm, Allocate(&run->method, scan)));
  Try(FindPlaces(run, scan));
  for (ptrdiff_t k = 0; k < scan->places; k++)
    for (int sample = 0; sample < SAMPLES; sample++)
      for (int f = 0; f < FIELDS; f++)
        TabulationSet(&scan->around[f], k * SAMPLES + sample, Position(run->method.grid, scan->x[k], sample));
  return 0;
}

void TermsScanDestroy(TermsScan *scan)
{
  for (int f = 0; f < FIELDS; f++) TabulationDestroy(&scan->around[f]);
  *scan = (TermsScan){0};
}

/* ---- Measuring ---- */

/* The state at each place. Differences of second order are good enough for the size of an error. */
static int ReadStates(const TermsScan *scan, Stepper *run, double states[][VARIABLES])
{
  enum { BEHIND, AT, AHEAD, STENCIL };
  const ptrdiff_t count = (ptrdiff_t)STENCIL * scan->places;
  const double    h     = run->model.h;
  const double    alpha = run->model.alpha;
  double          x[STENCIL * TERMS_STRETCHES];
  double          values[FIELDS * STENCIL * TERMS_STRETCHES] = {0};

  for (int k = 0; k < scan->places; k++)
    for (int j = 0; j < STENCIL; j++)
      x[STENCIL * k + j] = Position(run->method.grid, scan->x[k], (REACH + j - AT) * FINE);
  PetscCall(StepperProbe(run, count, x, values));
  PetscCall(DomainSum(run->domain, FIELDS * (int)count, values));

  for (ptrdiff_t k = 0; k < scan->places; k++) {
    const double *u     = values + STENCIL * k;
    const double *rho   = u + count;
    double       *state = states[k];

    state[VARIABLE_U]    = u[AT];
    state[VARIABLE_UX]   = (u[AHEAD] - u[BEHIND]) / (2 * h);
    state[VARIABLE_UXX]  = (u[AHEAD] - 2 * u[AT] + u[BEHIND]) / (h * h);
    state[VARIABLE_M]    = u[AT] - alpha * alpha * state[VARIABLE_UXX];
    state[VARIABLE_RHO]  = rho[AT];
    state[VARIABLE_RHOX] = (rho[AHEAD] - rho[BEHIND]) / (2 * h);
  }
  return 0;
}

/* The integral of a term around a place, less the grid's sum for it. A sample without a value adds nothing. */
static double Missed(Grid grid, double place, const double values[SAMPLES])
{
  double sum = 0;

  for (int sample = 0; sample < SAMPLES; sample++) {
    const double widths = Offset(grid, place, sample) / TAPER_WIDTH;
    const double cells  = sample < FINE_SAMPLES ? 1.0 / FINE : -1;
    if (isfinite(values[sample])) sum += cells * exp(-widths * widths / 2) * values[sample];
  }
  return GridSpacing(grid) * sum;
}

int TermsScanAdd(TermsScan *scan, Stepper *run, double duration, double total[FIELDS], double *worst_x)
{
  const Kernels *kernels = KernelsFind(run->vector_unit);
  double         worst   = 0;
  double         states[TERMS_STRETCHES][VARIABLES];
  double         values[SAMPLES];

  Try(ReadStates(scan, run, states));
  for (int f = 0; f < FIELDS; f++) {
    total[f] = 0;
    if (!scan->around[f].program) continue;
    for (ptrdiff_t k = 0; k < scan->places; k++) {
      Evaluate(kernels, &scan->around[f], k * SAMPLES, SAMPLES, states[k], values);
      scan->missed[k][f] += duration * Missed(run->method.grid, scan->x[k], values);

      const double size = fabs(scan->missed[k][f]);
      total[f] += size;
      if (size > worst) *worst_x = scan->x[k];
      worst = fmax(worst, size);
    }
  }
  return 0;
}
