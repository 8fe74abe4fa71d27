/* Polynomials on -1 <= s <= 1, held by their values at the Gauss-Legendre nodes. */
#pragma once

enum { NODES = 10 };

typedef struct {
  double node[NODES], weight[NODES];
  double running[NODES][NODES];     /* [m][n]: the weight of value m in the integral from -1 to node n */
  double coefficient[NODES][NODES]; /* [m][k]: its weight in the coefficient of P_k */
} Legendre;

const Legendre *LegendreRule(void);

/* out_n = sum_m matrix[m][n] values_m */
static inline void LegendreApply(const double matrix[NODES][NODES], const double values[NODES],
                                 double out[restrict NODES])
{
  double sum[NODES] = {0};

  for (int m = 0; m < NODES; m++)
    for (int n = 0; n < NODES; n++) sum[n] += matrix[m][n] * values[m];
  for (int n = 0; n < NODES; n++) out[n] = sum[n];
}

static inline double LegendreDot(const double a[NODES], const double b[NODES])
{
  double sum = 0;

  for (int n = 0; n < NODES; n++) sum += a[n] * b[n];
  return sum;
}

/* Each P_k at s, and its integral from -1. Their products with coefficients give a polynomial's. */
typedef struct {
  double value[NODES], integral[NODES];
} LegendreBasis;

LegendreBasis LegendreAt(double s);

/* The coefficients of a polynomial's derivative. */
void LegendreDifferentiate(const double coefficients[NODES], double derivative[NODES]);

/* The basis at the s where the integral of a polynomial that is not negative reaches `level`. */
LegendreBasis LegendreWhere(const double coefficients[NODES], double level);
