#include "initial/formulas.h"

#include "formula/formula.h"
#include "math/gauss.h"
#include "math/legendre.h"

#include <math.h>

/* e^-REACH is below rounding. */
static const double REACH = 40;

/* Gauss's rule follows the exponential to rounding on slices of a cell that are at most this long. */
static const double FINEST = 0.05;

/* So many of those take a fraction of a second, or little more than a few to a cell do. */
static const double SLICES_IN_ALL = 1 << 20;
static const double SLICES_A_CELL = 4;

/* Otherwise the domain has about this many wider slices, and each cell at least one. */
static const double WIDE_SLICES = 1 << 17;

/* The integral of e^(y - width) m(y) / 2 over a slice 0 < y < width is the sum of weight m(node). */
typedef struct {
  int    slices; /* in a cell */
  int    nodes;
  double node[NODES], weight[NODES];
} SliceRule;

static SliceRule GaussRule(double cell, double slices)
{
  const Gauss gauss = GaussCreate(2 * MAX_STAGES, cell / slices);
  SliceRule   rule  = {.slices = (int)slices, .nodes = MAX_STAGES};

  for (int j = 0; j < MAX_STAGES; j++) {
    rule.node[j]   = gauss.node[j];
    rule.weight[j] = gauss.quadrature[j] * exp(gauss.node[j] - cell / slices) / 2;
  }
  return rule;
}

/* Product integration: m is taken for the polynomial through its values at the nodes, and that is integrated against
 * the exponential. So a slice has to resolve m alone, however short alpha is. */
static SliceRule ProductRule(double cell, double slices)
{
  const Legendre *legendre = LegendreRule();
  const double    width    = cell / slices;
  const double    felt     = fmin(width, REACH);
  const int       parts    = (int)ceil(felt);
  SliceRule       rule     = {.slices = (int)slices, .nodes = NODES};

  for (int j = 0; j < NODES; j++) rule.node[j] = width * (1 + legendre->node[j]) / 2;
  for (int part = 0; part < parts; part++) {
    for (int n = 0; n < NODES; n++) {
      const double        distance = felt * (part + (1 + legendre->node[n]) / 2) / parts; /* from the slice's end */
      const double        weight   = felt / parts * legendre->weight[n] / 2 * exp(-distance) / 2;
      const LegendreBasis basis    = LegendreAt(1 - 2 * distance / width);
      for (int j = 0; j < NODES; j++) rule.weight[j] += weight * LegendreDot(legendre->coefficient[j], basis.value);
    }
  }
  return rule;
}

static SliceRule ChooseRule(Grid grid)
{
  const double cell   = GridSpacing(grid);
  const double slices = ceil(cell / FINEST * (1 - 1e-12));

  if (slices <= fmax(SLICES_A_CELL, SLICES_IN_ALL / (double)grid.nx)) return GaussRule(cell, slices);
  return ProductRule(cell, ceil(WIDE_SLICES / (double)grid.nx));
}

KeyId FormulaKeyOf(const Case *c, int field)
{
  if (field == RHO) return KEY_rho0;
  return CaseHas(c, m0) ? KEY_m0 : KEY_u0;
}

/* Adds the integral of e^-|x - y| m(y) / 2 over the y on one side of each point; `way` is 1 for their left. Lengths are
 * in units of alpha here. */
static int AddSide(Formula *m, double alpha, Piece piece, int way)
{
  const Grid      grid  = {piece.grid.xmin / alpha, piece.grid.xmax / alpha, piece.grid.nx};
  const double    h     = GridSpacing(grid);
  const SliceRule rule  = ChooseRule(grid);
  const double    decay = exp(-h / rule.slices);
  const int64_t   lead  = (int64_t)fmin(ceil(REACH / h), (double)grid.nx);
  const int64_t   start = way > 0 ? 0 : piece.count - 1;
  double          sum   = 0;
  double          value;

  for (int64_t k = -lead; k < piece.count; k++) {
    if (!k && lead == grid.nx) sum /= -expm1(grid.xmin - grid.xmax); /* all the earlier laps */
    if (k >= 0) piece.state[FIELDS * (start + way * k) + U] += sum;
    const double from = GridPoint(grid, GridWrap(grid, piece.first + start + way * k - (way < 0))) + (way < 0) * h;
    for (int slice = 0; slice < rule.slices; slice++) {
      sum *= decay;
      for (int j = 0; j < rule.nodes; j++) {
        Try(FormulaEvaluate(m, alpha * (from + way * (slice * h / rule.slices + rule.node[j])), 0, &value));
        sum += rule.weight[j] * value;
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
