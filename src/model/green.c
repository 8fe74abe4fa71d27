#include "model/green.h"

#include <math.h>

/* In z = S - 2 + 1/S, with S the shift, h^2 (I - D2) is the polynomial h^2 - z + z^2/12 - z^3/90 + z^4/560 - ..., cut
 * at the degree `radius`. Throughout this file, h is in units of alpha. */
static const double symbol[MAX_RADIUS + 1] = {0, -1, 1.0 / 12, -1.0 / 90, 1.0 / 560, -1.0 / 3150, 1.0 / 16632};

static double complex Symbol(const Model *m, double complex z)
{
  double complex sum = 0;

  for (int k = m->radius; k >= 1; k--) sum = (sum + symbol[k]) * z;
  return sum + m->cell * m->cell;
}

/* The symbol's derivative at z[k], if z holds its roots. */
static double complex Slope(const Model *m, const double complex z[], int k)
{
  double complex product = symbol[m->radius];

  for (int j = 0; j < m->radius; j++)
    if (j != k) product *= z[k] - z[j];
  return product;
}

/* Durand and Kerner's iteration finds all the roots at once. */
static void FindRoots(const Model *m, double complex z[])
{
  enum { SWEEPS = 200 };

  long double complex spiral = 1; /* the first guesses; the extra digits make them the same with any compiler */

  for (int k = 0; k < m->radius; k++) {
    z[k] = (4 + m->cell) * (double complex)spiral;
    spiral *= 0.4 + 0.9 * I;
  }
  for (int sweep = 0; sweep < SWEEPS; sweep++)
    for (int k = 0; k < m->radius; k++) z[k] -= Symbol(m, z[k]) / Slope(m, z, k);
}

static bool IsReal(double complex z)
{
  return fabs(cimag(z)) <= 1e-12 * cabs(z);
}

static bool HasNearTwin(const Model *m, const double complex z[], int k)
{
  for (int j = 0; j < m->radius; j++)
    if (j != k && cabs(z[k] - z[j]) < 1e-2 * cabs(z[k])) return true;
  return false;
}

/* root + 1/root = 2 + z_k, and 1/(z_k - z) = sum_j root^|j| S^j / (1/root - root). Written with the rounded root as
 * below, the mode's total is exactly its share of the mean, -h^2 / (z_k Slope), which keeps the momentum. */
static void AddMode(const Model *m, const double complex z[], int k, Green *green)
{
  const bool           real = IsReal(z[k]);
  const double complex zk   = real ? creal(z[k]) : z[k];
  const double complex root = 1 / (1 + zk / 2 + csqrt(zk) * csqrt(1 + zk / 4));
  const double complex mean = -m->cell * m->cell / (zk * Slope(m, z, k));

  green->root[green->modes]   = root;
  green->weight[green->modes] = (real ? creal(mean) : 2 * mean) * (1 - root) / (1 + root);
  green->modes++;
  green->real += real;
}

bool GreenCreate(const Model *m, Green *green)
{
  double complex z[MAX_RADIUS];

  *green = (Green){0};
  FindRoots(m, z);
  for (int k = 0; k < m->radius; k++)
    if (HasNearTwin(m, z, k)) return false;
  for (int k = 0; k < m->radius; k++)
    if (IsReal(z[k])) AddMode(m, z, k, green);
  for (int k = 0; k < m->radius; k++)
    if (!IsReal(z[k]) && cimag(z[k]) > 0) AddMode(m, z, k, green);
  const int pairs = green->modes - green->real;
  return green->real + 2 * pairs == m->radius;
}

double GreenReach(const Green *green, int k)
{
  return ceil(-40 / log(cabs(green->root[k])));
}

/* With s = -delta^2 = 4 sin^2(theta / 2), the exact factor h^2 / (h^2 + theta^2) has one pole for |s| < 4. The
 * trapezoid rule for e^-|x| / 2 has the same pole, so what it leaves is analytic there. Past COARSE there is no such
 * pole, and the mode would only cancel against the stencil. */
static const double COARSE = 2;

static double complex Remainder(double h, double complex s)
{
  const double complex theta = 2 * casin(csqrt(s) / 2);

  return h * h / (h * h + theta * theta) - (h < COARSE ? h * sinh(h) / (s + 4 * sinh(h / 2) * sinh(h / 2)) : 0);
}

/* The stencil is the remainder's Taylor polynomial in s, whose coefficients are means round the circle |s| = 2. */
Inverse InverseCreate(const Model *m)
{
  enum { NODES = 64 }; /* the means are off by 2^-NODES */
  const double root = exp(-fmin(m->cell, COARSE));
  Inverse      g    = {.green = {.real = 1, .modes = 1, .root = {root}}};

  for (int p = 0; p < m->radius; p++) {
    double term = 0;
    for (int j = 0; j < NODES; j++) {
      const double complex s = 2 * cexp(2 * M_PI * I * (j + 0.5) / NODES);
      term += creal(Remainder(m->cell, s) / cpow(s, p)) / NODES;
    }
    /* The mode takes what the constant term leaves of G 1 = 1. s^p has the weights (-1)^k C(2p, p + k). */
    if (!p) g.green.weight[0] = (1 - term) * (1 - root) / (1 + root);
    double weight = p % 2 ? -term : term;
    for (int k = p; k >= 0; k--) {
      g.local[k] += weight;
      weight *= -(double)(p + k) / (p - k + 1);
    }
  }
  return g;
}

double InverseSymbol(const Inverse *g, double theta)
{
  const double r   = creal(g->green.root[0]);
  const double s   = 4 * sin(theta / 2) * sin(theta / 2);
  double       sum = creal(g->green.weight[0]) * (1 - r * r) / ((1 - r) * (1 - r) + r * s) + g->local[0];

  for (int k = 1; k < MAX_RADIUS; k++) sum += 2 * g->local[k] * cos(k * theta);
  return sum;
}
