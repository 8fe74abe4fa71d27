/* A crest of u, between the points of a grid, and its speed from the equations. Solved for u_t, the first is
 *
 *   u_t = -(sigma u - mu) u_x + G(T - F_x) - damping u + viscosity u_xx,      G = (1 - d^2/dx^2)^-1
 *   F = (mu - kappa) u + (3 - sigma) u^2 / 2 + sigma u_x^2 / 2 + (g / 2 - omega u) rho^2,   T = omega rho^2 u_x +
 * forcing
 *
 * A crest keeps u_x = 0, so its speed is -u_xt / u_xx = sigma u - mu - (F - G(F - T_x) + viscosity u_xxx) / u_xx.
 * A corner moves at sigma u - mu. */
#pragma once

#include "model/model.h"

/* The points to each side of the highest one that these functions read. */
enum { CREST_REACH = 8 };

typedef struct {
  double offset, height; /* from the highest point, in cells */
  double bend, twist;    /* u_xx h^2, which is infinite at a corner; and u_xxx h^3 */
  double doubt;          /* the share by which `bend` may be off */
} Crest;

static inline double CrestFlux(const Model *m, double u, double ux, double rho)
{
  return (m->mu - m->kappa + (3 - m->sigma) * u / 2) * u + m->sigma * ux * ux / 2 +
         (m->g / 2 - m->omega * u) * rho * rho;
}

/* *u is above u[-1], and not below u[1]. */
Crest CrestAt(const double *u);

/* `smoothed` is G(F - T_x); it and rho point at the same place as u did. NaN if the grid does not resolve the speed. */
double CrestSpeed(const Model *model, double viscosity, Crest crest, const double *rho, const double *smoothed);
