#include "accuracy/terms_scan.h"

#include "accuracy/unseen.h"

/* A place is rough if interpolation misses this share of the term's size there. A grid's sums of a smoother term are
 * off by about the square of that, which is rounding. */
static const double ROUGH = 1e-8;

/* The scan's state. Its values are unrelated, so that no likely term vanishes on it. */
static const double ANY_STATE[VARIABLES] = {[VARIABLE_U] = 0.31, [VARIABLE_RHO] = 1.43,  [VARIABLE_UX] = 0.17,
                                            [VARIABLE_M] = 0.59, [VARIABLE_UXX] = -0.23, [VARIABLE_RHOX] = 0.11};

/* What is tabulated for each place. */
enum { PLACE, LEFT_END, RIGHT_END, ENTRIES };

static double TermAt(const TermsScan *scan, int field, ptrdiff_t entry, const double state[VARIABLES])
{
  const Tabulation *term = &scan->tabulated[field];
  double            value;

  if (!term->program) return 0;
  Operands operands = TabulationOperands(term, entry, 0);
  for (int v = 0; v < VARIABLE_X; v++) operands.variable[v] = &state[v];
  scan->kernels->formulas->run(term->program, &operands, 1, false, &value);
  return value;
}

/* From one end of a place's cell to the place. */
static double ChangeFrom(const TermsScan *scan, int field, ptrdiff_t place, int end, const double state[VARIABLES])
{
  return TermAt(scan, field, ENTRIES * place + PLACE, state) - TermAt(scan, field, ENTRIES * place + end, state);
}

/* The terms as a forcing, on ANY_STATE. It uses the first entry of the tabulations. */
static int AsForcing(void *context, double x, double t, double pair[FIELDS])
{
  TermsScan *scan = context;

  (void)t;
  for (int f = 0; f < FIELDS; f++) {
    TabulationSet(&scan->tabulated[f], 0, x);
    pair[f] = TermAt(scan, f, 0, ANY_STATE);
  }
  return 0;
}

/* A narrow feature differs from both ends of its cell, and a jump from one. */
static void AddPlace(Grid grid, const Unseen *unseen, TermsScan *scan)
{
  const ptrdiff_t place = scan->places++;
  const int64_t   cell  = (int64_t)((unseen->x - grid.xmin) / GridSpacing(grid));

  scan->x[place] = unseen->x;
  for (int f = 0; f < FIELDS; f++) {
    TabulationSet(&scan->tabulated[f], ENTRIES * place + PLACE, unseen->x);
    TabulationSet(&scan->tabulated[f], ENTRIES * place + LEFT_END, GridPoint(grid, GridWrap(grid, cell)));
    TabulationSet(&scan->tabulated[f], ENTRIES * place + RIGHT_END, GridPoint(grid, GridWrap(grid, cell + 1)));
    const double left       = ChangeFrom(scan, f, place, LEFT_END, ANY_STATE);
    const double right      = ChangeFrom(scan, f, place, RIGHT_END, ANY_STATE);
    const double larger     = fmax(fabs(left), fabs(right));
    scan->end[place][f]     = fabs(left) == larger ? LEFT_END : RIGHT_END;
    scan->width[place][f]   = larger > 0 ? unseen->integral[f] / larger : 0;
    scan->is_edge[place][f] = fmin(fabs(left), fabs(right)) < larger / 2;
  }
}

static int Allocate(const Method *method, TermsScan *scan)
{
  for (int f = 0; f < FIELDS; f++)
    if (TabulationArrays(method->terms[f]) > 0)
      Try(TabulationCreate(method->terms[f], (ptrdiff_t)ENTRIES * TERMS_SECTIONS, &scan->tabulated[f]));
  return 0;
}

int TermsScanCreate(const Stepper *run, TermsScan *scan)
{
  Method forced       = run->method;
  double size[FIELDS] = {0};
  Unseen unseen[TERMS_SECTIONS];

  if (!TabulationArrays(forced.terms[U]) && !TabulationArrays(forced.terms[RHO])) return 0;
  Try(Agree(run->domain->comm, Allocate(&run->method, scan)));
  scan->kernels  = KernelsFind(run->vector_unit);
  forced.forcing = (Forcing){.at = AsForcing, .context = scan};
  for (int k = 0; k < TERMS_SECTIONS; k++) {
    const Section section = {(double)k / TERMS_SECTIONS, (double)(k + 1) / TERMS_SECTIONS};
    Try(UnseenInForcing(run->domain->comm, &forced, 0, section, &unseen[k]));
    for (int f = 0; f < FIELDS; f++) size[f] = fmax(size[f], RangeTop(unseen[k].ranges.of[f]));
  }
  for (int k = 0; k < TERMS_SECTIONS; k++) {
    const bool is_rough = unseen[k].largest[U] > ROUGH * size[U] || unseen[k].largest[RHO] > ROUGH * size[RHO];
    if (is_rough) AddPlace(forced.grid, &unseen[k], scan);
  }
  return 0;
}

void TermsScanDestroy(TermsScan *scan)
{
  for (int f = 0; f < FIELDS; f++) TabulationDestroy(&scan->tabulated[f]);
  *scan = (TermsScan){0};
}

/* The state at each place. Differences of second order are good enough for the size of an error. */
static int ReadStates(const TermsScan *scan, Stepper *run, double states[][VARIABLES])
{
  enum { BEHIND, AT, AHEAD, STENCIL };
  const ptrdiff_t count = (ptrdiff_t)STENCIL * scan->places;
  const double    h     = run->model.h;
  const double    alpha = run->model.alpha;
  double          x[STENCIL * TERMS_SECTIONS];
  double          values[FIELDS * STENCIL * TERMS_SECTIONS] = {0};

  for (int k = 0; k < scan->places; k++)
    for (int j = 0; j < STENCIL; j++) x[STENCIL * k + j] = scan->x[k] + (j - AT) * h;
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

int TermsScanAdd(TermsScan *scan, Stepper *run, double duration, double crossing, double total[FIELDS], double *worst_x)
{
  double worst = 0;
  double states[TERMS_SECTIONS][VARIABLES];

  Try(ReadStates(scan, run, states));
  for (int f = 0; f < FIELDS; f++) {
    total[f] = 0;
    for (ptrdiff_t k = 0; k < scan->places; k++) {
      const double rate = scan->width[k][f] * ChangeFrom(scan, f, k, scan->end[k][f], states[k]);
      if (isfinite(rate)) scan->missed[k][f] += duration * rate;

      const double size = fmin(fabs(scan->missed[k][f]), scan->is_edge[k][f] ? crossing * fabs(rate) : INFINITY);
      total[f] += size;
      if (size > worst) *worst_x = scan->x[k];
      worst = fmax(worst, size);
    }
  }
  return 0;
}
