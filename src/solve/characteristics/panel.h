/* A panel is an interval of fluid, with a label -1 <= s <= 1 of its own. With y the position, it holds at its nodes
 *
 *   U = u(y),   q = y_s,   w = U_s,   e = (w^2 + g r^2) / q,   r = rho q
 *
 * which stay smooth where u has a corner on an edge, or breaks. Positions are the running integral of q. Nothing here
 * is collective. */
#pragma once

#include "math/legendre.h"

#include <stdbool.h>

/* All but the last change with time, and all but the first are densities. */
enum { VELOCITY, JACOBIAN, SHEAR, ENERGY, MASS, QUANTITIES, MOVING = MASS };

typedef struct {
  double at[QUANTITIES][NODES];
} Panel;

enum { PANEL_DOUBLES = QUANTITIES * NODES };

/* The integral of a density. */
static inline double PanelTotal(const Panel *panel, int quantity)
{
  return LegendreDot(LegendreRule()->weight, panel->at[quantity]);
}

static inline double PanelRho(double r, double q)
{
  return r == 0 ? 0 : r / q;
}

/* The panel with u and rho times this factor. */
Panel PanelScaled(const Panel *panel, double factor);

/* The same panel as Legendre coefficients, with u at its left edge. */
typedef struct {
  double of[QUANTITIES][NODES], left_u;
} Expansion;

Expansion PanelExpand(const Panel *panel);

/* u, and rho if it is wanted. */
double ExpansionAt(const Expansion *expansion, const LegendreBasis *basis, double *rho);

/* The factor by which rho = r / q magnifies the errors of a short panel. */
double PanelMagnification(const Panel *panel);

/* The last two coefficients of the densities: about ten times the error that they cause in u. */
double PanelTail(const Panel *panel);

/* Whether the panel is too long for the exponentials on it, or its tail is above the tolerance. */
bool PanelNeedsSplit(const Panel *panel, double tolerance);
void PanelSplit(const Panel *panel, Panel halves[2]);

/* Replaces `left` by one panel for both, if that is well within the tolerance. */
bool PanelMerge(Panel *left, const Panel *right, double tolerance);

/* Moves q and e to the nearest values with q e = w^2 + g r^2. */
void PanelProject(Panel *panel, double g);
