#include "solve/characteristics/panel.h"

#include <math.h>

/* On a longer panel, a polynomial would not hold the exponentials of flow.h to rounding. */
static const double LONGEST = 1;

static double Larger(double a, double b)
{
  return a > b ? a : b;
}

Panel PanelScaled(const Panel *panel, double factor)
{
  const double factors[QUANTITIES] = {
      [VELOCITY] = factor, [JACOBIAN] = 1, [SHEAR] = factor, [ENERGY] = factor * factor, [MASS] = factor};
  Panel scaled;

  for (int k = 0; k < QUANTITIES; k++)
    for (int n = 0; n < NODES; n++) scaled.at[k][n] = factors[k] * panel->at[k][n];
  return scaled;
}

Expansion PanelExpand(const Panel *panel)
{
  Expansion expansion;

  for (int k = 0; k < QUANTITIES; k++) LegendreApply(LegendreRule()->coefficient, panel->at[k], expansion.of[k]);
  /* The mean of the running integral of w is w_0 - w_1 / 3. */
  expansion.left_u = expansion.of[VELOCITY][0] - (expansion.of[SHEAR][0] - expansion.of[SHEAR][1] / 3);
  return expansion;
}

double ExpansionAt(const Expansion *expansion, const LegendreBasis *basis, double *rho)
{
  if (rho)
    *rho = PanelRho(LegendreDot(expansion->of[MASS], basis->value), LegendreDot(expansion->of[JACOBIAN], basis->value));
  return expansion->left_u + LegendreDot(expansion->of[SHEAR], basis->integral);
}

double PanelMagnification(const Panel *panel)
{
  const double length = fabs(PanelTotal(panel, JACOBIAN));

  return fmin(fmax(fabs(PanelTotal(panel, MASS)) / (length * length + 1e-300) / 10, 1), 100);
}

double PanelTail(const Panel *panel)
{
  const Legendre *rule = LegendreRule();
  double          tail = 0;

  for (int k = JACOBIAN; k < QUANTITIES; k++) {
    double last[2] = {0};
    double size    = 0;
    for (int m = 0; m < NODES; m++) {
      for (int j = 0; j < 2; j++) last[j] += rule->coefficient[m][NODES - 2 + j] * panel->at[k][m];
      size = Larger(size, fabs(panel->at[k][m]));
    }
    tail = Larger(tail, fabs(last[0]) + fabs(last[1]) - 1e-14 * size); /* less rounding */
  }
  return tail * PanelMagnification(panel);
}

bool PanelNeedsSplit(const Panel *panel, double tolerance)
{
  return PanelTotal(panel, JACOBIAN) > LONGEST || PanelTail(panel) > tolerance;
}

/* Sets node n from another panel, where the new label runs `factor` times as far. */
static void SetNode(Panel *panel, int n, const Expansion *from, const LegendreBasis *basis, double factor)
{
  panel->at[VELOCITY][n] = ExpansionAt(from, basis, 0);
  for (int k = JACOBIAN; k < QUANTITIES; k++) panel->at[k][n] = factor * LegendreDot(from->of[k], basis->value);
}

void PanelSplit(const Panel *panel, Panel halves[2])
{
  const Expansion whole = PanelExpand(panel);

  for (int half = 0; half < 2; half++)
    for (int n = 0; n < NODES; n++) {
      const LegendreBasis basis = LegendreAt((LegendreRule()->node[n] + 2 * half - 1) / 2);
      SetNode(&halves[half], n, &whole, &basis, 0.5);
    }
}

/* The two labels have nothing in common, so the new one measures length and energy together: q + e is even along it.
 * That depends on the solution alone, and is smooth through breaking. */
static Panel Join(const Panel *left, const Panel *right)
{
  const Expansion sides[2] = {PanelExpand(left), PanelExpand(right)};
  double          measure[2][NODES];
  Panel           joined;

  for (int side = 0; side < 2; side++)
    for (int k = 0; k < NODES; k++) measure[side][k] = sides[side].of[JACOBIAN][k] + sides[side].of[ENERGY][k];
  const double half = measure[0][0] + measure[1][0];
  for (int n = 0; n < NODES; n++) {
    const double        level = half * (1 + LegendreRule()->node[n]);
    const int           side  = level > 2 * measure[0][0];
    const LegendreBasis basis = LegendreWhere(measure[side], level - side * 2 * measure[0][0]);
    SetNode(&joined, n, &sides[side], &basis, half / LegendreDot(measure[side], basis.value));
  }
  return joined;
}

/* Takes the two highest degrees out of a density. */
static void Smooth(double values[NODES])
{
  const Legendre *rule = LegendreRule();
  double          coefficients[NODES];

  LegendreApply(rule->coefficient, values, coefficients);
  for (int k = NODES - 2; k < NODES; k++)
    for (int n = 0; n < NODES; n++)
      values[n] -= coefficients[k] * rule->coefficient[n][k] / ((k + 0.5) * rule->weight[n]);
}

/* Errors of the tolerance's size do not shrink with a panel. Left alone, they would break, and be shed as tiny waves
 * that each need panels. So the smaller the two are, the more of a tail is taken for such noise, and removed. */
bool PanelMerge(Panel *left, const Panel *right, double tolerance)
{
  const double lengths[2] = {PanelTotal(left, JACOBIAN), PanelTotal(right, JACOBIAN)};
  const double sizes[2]   = {lengths[0] + PanelTotal(left, ENERGY), lengths[1] + PanelTotal(right, ENERGY)};
  const bool   shrunk     = fmin(sizes[0], sizes[1]) < 1e4 * tolerance;
  const double allowed    = tolerance * fmin(fmax(0.3 / (sizes[0] + sizes[1]), shrunk ? 1 : 0.25), 30);
  const double may_lose   = shrunk ? tolerance / 10 : allowed / 30;

  if (lengths[0] + lengths[1] > 0.9 * LONGEST) return false;
  Panel        joined = Join(left, right);
  const double tail   = PanelTail(&joined);
  if (!(tail <= allowed)) return false;
  /* A corner that lies beyond the outermost node shows only in the totals. They are then kept exactly. */
  for (int k = JACOBIAN; k < QUANTITIES; k++) {
    const double total = PanelTotal(left, k) + PanelTotal(right, k);
    const double lost  = total - PanelTotal(&joined, k);
    if (!(fabs(lost) <= may_lose + 1e-15 * fabs(total))) return false;
    for (int n = 0; n < NODES; n++) joined.at[k][n] += lost / 2;
    if (allowed > tolerance && tail > tolerance / 4) Smooth(joined.at[k]);
  }
  *left = joined;
  return true;
}

/* With d = (q - e) / 2 kept, q + e = 2 sqrt(d^2 + w^2 + g r^2). The smaller of the two comes from their product. */
void PanelProject(Panel *panel, double g)
{
  double *q = panel->at[JACOBIAN];
  double *e = panel->at[ENERGY];

  for (int n = 0; n < NODES; n++) {
    const double w       = panel->at[SHEAR][n];
    const double r       = panel->at[MASS][n];
    const double product = w * w + g * r * r;
    const double d       = (q[n] - e[n]) / 2;
    const double larger  = sqrt(d * d + product) + fabs(d);
    const double smaller = larger > 0 ? product / larger : 0;
    q[n]                 = d > 0 ? larger : smaller;
    e[n]                 = d > 0 ? smaller : larger;
  }
}
