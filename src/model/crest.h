/* A crest of u, between the points of a grid, and its speed from the equations. A crest keeps u_x = 0, so its speed is
 * -u_xt / u_xx. In the names of system.h, with the source S = P - alpha^2 (T_xx + forcing_x), that is
 *
 *   drift - ((P - G S) / alpha^2 + viscosity u_xxx) / u_xx
 *
 * A corner moves with the drift. */
#pragma once

#include "model/system.h"

/* The points to each side of the highest one that these functions read. */
enum { CREST_REACH = 8 };

typedef struct {
  double offset, height;                      /* from the highest point, in cells */
  double second_difference, third_difference; /* u_xx h^2, which is infinite at a corner; and u_xxx h^3 */
  double doubt;                               /* the share by which `second_difference` may be off */
} Crest;

/* *u is above u[-1], and not below u[1]. */
Crest CrestAt(const double *u);

/* `smoothed` is G S; it and rho point at the same place as u did. NaN if the grid does not resolve the speed. */
double CrestSpeed(const Model *model, double viscosity, Crest crest, const double *rho, const double *smoothed);
