/* What an open system adds to the equations of system.h:
 *
 *   (I - D2) (u_t + K_u v) + N = forcing_u,         K_u = damping - viscosity D2 / alpha^2 + K_rho
 *   rho_t + D1(b v) + K_rho r = forcing_rho,        K_rho = (filter / h) (-delta^2 / 4)^(radius + 1)
 *
 * The filter's error is of order 2 radius + 1, just beyond the scheme's. */
#pragma once

#include "model/model.h"

void ModelAddLosses(Model *model, Dissipation dissipation);

/* The rate at which the loss damps the shortest wave. */
double LossTopRate(const Loss *loss);

static inline bool LossActs(const Loss *loss)
{
  return loss->radius || loss->centre != 0;
}

/* out += factor K f, for `count` doubles whose neighbours in x are `stride` doubles apart. */
SPECIALISED void LossAdd(const Loss *loss, double factor, ptrdiff_t stride, ptrdiff_t count, const double *restrict f,
                         double *restrict out)
{
  enum { CHUNK = 512 }; /* stays in the first cache */

  if (!LossActs(loss)) return;
  for (ptrdiff_t start = 0; start < count; start += CHUNK) {
    const ptrdiff_t end    = count - start < CHUNK ? count : start + CHUNK;
    const double    centre = factor * loss->centre;
    for (ptrdiff_t i = start; i < end; i++) out[i] += centre * f[i];
    for (ptrdiff_t k = 1; k <= loss->radius; k++) {
      const double weight = factor * loss->weight[k];
      for (ptrdiff_t i = start; i < end; i++)
        out[i] += weight * ((f[i + k * stride] - f[i]) + (f[i - k * stride] - f[i]));
    }
  }
}
