#include "model/system.h"

void SystemRates(const Model *m, const double *u, const double *u_xx, const double *rho, double rates[FIELDS])
{
  enum { CENTRE = MAX_RADIUS, POINTS = 2 * MAX_RADIUS + 1 };
  const int radius            = m->radius;
  double    flux[POINTS]      = {0};
  double    head[POINTS]      = {0};
  double    mass_flux[POINTS] = {0};

  for (int k = -radius; k <= radius; k++) {
    flux[CENTRE + k]      = SystemFlux(m, SystemCarrier(m, u[k], u_xx[k]), u[k], u_xx[k]);
    head[CENTRE + k]      = SystemHead(m, u[k], rho[k], rho[k]);
    mass_flux[CENTRE + k] = rho[k] * u[k];
  }
  const double carried = SystemCarrier(m, *u, *u_xx) * D1(m, radius, u, 1);
  rates[U]             = -(carried + D1(m, radius, flux + CENTRE, 1) + *rho * D1(m, radius, head + CENTRE, 1));
  rates[RHO]           = -D1(m, radius, mass_flux + CENTRE, 1);
}

SPECIALISED void Differentiate(const Model *m, int radius, Form form, bool varies, Stage stage, Derivatives out)
{
  const Stencils stencils  = ModelStencils(m);
  const double  *d1        = stencils.d1 + MAX_RADIUS;
  const double  *d2        = stencils.d2 + MAX_RADIUS;
  double        *n_by_v    = out[U][U] + MAX_REACH;
  double        *n_by_r    = out[U][RHO] + MAX_REACH;
  double        *mass_by_v = out[RHO][U] + MAX_REACH;
  double        *mass_by_r = out[RHO][RHO] + MAX_REACH;
  const double   slope     = D1(m, radius, stage.v, 1);
  const double   carrier   = SystemCarrier(m, stage.a[0], D2(m, radius, stage.a, 1));

  for (int k = -radius; k <= radius; k++) {
    const double bend     = D2(m, radius, stage.a + k, 1);
    const double moving_v = varies ? stage.v[k] : 0;
    const double own      = k == 0;
    double       of_bend; /* the factor of D2 v at the point k */

    /* The carrier and the flux. */
    if (form == FORM_ADVECTIVE) {
      n_by_v[k] += d1[k] * SystemFactorOfSlope(m, carrier, stage.v[0]) + (3 * own - 2 * m->sigma * d2[k]) * slope;
      n_by_v[0] -= m->sigma * d1[k] * bend;
      of_bend = SystemFactorOfThird(m, stage.v[0]);
    } else {
      n_by_v[k] += d1[k] * (carrier + stage.a[k] - m->sigma * bend - m->kappa + moving_v);
      if (varies) n_by_v[k] += (own - m->sigma * d2[k]) * slope;
      of_bend = SystemFactorOfThird(m, moving_v);
    }
    for (int l = -radius; l <= radius; l++) n_by_v[k + l] += of_bend * d1[k] * d2[l];

    /* The head. */
    n_by_v[k] -= 2 * m->omega * stage.b[0] * d1[k] * stage.b[k];
    n_by_r[k] += stage.b[0] * d1[k] * (m->g - 2 * m->omega * moving_v);
    if (varies) n_by_r[0] += d1[k] * (m->g - 2 * m->omega * stage.v[k]) * stage.r[k];

    /* The flux of mass. */
    mass_by_v[k] += d1[k] * stage.b[k];
    mass_by_r[k] += d1[k] * moving_v;
  }
}

void SystemDifferentiate(const Model *m, Form form, bool varies, Stage stage, Derivatives out)
{
  WITH_RADIUS(m->radius, Differentiate(m, RADIUS, form, varies, stage, out))
}

/* Long waves move on top of the flow with c^2 + kappa c = g rho^2. */
double SystemWaveSpeed(Coefficients coefficients, Ranges ranges)
{
  const double kappa = coefficients.kappa;
  const double depth = RangeTop(ranges.of[RHO]);
  const double root  = sqrt(kappa * kappa + 4 * CoefficientsG(coefficients) * depth * depth);

  return RangeTop(ranges.of[U]) + (fabs(kappa) + root) / 2;
}

/* The shortest waves of u move with the drift, and those of rho with u. */
double SystemRateOfFlow(const Model *m, Ranges ranges)
{
  const double *u     = ranges.of[U];
  const double  drift = fmax(fabs(SystemDrift(m, u[0])), fabs(SystemDrift(m, u[1])));

  return fmax(drift, RangeTop(u)) * m->top_wavenumber;
}

/* Dispersion bounds the frequency near the wavenumber 1, unless the grid is too coarse to have that. */
double SystemRateOfWaves(const Model *m, Ranges ranges)
{
  const double rho   = RangeTop(ranges.of[RHO]);
  const double speed = sqrt(m->g) * rho + fabs(m->kappa) / 2 + fabs(m->omega) * rho * rho;

  return speed * fmin(1, 1 / m->h);
}

Invariants SystemInvariants(const Model *m, InvariantSums sums)
{
  const double rho_squared = sums.points + (2 * sums.eta + sums.eta_squared);

  return (Invariants){.energy      = m->h * (sums.u_times_m + m->g * rho_squared) / 2,
                      .momentum    = m->h * (sums.u + m->omega * rho_squared),
                      .mass        = m->h * (sums.points + sums.eta),
                      .wave_energy = m->h * (sums.u_times_m + m->g * sums.eta_squared) / 2};
}
