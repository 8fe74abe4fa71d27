#include "model/model.h"

#include <math.h>

/* D1's symbol has its maximum between half the shortest wave's wavenumber and the whole. */
static double TopWavenumber(const Model *m)
{
  enum { SAMPLES = 64 };
  double top = 0;

  for (int n = SAMPLES / 2; n < SAMPLES; n++) {
    double symbol = 0;
    for (int k = 1; k <= m->radius; k++) symbol += 2 * m->d1[k] * sin(M_PI * k * n / SAMPLES);
    top = fmax(top, symbol);
  }
  return top;
}

Model ModelCreate(Coefficients c, double h, int order)
{
#define COPY(name, ...) .name = c.name,
  Model m                     = {EQUATION_TABLE(COPY, SKIP_ROW)};

  m.mu   = c.mu / (c.alpha * c.alpha);
  m.g    = CoefficientsG(c);
  m.h    = h;
  m.cell = h / c.alpha;
  for (int p = 1; p <= NONLINEAR_TERMS; p++) m.carry[p - 1] = 2 * c.nonlinearity[p - 1] / ((p + 1) * (p + 2));

  /* With p the radius, w_k = (-1)^(k+1) p!^2 / ((p-k)! (p+k)!) gives d1 = w_k / (k h) and d2 = 2 w_k / (k cell)^2. */
  double w = -1;
  m.radius = order / 2;
  for (int k = 1; k <= m.radius; k++) {
    w *= -(double)(m.radius - k + 1) / (m.radius + k);
    m.d1[k] = w / (k * h);
    m.d2[k] = 2 * w / (k * m.cell * k * m.cell);
  }
  m.top_wavenumber = TopWavenumber(&m);
  return m;
}

Stencils ModelStencils(const Model *m)
{
  Stencils stencils = {{0}, {0}};
  double  *d1       = stencils.d1 + MAX_RADIUS;
  double  *d2       = stencils.d2 + MAX_RADIUS;

  for (int k = 1; k <= m->radius; k++) {
    d1[k]  = m->d1[k];
    d1[-k] = -m->d1[k];
    d2[k]  = m->d2[k];
    d2[-k] = m->d2[k];
    d2[0] -= 2 * m->d2[k];
  }
  return stencils;
}

bool CoefficientsAssumed(Coefficients c)
{
  return c.sigma > 0 && c.omega >= 0 && c.omega < 0.25;
}

/* The proof is in units of alpha. */
bool CoefficientsProved(Coefficients c, double length, double wave_energy)
{
  length /= c.alpha;
  wave_energy /= c.alpha;
  const double largest_u = sqrt((1 + sqrt(1 + 4 * length * length)) / length * wave_energy);

  return CoefficientsAssumed(c) && (c.omega == 0 || largest_u <= 1 / (2 * c.omega) - c.kappa);
}
