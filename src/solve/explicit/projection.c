#include "solve/explicit/projection.h"

#include <math.h>

/* Waves below this share of the state's size are scaled only in part. Their error in the energy is below rounding, and
 * the rounding in the sums must not be put into them. */
static const double FAINT = 1e-4;

/* Newton's method doubles the digits of a factor that starts within 1e-3. */
enum { NEWTON_STEPS = 3 };

Targets TargetsOf(const Model *m, Keeping keeping, Targets about, Moments s)
{
  const double moved = keeping == KEEPS_BUDGET ? 0 : s.first[U], of_rho = s.second[RHO] - s.first[RHO] * s.first[RHO];

  return (Targets){
      {about.mean[U] + moved, about.mean[RHO] + s.first[RHO]}, of_rho, s.second[U] - moved * moved + m->g * of_rho};
}

/* With the factor's square 1 + e, and the mean of m moved by d:
 *   momentum   d + omega (1 + e) variance_rho = omega target variance_rho
 *   energy     (1 + e) energy + d (2 mean + d) = target energy
 * An open system's means have moved as they should, and stay. */
Correction Project(const Model *m, Keeping keeping, double size, Moments s, Targets *targets)
{
  const bool    closed = keeping == KEEPS_INVARIANTS;
  const Targets now    = TargetsOf(m, keeping, *targets, s);
  const double  mean = targets->mean[U], raised = closed ? 0 : m->g * s.first[RHO] * s.first[RHO];
  const double  faint = FAINT * FAINT * size * size + raised, d_by_e = closed ? -m->omega * now.variance_rho : 0;
  const double  d_first = closed                    ? m->omega * (targets->variance_rho - now.variance_rho)
                          : keeping == KEEPS_BUDGET ? 0
                                                    : s.first[U];
  double        e       = 0;

  for (int k = 0; k < NEWTON_STEPS && faint != 0; k++) {
    const double d = d_first + d_by_e * e;
    e -= (now.energy - targets->energy + e * (now.energy + faint) + d * (2 * mean + d) + raised) /
         (now.energy + faint + 2 * d_by_e * (mean + d));
  }
  Correction correction = {.growth = e / (1 + sqrt(1 + e)), .centre = {now.mean[U], now.mean[RHO]}};
  if (closed) correction.shift[U] = d_first + d_by_e * e - s.first[U], correction.shift[RHO] = -s.first[RHO];
  else *targets = now, targets->energy *= 1 + e;
  return correction;
}
