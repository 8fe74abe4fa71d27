#include "case/resolve.h"

#include "case/parameters.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool Divides(double part, double whole)
{
  const double times = whole / part;

  return times >= 0.5 && fabs(times - round(times)) <= 1e-13 * times;
}

int CaseRequire(const Case *c, KeyId id)
{
  Require(c->value[id].present, FAULT_INPUT, "%s is required: give it in a case file or as -%s VALUE (see r2ch -help)",
          keys[id].name, keys[id].name);
  return 0;
}

bool CaseIsOpenSystem(const Case *c)
{
  return CaseReal(c, damping) != 0 || CaseReal(c, viscosity) != 0 || CaseReal(c, filter) != 0 ||
         CaseHas(c, forcing_u) || CaseHas(c, forcing_rho);
}

static int Force(void *context, double x, double t, double pair[FIELDS])
{
  static const KeyId forcing_keys[FIELDS] = {KEY_forcing_u, KEY_forcing_rho};
  Case              *c                    = context;

  for (int f = 0; f < FIELDS; f++) {
    const Value *value = &c->value[forcing_keys[f]];
    pair[f]            = 0;
    if (!value->present) continue;
    if (!c->forcing[f]) Try(FormulaCreate(value->text, FORMULA_OF_X_T, &c->scope, &c->forcing[f]));
    const int fault = FormulaEvaluate(c->forcing[f], x, t, &pair[f]);
    if (fault) return CaseBlame(c, forcing_keys[f], fault);
  }
  return 0;
}

static bool Varies(const Value *forcing)
{
  return forcing->present && FormulaMentions(forcing->text, "t");
}

Method CaseMethod(Case *c)
{
  const Forcing forcing = {.at      = CaseHas(c, forcing_u) || CaseHas(c, forcing_rho) ? Force : NULL,
                           .context = c,
                           .steady  = !Varies(&c->value[KEY_forcing_u]) && !Varies(&c->value[KEY_forcing_rho]),
                           .of_rho  = CaseHas(c, forcing_rho)};

  return (Method){.coefficients = CaseCoefficients(c),
                  .dissipation  = CaseDissipation(c),
                  .forcing      = forcing,
                  .grid         = CaseGrid(c),
                  .dt           = CaseReal(c, dt),
                  .tolerance    = CaseReal(c, tol),
                  .order_x      = (int)CaseInteger(c, order_x),
                  .order_t      = (int)CaseInteger(c, order_t),
                  .scheme       = (Scheme)CaseInteger(c, scheme),
                  .solver       = (Solver)CaseInteger(c, solver),
                  .vector_unit  = CaseText(c, vector_unit),
                  .coarseness   = 1};
}

const StepperOps *CaseOps(const Case *c)
{
  return MethodOps(&(Method){.scheme = (Scheme)CaseInteger(c, scheme)});
}

static int ResolveScheme(Case *c)
{
  const StepperOps *ops = CaseOps(c);

  if (!CaseGiven(c, order_x) && !c->chosen[KEY_order_x])
    Try(CaseChoose(c, KEY_order_x, TextReal(ops->default_orders.x).text));
  if (!CaseGiven(c, order_t) && !c->chosen[KEY_order_t])
    Try(CaseChoose(c, KEY_order_t, TextReal(ops->default_orders.t).text));
  Require(!ops->on_grid || !CaseInteger(c, corners), FAULT_INPUT,
          "corners is for scheme characteristics; a grid has no use for it");
  const Method method = CaseMethod(c);
  return FaultAt(ops->check(&method), "scheme %s", CaseText(c, scheme));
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
  Try(ResolveScheme(c));
  Require(CaseReal(c, tol) < 1, FAULT_INPUT, "tol = %g would accept anything; use a value such as 1e-12",
          CaseReal(c, tol));
  Require(!CaseHas(c, accuracy) || CaseInteger(c, estimate), FAULT_INPUT,
          "accuracy is steered by the error estimate, so it needs estimate on");
  Require(!CaseGiven(c, max_nx) || CaseHas(c, accuracy), FAULT_INPUT,
          "max_nx limits what accuracy may choose, and accuracy is not given");
  for (KeyId id = KEY_initial_time; id <= KEY_initial_frame; id++)
    Require(!c->source[id] || CaseHas(c, initial), FAULT_INPUT, "%s picks a frame of `initial`, which is not given",
            keys[id].name);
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
  const double xmin = CaseReal(c, xmin), xmax = CaseReal(c, xmax), length = xmax - xmin;
  Require(length > 0 && isfinite(length), FAULT_INPUT, "xmax = %g must be greater than xmin = %g, by a finite length",
          xmax, xmin);
  c->scope.period = length;
  return 0;
}

Selection CaseSelection(const Case *c)
{
  const Grid    grid  = CaseGrid(c);
  const double *range = CaseInteger(c, save_range) ? c->value[KEY_save_range].list : (double[]){grid.xmin, grid.xmax};
  const double  h     = GridSpacing(grid),
               near   = 1e-9 + 4 * DBL_EPSILON * fmax(-grid.xmin, grid.xmax) / h; /* an end counts in */
  const int64_t first = (int64_t)ceil(fmax((range[0] - grid.xmin) / h - near, 0)), stride = CaseInteger(c, save_stride);
  const int64_t last   = (int64_t)fmin((range[1] - grid.xmin) / h + near, (double)grid.nx - 1),
                fields = CaseInteger(c, save_fields);
  enum { BOTH, U_ALONE, RHO_ALONE, NONE };

  return (Selection){.first  = first,
                     .stride = stride,
                     .count  = last < first || fields == NONE ? 0 : (last - first) / stride + 1,
                     .has    = {fields == BOTH || fields == U_ALONE, fields == BOTH || fields == RHO_ALONE},
                     .single = CaseInteger(c, save_precision)};
}

static int CheckFrames(const Case *c)
{
  const Value *range = &c->value[KEY_save_range];

  Require(!range->integer || (range->integer == 2 && range->list[0] < range->list[1]), FAULT_INPUT,
          "save_range takes two positions, the lower one first");
  Require(CaseInteger(c, save_stride) > 0, FAULT_INPUT, "save_stride must be at least 1");
  const Selection saved = CaseSelection(c);
  Require(saved.count || !(saved.has[U] || saved.has[RHO]), FAULT_INPUT,
          "save_range holds no point of the grid; widen it, or use save_fields none");
  Require(CaseInteger(c, crests) <= CaseInteger(c, nx) || CaseHas(c, accuracy), FAULT_INPUT,
          "crests = %lld is more stretches than the grid has points", (long long)CaseInteger(c, crests));
  return 0;
}

int CaseResolveGrid(Case *c)
{
  static const KeyId places[] = {KEY_probes, KEY_corners, KEY_save_range};

  Try(CaseResolveDomain(c));
  const double xmin = CaseReal(c, xmin), xmax = CaseReal(c, xmax), length = xmax - xmin;

  if (CaseGiven(c, h)) {
    const double h = CaseReal(c, h), points = round(length / h);
    Require(points <= 0x1p53, FAULT_INPUT, "h = %g gives %g points, too many to count", h, points);
    Require(!CaseGiven(c, nx) || (double)CaseInteger(c, nx) == points, FAULT_INPUT,
            "nx = %lld and h = %g disagree, since h gives %.0f points; keep one", (long long)CaseInteger(c, nx), h,
            points);
    CaseDeriveInteger(c, KEY_nx, (int64_t)points);
    if (!Divides(h, length))
      BufferPrint(&c->notes, "h = %g does not divide the domain, so h = %.10g\n", h, length / points);
  }
  Try(CaseRequire(c, KEY_nx));
  const double h = GridSpacing(CaseGrid(c));
  Require(CaseInteger(c, nx) > 0, FAULT_INPUT, "the grid has no points; use a larger nx or a smaller h");
  Require(h > 1e-14 * fmax(fabs(xmin), fabs(xmax)) && h > 1e-12 && h < 1e12, FAULT_INPUT,
          "nx = %lld gives the spacing %g, which double precision cannot work with on this domain",
          (long long)CaseInteger(c, nx), h);
  CaseDeriveReal(c, KEY_h, h);

  for (const KeyId *id = places; id < places + COUNT(places); id++)
    for (const double *x = c->value[*id].list; x && x < c->value[*id].list + c->value[*id].integer; x++)
      if (*x < xmin || *x > xmax)
        return CaseBlame(c, *id, Fail(FAULT_INPUT, "%g is outside the domain [%g, %g]", *x, xmin, xmax));
  Try(CheckFrames(c));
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
  const double t_end = CaseReal(c, t_end), asked = CaseReal(c, dt);
  Require(t_end / asked <= 1e15, FAULT_INPUT, "t_end / dt = %g steps is past the limit of 1e15", t_end / asked);
  if (!Divides(asked, t_end)) {
    CaseDeriveReal(c, KEY_dt, t_end / fmax(1, ceil(t_end / asked)));
    BufferPrint(&c->notes, "dt = %g does not divide t_end, so it shrinks to %.10g\n", asked, CaseReal(c, dt));
  }

  const Value *times = &c->value[KEY_save_at];
  int          late  = 0;
  for (int64_t k = 0; k < times->integer; k++) {
    if (times->list[k] < 0)
      return CaseBlame(c, KEY_save_at, Fail(FAULT_INPUT, "the time %g is negative", times->list[k]));
    late += times->list[k] > t_end + CaseReal(c, dt) / 2;
  }
  if (late) BufferPrint(&c->notes, "%d of the times in save_at are after t_end, and get no frame\n", late);
  if (!CaseGiven(c, save_every)) CaseDeriveReal(c, KEY_save_every, times->integer ? t_end : t_end / 100);
  if (!CaseGiven(c, series_every))
    CaseDeriveReal(c, KEY_series_every, CaseReal(c, dt) * fmax(1, round((double)CaseSteps(c) / 1000)));
  return 0;
}

int CaseResolveOutput(Case *c)
{
  Require(!CaseInteger(c, resume) || !CaseInteger(c, overwrite), FAULT_INPUT,
          "-resume keeps the run and -overwrite replaces it; give one of them");
  if (CaseHas(c, output)) return 0;

  const char *name = c->file ? basename(c->file) : "run", *dot = strrchr(name, '.');
  Buffer      path = {0};
  BufferPrint(&path, "output/%.*s", (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
  const int fault = ValueParse(&keys[KEY_output], BufferText(&path), NULL, &c->value[KEY_output]);
  free(path.text);
  return fault;
}
