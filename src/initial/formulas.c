#include "initial/formulas.h"

#include "formula/formula.h"
#include "math/gauss.h"

#include <math.h>

/* e^-REACH is below rounding. */
static const double REACH = 40;

/* The quadrature cuts a cell into slices that are at most this long. */
static const double FINEST = 0.05;

KeyId FormulaKeyOf(const Case *c, int field)
{
  if (field == RHO) return KEY_rho0;
  return CaseHas(c, m0) ? KEY_m0 : KEY_u0;
}

/* Adds the integral of e^-|x - y| m(y) / 2 over the y on one side of each point; `way` is 1 for their left. Lengths are
 * in units of alpha here. */
static int AddSide(Formula *m, double alpha, Piece piece, int way)
{
  const Grid    grid   = {piece.grid.xmin / alpha, piece.grid.xmax / alpha, piece.grid.nx};
  const double  h      = GridSpacing(grid);
  const double  slices = fmin(ceil(h / FINEST * (1 - 1e-12)), 1e4);
  const double  decay  = exp(-h / slices);
  const int64_t lead   = (int64_t)fmin(ceil(REACH / h), (double)grid.nx);
  const int64_t start  = way > 0 ? 0 : piece.count - 1;
  const Gauss   rule   = GaussCreate(2 * MAX_STAGES, h / slices);
  double        sum    = 0;
  double        weight[MAX_STAGES];
  double        value;

  for (int j = 0; j < MAX_STAGES; j++) weight[j] = rule.quadrature[j] * exp(rule.node[j] - h / slices) / 2;
  for (int64_t k = -lead; k < piece.count; k++) {
    if (!k && lead == grid.nx) sum /= -expm1(grid.xmin - grid.xmax); /* all the earlier laps */
    if (k >= 0) piece.state[FIELDS * (start + way * k) + U] += sum;
    const double from = GridPoint(grid, GridWrap(grid, piece.first + start + way * k - (way < 0))) + (way < 0) * h;
    for (int slice = 0; slice < (int)slices; slice++) {
      sum *= decay;
      for (int j = 0; j < MAX_STAGES; j++) {
        Try(FormulaEvaluate(m, alpha * (from + way * (slice * h / slices + rule.node[j])), 0, &value));
        sum += weight[j] * value;
      }
    }
  }
  return 0;
}

static int Fill(Formula *formula, double alpha, KeyId id, int field, Piece piece)
{
  for (int64_t i = 0; i < piece.count; i++) {
    double *value = &piece.state[FIELDS * i + field];
    *value        = 0;
    if (id != KEY_m0)
      Try(FormulaEvaluate(formula, GridPoint(piece.grid, GridWrap(piece.grid, piece.first + i)), 0, value));
  }
  if (id != KEY_m0) return 0;
  Try(AddSide(formula, alpha, piece, 1));
  return AddSide(formula, alpha, piece, -1);
}

int FormulaFill(const Case *c, int field, Piece piece)
{
  const KeyId id = FormulaKeyOf(c, field);
  Formula    *formula;
  int         fault = FormulaCreate(CaseValue(c, id)->text, FORMULA_OF_X, &c->scope, &formula);

  if (!fault) fault = Fill(formula, CaseReal(c, alpha), id, field, piece);
  FormulaDestroy(&formula);
  return CaseBlame(c, id, fault);
}

void FormulaCheckWaves(const Case *c, bool without_rho, Buffer *warnings)
{
  static const struct {
    const char *soliton, *solitary_u, *solitary_rho, *arguments;
  } kinds[] = {{"soliton", "solitary_u", "solitary_rho", "x, c"},
               {"soliton_train", "solitary_train_u", "solitary_train_rho", "x, ..."}};

  for (int k = 0; k < COUNT(kinds); k++) {
    const bool has_solitary = FormulaMentions(CaseText(c, u0), kinds[k].solitary_u);
    if (without_rho && has_solitary)
      BufferPrint(warnings, "%s is not a solitary wave where rho = 0, and will change its shape; use %s(%s)\n",
                  kinds[k].solitary_u, kinds[k].soliton, kinds[k].arguments);
    if (!without_rho && FormulaMentions(CaseText(c, u0), kinds[k].soliton))
      BufferPrint(warnings, "%s is a solitary wave only where rho = 0; give -rho0 0, or use %s with %s\n",
                  kinds[k].soliton, kinds[k].solitary_u, kinds[k].solitary_rho);
    if (!without_rho && has_solitary && !CaseGiven(c, rho0) && !CaseHas(c, initial))
      BufferPrint(warnings, "%s is a solitary wave only with rho0 = %s(%s), and rho0 is not given\n",
                  kinds[k].solitary_u, kinds[k].solitary_rho, kinds[k].arguments);
  }
}
