#include "model/model.h"

#include <math.h>

static double TopWavenumber(const Model *m)
{
  double top = 0;

  for (int n = 32; n < 64; n++) {
    double symbol = 0;
    for (int k = 1; k <= m->radius; k++) symbol += 2 * m->d1[k] * sin(M_PI * k * n / 64);
    top = fmax(top, symbol);
  }
  return top;
}

Model ModelCreate(Coefficients c, double h, int order)
{
  Model m = {.kappa = c.kappa, .sigma = c.sigma, .mu = c.mu, .omega = c.omega, .g = CoefficientsG(c), .h = h};

  /* With p the radius, w_k = (-1)^(k+1) p!^2 / ((p-k)! (p+k)!) gives d1 = w_k / (k h) and d2 = 2 w_k / (k h)^2. */
  double w = -1;
  m.radius = order / 2;
  for (int k = 1; k <= m.radius; k++) {
    w *= -(double)(m.radius - k + 1) / (m.radius + k);
    m.d1[k] = w / (k * h);
    m.d2[k] = 2 * w / (k * h * k * h);
  }
  m.top_wavenumber = TopWavenumber(&m);
  return m;
}

bool CoefficientsAssumed(Coefficients c)
{
  return c.sigma > 0 && c.omega >= 0 && c.omega < 0.25;
}

bool CoefficientsProved(Coefficients c, double length, double wave_energy)
{
  const double largest_u = sqrt((1 + sqrt(1 + 4 * length * length)) / length * wave_energy);

  return CoefficientsAssumed(c) && (c.omega == 0 || largest_u <= 1 / (2 * c.omega) - c.kappa);
}
