#include "model/losses.h"

#include <math.h>

/* f_{i+k} - 2 f_i + f_{i-k} is the sum of (k - |j|) delta^2 f_{i+j} over |j| < k. */
static void FactorOutSecondDifference(Loss *loss)
{
  for (int j = 0; j < loss->radius; j++) {
    loss->of_second_difference[j] = 0;
    for (int k = loss->radius; k > j; k--) loss->of_second_difference[j] -= (k - j) * loss->weight[k];
  }
}

void ModelAddLosses(Model *m, Dissipation dissipation)
{
  Loss *u   = &m->loss[U];
  Loss *rho = &m->loss[RHO];

  if (dissipation.filter > 0) {
    /* (-delta^2 / 4)^p has the weights (-1)^k C(2p, p + k) / 4^p. */
    const int p   = m->radius + 1;
    rho->radius   = p;
    double weight = (p % 2 ? -1 : 1) * ldexp(dissipation.filter / m->h, -2 * p);
    for (int k = p; k >= 1; k--) {
      rho->weight[k] = weight;
      weight *= -(double)(p + k) / (p - k + 1);
    }
  }
  *u        = *rho;
  u->centre = dissipation.damping;
  if (dissipation.viscosity > 0 && !u->radius) u->radius = m->radius;
  for (int k = 1; k <= m->radius; k++) u->weight[k] -= dissipation.viscosity / (m->alpha * m->alpha) * m->d2[k];
  FactorOutSecondDifference(u);
  FactorOutSecondDifference(rho);
}

double LossTopRate(const Loss *loss)
{
  double rate = fabs(loss->centre);

  for (int k = 1; k <= loss->radius; k += 2) rate -= 4 * loss->weight[k];
  return rate;
}
