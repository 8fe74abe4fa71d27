#include "case/resolve.h"

#include "case/parameters.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Every rank holds all the bins of the histograms. */
enum { BINS_MOST = 100000 };

bool Divides(double part, double whole)
{
  const double times = whole / part;

  return times >= 0.5 && fabs(times - round(times)) <= 1e-13 * times;
}

int CaseRequire(const Case *c, KeyId id)
{
  static const char *const domain       = "give the ends of the periodic domain, as in -xmin -20 -xmax 20";
  const char *const        advice[KEYS] = {
             [KEY_xmin]  = domain,
             [KEY_xmax]  = domain,
             [KEY_t_end] = "give the final time, as in -t_end 10",
             [KEY_nx] = "give the number of grid points and the time step, as in -nx 400 -dt 0.01. Or give the largest error "
                               "that you accept, as in -accuracy 1e-4, and r2ch chooses both",
             [KEY_dt] = "give the time step, as in -dt 0.01. Or give the largest error that you accept, as in -accuracy 1e-4, "
                               "and r2ch chooses it"};

  Require(CaseValue(c, id)->present, FAULT_INPUT, "%s is required: %s", keys[id].name,
          advice[id] ? advice[id] : "see r2ch -help");
  return 0;
}

static const KeyId forcing_keys[FIELDS] = {KEY_forcing_u, KEY_forcing_rho};
static const KeyId terms_keys[FIELDS]   = {KEY_terms_u, KEY_terms_rho};

static int Force(void *context, double x, double t, double pair[FIELDS])
{
  Case *c = context;

  for (int f = 0; f < FIELDS; f++) {
    pair[f]         = 0;
    const int fault = c->forcing[f].formula ? FormulaEvaluate(c->forcing[f].formula, x, t, &pair[f]) : 0;
    if (fault) return CaseBlame(c, forcing_keys[f], fault);
  }
  return 0;
}

static int CompileSource(Case *c, KeyId id, FormulaKind kind, Source *source)
{
  if (source->formula || !CaseValue(c, id)->present) return 0;
  Try(FormulaCreate(CaseValue(c, id)->text, kind, &c->scope, &source->formula));
  return FormulaCompile(source->formula, true, &source->program);
}

static bool Varies(const Value *forcing)
{
  return forcing->present && FormulaMentions(forcing->text, "t");
}

/* The key `crests` takes three numbers for each stretch. */
static double RecordingBytes(const Case *c)
{
  return 3 * sizeof(double) * (double)CaseInteger(c, crests);
}

Method CaseMethod(Case *c)
{
  const Forcing forcing = {.at      = CaseHas(c, forcing_u) || CaseHas(c, forcing_rho) ? Force : NULL,
                           .context = c,
                           .steady  = !Varies(CaseValue(c, KEY_forcing_u)) && !Varies(CaseValue(c, KEY_forcing_rho)),
                           .program = {c->forcing[U].program, c->forcing[RHO].program}};

  return (Method){.coefficients    = CaseCoefficients(c),
                  .dissipation     = CaseDissipation(c),
                  .forcing         = forcing,
                  .terms           = {c->terms[U].program, c->terms[RHO].program},
                  .changed         = CaseChangedEquations(c),
                  .grid            = CaseGrid(c),
                  .dt              = CaseReal(c, dt),
                  .tolerance       = CaseReal(c, tol),
                  .order_x         = (int)CaseInteger(c, order_x),
                  .order_t         = (int)CaseInteger(c, order_t),
                  .scheme          = (Scheme)CaseInteger(c, scheme),
                  .solver          = (Solver)CaseInteger(c, solver),
                  .vector_unit     = CaseText(c, vector_unit),
                  .latency         = CaseReal(c, latency),
                  .recording_bytes = RecordingBytes(c),
                  .coarseness      = 1};
}

const StepperOps *CaseOps(const Case *c)
{
  return MethodOps(&(Method){.scheme = (Scheme)CaseInteger(c, scheme)});
}

static int ResolveScheme(Case *c)
{
  const StepperOps *ops = CaseOps(c);

  if (!CaseGiven(c, order_x) && !c->setting[KEY_order_x].is_chosen) CaseChoose(c, KEY_order_x, ops->default_orders.x);
  if (!CaseGiven(c, order_t) && !c->setting[KEY_order_t].is_chosen) CaseChoose(c, KEY_order_t, ops->default_orders.t);
  Require(ops->takes_corners || !CaseInteger(c, corners), FAULT_INPUT,
          "corners is for scheme characteristics; a grid has no use for it");
  const Method method = CaseMethod(c);
  Try(FaultAt(ops->check(&method), "scheme %s", CaseText(c, scheme)));
  return FaultAt(CaseCheckScheme(c), "scheme %s", CaseText(c, scheme));
}

int CaseResolveMethod(Case *c)
{
  Try(CaseBind(c));
  const Coefficients k = CaseCoefficients(c);

  Require(CoefficientsG(k) > 0, FAULT_INPUT,
          "1 - 2 omega kappa = %g must be positive, or the energy is no norm; lower omega or kappa", CoefficientsG(k));
  Require(CaseReal(c, viscosity) >= 0 && CaseReal(c, filter) >= 0, FAULT_INPUT,
          "%s must not be negative, or the shortest waves grow fastest",
          CaseReal(c, filter) < 0 ? "filter" : "viscosity");
  Require(!CaseGiven(c, u0) || !CaseGiven(c, m0), FAULT_INPUT, "give u0 or m0, not both");
  Require(CaseInteger(c, nonlinearity) >= 1 && CaseInteger(c, nonlinearity) <= NONLINEAR_TERMS, FAULT_INPUT,
          "nonlinearity takes one to three numbers: the factors of u u_x, u^2 u_x and u^3 u_x");
  for (int f = 0; f < FIELDS; f++) {
    Try(CompileSource(c, forcing_keys[f], FORMULA_OF_X_T, &c->forcing[f]));
    Try(CompileSource(c, terms_keys[f], FORMULA_OF_STATE, &c->terms[f]));
  }
  Try(ResolveScheme(c));
  Require(CaseReal(c, tol) < 1, FAULT_INPUT, "tol = %g would accept anything; use a value such as 1e-12",
          CaseReal(c, tol));
  Require(!CaseHas(c, accuracy) || CaseInteger(c, estimate), FAULT_INPUT,
          "accuracy is steered by the error estimate, so it needs estimate on");
  Require(!CaseGiven(c, max_nx) || CaseHas(c, accuracy), FAULT_INPUT,
          "max_nx limits what accuracy may choose, and accuracy is not given");
  for (KeyId id = KEY_initial_time; id <= KEY_initial_frame; id++)
    Require(!CaseIsGiven(c, id) || CaseHas(c, initial), FAULT_INPUT,
            "%s picks a frame of `initial`, which is not given", keys[id].name);
  Require(!CaseGiven(c, initial_time) || !CaseGiven(c, initial_frame), FAULT_INPUT,
          "give initial_time or initial_frame, not both");
  Require(!CaseGiven(c, plan_ranks) || CaseInteger(c, plan), FAULT_INPUT,
          "plan_ranks is for -plan, which is not given");
  return CaseHas(c, integrals) ? IntegrandsParse(CaseText(c, integrals), &c->integrands) : 0;
}

int CaseResolveDomain(Case *c)
{
  Try(CaseRequire(c, KEY_xmin));
  Try(CaseRequire(c, KEY_xmax));
  const double xmin   = CaseReal(c, xmin);
  const double xmax   = CaseReal(c, xmax);
  const double length = xmax - xmin;
  Require(length > 0 && isfinite(length), FAULT_INPUT, "xmax = %g must be greater than xmin = %g, by a finite length",
          xmax, xmin);
  c->scope.origin = xmin;
  c->scope.period = length;
  return 0;
}

Selection CaseSelection(const Case *c)
{
  enum { BOTH, U_ALONE, RHO_ALONE, NONE }; /* the choices of save_fields */
  const Grid    grid    = CaseGrid(c);
  const double  whole[] = {grid.xmin, grid.xmax};
  const double *range   = CaseInteger(c, save_range) ? CaseValue(c, KEY_save_range)->list : whole;
  const double  h       = GridSpacing(grid);
  const double  slack   = 1e-9 + 4 * DBL_EPSILON * fmax(-grid.xmin, grid.xmax) / h; /* a point on an end counts in */
  int64_t       first   = (int64_t)ceil(fmax((range[0] - grid.xmin) / h - slack, 0));
  int64_t       last    = (int64_t)fmin((range[1] - grid.xmin) / h + slack, (double)grid.nx - 1);
  const int64_t stride  = CaseInteger(c, save_stride);
  const int64_t fields  = CaseInteger(c, save_fields);

  /* The user cannot know a search's grids, so a range that falls between two points takes the nearer. */
  if (last < first && CaseHas(c, accuracy)) {
    first = GridWrap(grid, llround(((range[0] + range[1]) / 2 - grid.xmin) / h));
    last  = first;
  }
  return (Selection){.first  = first,
                     .stride = stride,
                     .count  = last < first || fields == NONE ? 0 : (last - first) / stride + 1,
                     .has    = {fields == BOTH || fields == U_ALONE, fields == BOTH || fields == RHO_ALONE},
                     .single = CaseInteger(c, save_precision)};
}

static int CheckFrames(const Case *c)
{
  const Value *range = CaseValue(c, KEY_save_range);

  Require(!range->integer || (range->integer == 2 && range->list[0] < range->list[1]), FAULT_INPUT,
          "save_range takes two positions, the lower one first");
  Require(CaseInteger(c, save_stride) > 0, FAULT_INPUT, "save_stride must be at least 1");
  const Selection saved = CaseSelection(c);
  Require(saved.count || !(saved.has[U] || saved.has[RHO]), FAULT_INPUT,
          "save_range holds no point of the grid; widen it, or use save_fields none");
  Require(CaseInteger(c, crests) <= CaseInteger(c, nx) || CaseHas(c, accuracy), FAULT_INPUT,
          "crests = %lld is more stretches than the grid has points", (long long)CaseInteger(c, crests));
  Require(CaseInteger(c, distributions) <= BINS_MOST, FAULT_INPUT,
          "distributions = %lld is too many bins: a histogram may have at most %d",
          (long long)CaseInteger(c, distributions), BINS_MOST);
  return 0;
}

/* For a key that lists positions. */
static int RequireInDomain(const Case *c, KeyId id)
{
  const Value *places = CaseValue(c, id);
  const Grid   grid   = CaseGrid(c);

  for (int64_t k = 0; k < places->integer; k++) {
    const double x = places->list[k];
    if (x < grid.xmin || x > grid.xmax)
      return CaseBlame(c, id, Fail(FAULT_INPUT, "%g is outside the domain [%g, %g]", x, grid.xmin, grid.xmax));
  }
  return 0;
}

int CaseResolveGrid(Case *c)
{

  Try(CaseResolveDomain(c));
  const double xmin   = CaseReal(c, xmin);
  const double xmax   = CaseReal(c, xmax);
  const double length = xmax - xmin;

  if (CaseGiven(c, h)) {
    const double h      = CaseReal(c, h);
    const double points = round(length / h);
    Require(points <= 0x1p53, FAULT_INPUT, "h = %g gives %g points, too many to count", h, points);
    Require(!CaseGiven(c, nx) || (double)CaseInteger(c, nx) == points, FAULT_INPUT,
            "nx = %lld and h = %g disagree, since h gives %.0f points; keep one", (long long)CaseInteger(c, nx), h,
            points);
    CaseDerive(c, KEY_nx, points);
    if (!Divides(h, length))
      BufferPrint(&c->notes, "h = %g does not divide the domain, so h = %.10g\n", h, length / points);
  }
  Try(CaseRequire(c, KEY_nx));
  const double h = GridSpacing(CaseGrid(c));
  Require(CaseInteger(c, nx) > 0, FAULT_INPUT, "the grid has no points; use a larger nx or a smaller h");
  Require(h > 1e-14 * fmax(fabs(xmin), fabs(xmax)) && h > 1e-12 && h < 1e12, FAULT_INPUT,
          "nx = %lld gives the spacing %g, which double precision cannot work with on this domain",
          (long long)CaseInteger(c, nx), h);
  const double cell = h / CaseReal(c, alpha);
  Require(cell > 1e-12 && cell < 1e12, FAULT_INPUT, "alpha = %g is too far from the spacing %g for double precision",
          CaseReal(c, alpha), h);
  CaseDerive(c, KEY_h, h);

  Try(RequireInDomain(c, KEY_probes));
  Try(RequireInDomain(c, KEY_corners));
  Try(RequireInDomain(c, KEY_save_range));
  Try(CheckFrames(c));
  for (int f = 0; f < FIELDS; f++)
    if (c->terms[f].formula) Try(CaseBlame(c, terms_keys[f], FormulaCheckWaves(c->terms[f].formula)));
  c->dt_first = CaseReal(c, dt);
  return CaseRequire(c, KEY_dt);
}

int64_t CaseSteps(const Case *c)
{
  return llround(CaseReal(c, t_end) / CaseReal(c, dt));
}

int CaseResolveTime(Case *c)
{
  Try(CaseRequire(c, KEY_t_end));
  Try(CaseRequire(c, KEY_dt));
  const double t_end = CaseReal(c, t_end);
  const double asked = CaseReal(c, dt);
  Require(t_end / asked <= 1e15, FAULT_INPUT, "t_end / dt = %g steps is past the limit of 1e15", t_end / asked);
  if (!Divides(asked, t_end)) {
    CaseDerive(c, KEY_dt, t_end / fmax(1, ceil(t_end / asked)));
    BufferPrint(&c->notes, "dt = %g does not divide t_end, so it shrinks to %.10g\n", asked, CaseReal(c, dt));
  }

  c->dt_first    = CaseReal(c, dt);
  c->dt_division = 1;

  const Value *times = CaseValue(c, KEY_save_at);
  int          late  = 0;
  for (int64_t k = 0; k < times->integer; k++) {
    if (times->list[k] < 0)
      return CaseBlame(c, KEY_save_at, Fail(FAULT_INPUT, "the time %g is negative", times->list[k]));
    late += times->list[k] > t_end + CaseReal(c, dt) / 2;
  }
  if (late) BufferPrint(&c->notes, "%d of the times in save_at are after t_end, and get no frame\n", late);
  if (!CaseGiven(c, save_every)) CaseDerive(c, KEY_save_every, times->integer ? t_end : t_end / 100);
  if (!CaseGiven(c, series_every))
    CaseDerive(c, KEY_series_every, CaseReal(c, dt) * fmax(1, round((double)CaseSteps(c) / 1000)));
  return 0;
}

void CaseDivideStep(Case *c, int64_t division)
{
  c->dt_division = division;
  CaseDerive(c, KEY_dt, c->dt_first / (double)division);
}

double CaseTimeOfStep(const Case *c, double step)
{
  return step / (double)c->dt_division * c->dt_first;
}

int CaseResolveOutput(Case *c)
{
  Require(!CaseInteger(c, resume) || !CaseInteger(c, overwrite), FAULT_INPUT,
          "-resume keeps the run and -overwrite replaces it; give one of them");
  if (CaseHas(c, output)) return 0;

  const char *name = c->file ? basename(c->file) : "run";
  const char *dot  = strrchr(name, '.');
  Buffer      path = {0};
  BufferPrint(&path, "output/%.*s", (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
  const int fault = CaseDeriveText(c, KEY_output, BufferText(&path));
  free(path.text);
  return fault;
}
