/* Exact smooth solitary waves u = phi(x - c t), rho = c / (c - phi). For c > 0, with q = sqrt(kappa^2 + 4 G),
 * G = 1 - 2 omega (kappa + c), A = c + (kappa - q) / 2 and B = A + q:
 *
 *   phi'^2 = phi^2 (A - phi) (B - phi) / ((c - phi) (c + mu - sigma phi))
 *
 * Negating u, x, kappa, mu and omega gives the waves with c < 0.
 * The soliton, for rho = 0, has with any nonlinearity
 *
 *   phi'^2 = phi^2 (c + kappa - c1 phi / 3 - c2 phi^2 / 6 - c3 phi^3 / 10) / (c + mu - sigma phi)
 *
 * and its crest A is the root of that cubic which is nearest 0. Here x is in units of alpha, and mu is over alpha^2. */
#pragma once

#include "model/model.h"

enum { SOLITARY_PANELS = 192, SOLITARY_NODES = 16 };

/* phi = A sech^2(s), with s(xi) a Chebyshev series on each panel and linear beyond the last. */
typedef struct {
  double speed, sign, crest;
  bool   without_rho;            /* whether rho is 0 */
  double b, c, c_plus_mu, sigma; /* of the wave that runs right */
  double rest[3];                /* a soliton's cubic over A - phi, by powers of phi */
  double alpha;
  int    panels;
  double edge[SOLITARY_PANELS + 1], last_s, series[SOLITARY_PANELS][SOLITARY_NODES];
} Solitary;

bool SolitaryExists(Coefficients coefficients, bool without_rho, double speed);

/* False if no smooth wave has this speed. */
bool SolitaryCreate(Coefficients coefficients, bool without_rho, double speed, Solitary *wave);

/* At a distance xi from the crest. */
double SolitaryU(const Solitary *wave, double xi);
double SolitaryRho(const Solitary *wave, double xi);

/* The distance beyond which the wave is below rounding. */
double SolitaryReach(const Solitary *wave);

/* The intervals of speeds that have a wave, in rising order; returns how many, at most `most`. */
int SolitarySpeeds(Coefficients coefficients, bool without_rho, int most, double intervals[][2]);
