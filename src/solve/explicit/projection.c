#include "solve/explicit/projection.h"

#include <math.h>

/* Waves below this share of the state's size are scaled only in part. Their error in the energy is below rounding, and
 * the rounding in the sums must not be put into them. */
static const double FAINT = 1e-4;

/* Newton's method doubles the digits of a factor that starts within 1e-3. */
enum { NEWTON_STEPS = 3 };

Targets TargetsOf(const Model *m, Keeping keeping, Targets about, Moments moments)
{
  const double moved_m      = keeping == KEEPS_BUDGET ? 0 : moments.first[U];
  const double moved_rho    = moments.first[RHO];
  const double variance_rho = moments.second[RHO] - moved_rho * moved_rho;

  return (Targets){.mean         = {about.mean[U] + moved_m, about.mean[RHO] + moved_rho},
                   .variance_rho = variance_rho,
                   .energy       = moments.second[U] - moved_m * moved_m + m->g * variance_rho};
}

/* The waves are scaled by a factor whose square is 1 + e. The mean of m then lies `offset + per_e * e` above its
 * target, and the mean of rho adds `raised` to the energy. */
typedef struct {
  double offset, per_e, raised;
} Means;

/* In a closed system the mean of m moves by the d that keeps the momentum:
 *   d + omega (1 + e) variance_rho = omega target variance_rho
 * An open system's means have moved as they should, and stay. */
static Means MeansAfter(const Model *m, Keeping keeping, Moments moments, const Targets *now, const Targets *targets)
{
  if (keeping == KEEPS_INVARIANTS)
    return (Means){.offset = m->omega * (targets->variance_rho - now->variance_rho),
                   .per_e  = -m->omega * now->variance_rho};
  return (Means){.offset = keeping == KEEPS_BUDGET ? 0 : moments.first[U],
                 .raised = m->g * moments.first[RHO] * moments.first[RHO]};
}

/* Solves (1 + e) energy + d (2 mean + d) + raised = target energy for e, by Newton's method. The term `faint` holds e
 * back where the waves are too low to take the correction. */
static double SolveForEnergy(double energy, const Targets *targets, Means means, double size)
{
  const double mean  = targets->mean[U];
  const double faint = FAINT * FAINT * size * size + means.raised;
  double       e     = 0;

  if (faint == 0) return 0;
  for (int k = 0; k < NEWTON_STEPS; k++) {
    const double d      = means.offset + means.per_e * e;
    const double excess = energy - targets->energy + e * (energy + faint) + d * (2 * mean + d) + means.raised;
    const double slope  = energy + faint + 2 * means.per_e * (mean + d);
    e -= excess / slope;
  }
  return e;
}

Correction Project(const Model *m, Keeping keeping, double size, Moments moments, Targets *targets)
{
  const Targets now        = TargetsOf(m, keeping, *targets, moments);
  const Means   means      = MeansAfter(m, keeping, moments, &now, targets);
  const double  e          = SolveForEnergy(now.energy, targets, means, size);
  Correction    correction = {.growth = e / (1 + sqrt(1 + e)), /* sqrt(1 + e) - 1, without cancellation */
                              .centre = {now.mean[U], now.mean[RHO]}};

  if (keeping == KEEPS_INVARIANTS) {
    correction.shift[U]   = means.offset + means.per_e * e - moments.first[U];
    correction.shift[RHO] = -moments.first[RHO];
  } else {
    *targets = now;
    targets->energy *= 1 + e;
  }
  return correction;
}
