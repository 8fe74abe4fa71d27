/* The system that r2ch solves, stated once. Here u_xx stands for alpha^2 u_xx and mu for mu / alpha^2, as in a Model.
 * With m = u - u_xx and g = 1 - 2 omega kappa it is
 *
 *   m_t + N = 0,            N = carrier u_x + flux_x + rho head_x + powers
 *   rho_t + (rho u)_x = 0
 *
 *   carrier = c1 u / 3 - sigma u_xx
 *   flux    = (carrier - kappa) u + mu u_xx
 *   head    = g rho - 2 omega rho u
 *   powers  = (c2 u^2 + c3 u^3) u_x = sum_j weight_j(u) (u^j)_x,   j = 1 ... 4
 *
 * For c1 = 3 and no powers, that is the rotation-two-component Camassa-Holm system,
 *
 *   u_t - u_xxt - kappa u_x + 3 u u_x = sigma (2 u_x u_xx + u u_xxx) - mu u_xxx - g rho rho_x + 2 omega rho (rho u)_x
 *
 * Written in these terms it keeps its invariants for any skew difference in place of d/dx. What follows from the terms
 * is in this file and system.c: their derivatives, the bound on their rates, and the invariants. losses.h has what an
 * open system adds.
 *
 * equations.h puts the terms on a grid. The loops in solve/kernels are vectorised copies, which tests compare with
 * these. */
#pragma once

#include "model/model.h"

#include <math.h>

/* ---- The terms at a point ---- */

SPECIALISED double SystemCarrier(const Model *m, double u, double u_xx)
{
  return m->carry[0] * u - m->sigma * u_xx;
}

SPECIALISED double SystemFlux(const Model *m, double carrier, double u, double u_xx)
{
  return (carrier - m->kappa) * u + m->mu * u_xx;
}

/* `depth` is rho too, but a linearised scheme takes it from a known level. */
SPECIALISED double SystemHead(const Model *m, double u, double rho, double depth)
{
  return m->g * rho - 2 * m->omega * u * depth;
}

enum { POWERS = NONLINEAR_TERMS + 1 };

/* weight[j - 1] is weight_j, from u^p u_x = 2 / ((p + 1) (p + 2)) sum_j u^(p + 1 - j) (u^j)_x for j = 1 ... p + 1. */
SPECIALISED void SystemPowerWeights(const Model *m, double u, double weight[POWERS])
{
  weight[3] = m->carry[2];
  weight[2] = m->carry[1] + u * weight[3];
  weight[1] = u * weight[2];
  weight[0] = u * weight[1];
}

/* The powers at *u, whose neighbours are `stride` doubles apart. */
SPECIALISED double SystemPowers(const Model *m, int radius, const double *u, ptrdiff_t stride)
{
  double w[POWERS];
  double sum = 0;

  SystemPowerWeights(m, *u, w);
#pragma GCC unroll 8
  for (int k = 1; k <= radius; k++) {
    const double ahead  = u[k * stride];
    const double behind = u[-k * stride];
    sum += m->d1[k] * (ahead * (w[0] + ahead * (w[1] + ahead * (w[2] + ahead * w[3]))) -
                       behind * (w[0] + behind * (w[1] + behind * (w[2] + behind * w[3]))));
  }
  return sum;
}

/* c1 u + c2 u^2 + c3 u^3 */
static inline double SystemNonlinearSpeed(const Model *m, double u)
{
  return u * (3 * m->carry[0] + u * (6 * m->carry[1] + u * 10 * m->carry[2]));
}

/* The Crank-Nicolson scheme differences the expanded form, N = A u_x + B u_xxx + rho head_x. These are A and B, for 3 u
 * u_x. */
SPECIALISED double SystemFactorOfSlope(const Model *m, double carrier, double u)
{
  return u + 2 * carrier - m->kappa;
}

SPECIALISED double SystemFactorOfThird(const Model *m, double u)
{
  return m->mu - m->sigma * u;
}

/* m_t and rho_t at the point that u, u_xx and rho point at, by the model's differences. */
void SystemRates(const Model *m, const double *u, const double *u_xx, const double *rho, double rates[FIELDS]);

/* ---- The same, solved for u_t ----
 *
 *   u_t = -drift u_x - G (P - T)_x,   G = (1 - alpha^2 d^2/dx^2)^-1,   T_x = omega rho^2 u_x */

/* The speed of a corner, and of the shortest waves. */
static inline double SystemDrift(const Model *m, double u)
{
  return m->sigma * u - m->mu;
}

/* P */
static inline double SystemPressure(const Model *m, double u, double u_x, double rho)
{
  const double of_nonlinearity = u * u * (1.5 * m->carry[0] + u * (2 * m->carry[1] + u * 2.5 * m->carry[2]));
  const double slope           = m->alpha * u_x;

  return (m->mu - m->kappa) * u + of_nonlinearity + m->sigma * (slope * slope - u * u) / 2 +
         (m->g / 2 - m->omega * u) * rho * rho;
}

/* alpha^2 T_xx */
static inline double SystemTurning(const Model *m, double u_x, double u_xx, double rho, double rho_x)
{
  return m->omega * rho * (2 * m->alpha * m->alpha * rho_x * u_x + rho * u_xx);
}

/* ---- Derivatives of the terms on a grid, for Newton's method ---- */

/* How N is differenced: see equations.h. */
typedef enum { FORM_CONSERVATIVE, FORM_FROZEN, FORM_ADVECTIVE } Form;

/* (v, r) are u and rho at a stage of a step. (a, b) are the same, or known values where the form is frozen. All are
 * plain arrays with 2 radius ghost points on each side. */
typedef struct {
  const double *v, *r, *a, *b;
} Stage;

/* The furthest point that an equation reads, with the filter. */
enum { MAX_REACH = 2 * MAX_RADIUS + 1, MAX_COLUMNS = 2 * MAX_REACH + 1 };

/* [equation][field][MAX_REACH + k] is the derivative by the field, k points to the right. */
typedef double Derivatives[FIELDS][FIELDS][MAX_COLUMNS];

/* Adds those of N and of D1(b v), at offset 0 of the stage. With `varies`, (a, b) move with (v, r). */
void SystemDifferentiate(const Model *m, Form form, bool varies, Stage stage, Derivatives out);

/* ---- How fast a state within some ranges can change ---- */

/* The speed of the fastest long wave. */
double SystemWaveSpeed(Coefficients coefficients, Ranges ranges);

/* Bounds on the rates: that of the flow, which carries the grid's shortest waves, and that of the waves themselves. */
double SystemRateOfFlow(const Model *m, Ranges ranges);
double SystemRateOfWaves(const Model *m, Ranges ranges);

/* Waves of many lengths, as the model's differences and losses see them. */
enum { SAMPLED_WAVES = 32 };
typedef struct {
  double wavenumber[SAMPLED_WAVES]; /* D1's factor */
  double smoothing[SAMPLED_WAVES];  /* G's */
  double decay[SAMPLED_WAVES];      /* the losses' */
} Spectrum;

Spectrum SystemSpectrum(const Model *m);

/* A sharp one for all the terms: the largest eigenvalue of the system with frozen coefficients, over those waves and
 * the ends of the ranges. */
double SystemTopRate(const Model *m, const Spectrum *spectrum, Ranges ranges);

/* ---- The invariants ----
 *
 *   energy = [(u, m) + g (rho, rho)] / 2,   momentum = (u, 1) + omega (rho, rho),   mass = (rho, 1) */

typedef struct {
  double energy, momentum, mass;
  double wave_energy; /* the energy with rho - 1 for rho; or all of it, where there is no rho */
} Invariants;

/* Sums over the grid. They are of eta = rho - 1, since on a large domain the background would swamp the waves. */
typedef struct {
  double u_times_m, u, eta_squared, eta, points;
} InvariantSums;

Invariants SystemInvariants(const Model *m, InvariantSums sums);

/* u m = u^2 - u D2 u, summed by parts into squared differences. */
SPECIALISED double SystemKinetic(const Model *m, int radius, const double *u)
{
  double sum = *u * *u;
#pragma GCC unroll 8
  for (int k = 1; k <= radius; k++) sum += m->d2[k] * (u[k] - *u) * (u[k] - *u);
  return sum;
}

/* The energy budget: by how much the energy, less what forcing and losses have added, has left its first value. */
static inline double SystemBudgetGap(double energy, double added, double first_energy)
{
  return fabs(energy - added - first_energy);
}
