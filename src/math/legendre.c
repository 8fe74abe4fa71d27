#include "math/legendre.h"

#include <math.h>

/* (k + 1) P_{k+1} = (2k + 1) s P_k - k P_{k-1} */
static void Polynomials(double s, double p[NODES + 1])
{
  p[0] = 1;
  p[1] = s;
#pragma GCC unroll 10
  for (int k = 1; k < NODES; k++) p[k + 1] = (2.0 * k + 1) / (k + 1) * s * p[k] - (double)k / (k + 1) * p[k - 1];
}

LegendreBasis LegendreAt(double s)
{
  LegendreBasis basis = {{1}, {s + 1}};
  double        p[NODES + 1];

  Polynomials(s, p);
#pragma GCC unroll 10
  for (int k = 1; k < NODES; k++) {
    basis.value[k]    = p[k];
    basis.integral[k] = (p[k + 1] - p[k - 1]) * (1.0 / (2 * k + 1));
  }
  return basis;
}

/* Newton's method, with bisection where the polynomial is near zero. */
LegendreBasis LegendreWhere(const double coefficients[NODES], double level)
{
  double low  = -1;
  double high = 1;
  double s    = fmin(fmax(level / coefficients[0] - 1, -1), 1);

  for (int round = 0;; round++) {
    const LegendreBasis basis  = LegendreAt(s);
    const double        excess = LegendreDot(coefficients, basis.integral) - level;
    if (fabs(excess) <= 2e-15 * coefficients[0] || high - low < 1e-15 || round == 80) return basis;
    if (excess > 0) high = s;
    else low = s;
    s -= excess / LegendreDot(coefficients, basis.value);
    if (!(low < s && s < high)) s = (low + high) / 2;
  }
}

/* P'_k is the sum of (2 j + 1) P_j over j = k - 1, k - 3, ... */
void LegendreDifferentiate(const double coefficients[NODES], double derivative[NODES])
{
  for (int j = 0; j < NODES; j++) {
    derivative[j] = 0;
    for (int k = j + 1; k < NODES; k += 2) derivative[j] += (2 * j + 1) * coefficients[k];
  }
}

const Legendre *LegendreRule(void)
{
  static Legendre rule;
  double          p[NODES + 1];

  if (rule.weight[0] > 0) return &rule;
  for (int m = 0; m < NODES; m++) {
    double s     = -cos(M_PI * (m + 0.75) / (NODES + 0.5));
    double slope = 1;
    for (int round = 0; round < 8; round++) {
      Polynomials(s, p);
      slope = NODES * (p[NODES - 1] - s * p[NODES]) / (1 - s * s);
      s -= p[NODES] / slope;
    }
    rule.node[m]   = s;
    rule.weight[m] = 2 / ((1 - s * s) * slope * slope);
    for (int k = 0; k < NODES; k++) rule.coefficient[m][k] = (k + 0.5) * rule.weight[m] * p[k];
  }
  for (int m = 0; m < NODES; m++)
    for (int n = 0; n < NODES; n++)
      rule.running[m][n] = LegendreDot(rule.coefficient[m], LegendreAt(rule.node[n]).integral);
  return &rule;
}
