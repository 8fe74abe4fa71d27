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
  const double pushed  = *rho * D1(m, radius, head + CENTRE, 1);
  rates[U]             = -(carried + D1(m, radius, flux + CENTRE, 1) + pushed + SystemPowers(m, radius, u, 1));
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
    const double a_xx     = D2(m, radius, stage.a + k, 1);
    const double moving_v = varies ? stage.v[k] : 0;
    const double own      = k == 0;
    double       of_v_xx; /* the factor of D2 v at the point k */

    /* The carrier and the flux. */
    if (form == FORM_ADVECTIVE) {
      n_by_v[k] += d1[k] * SystemFactorOfSlope(m, carrier, stage.v[0]) + (3 * own - 2 * m->sigma * d2[k]) * slope;
      n_by_v[0] -= m->sigma * d1[k] * a_xx;
      of_v_xx = SystemFactorOfThird(m, stage.v[0]);
    } else {
      n_by_v[k] += d1[k] * (carrier + SystemCarrier(m, stage.a[k], a_xx) - m->kappa + m->carry[0] * moving_v);
      if (varies) n_by_v[k] += SystemCarrier(m, own, d2[k]) * slope;
      of_v_xx = SystemFactorOfThird(m, moving_v);
    }
    for (int l = -radius; l <= radius; l++) n_by_v[k + l] += of_v_xx * d1[k] * d2[l];

    /* The head. */
    n_by_v[k] -= 2 * m->omega * stage.b[0] * d1[k] * stage.b[k];
    n_by_r[k] += stage.b[0] * d1[k] * (m->g - 2 * m->omega * moving_v);
    if (varies) n_by_r[0] += d1[k] * (m->g - 2 * m->omega * stage.v[k]) * stage.r[k];

    /* The flux of mass. */
    mass_by_v[k] += d1[k] * stage.b[k];
    mass_by_r[k] += d1[k] * moving_v;
  }
}

static void DifferentiatePowers(const Model *m, const double *v, double *n_by_v)
{
  const Stencils stencils = ModelStencils(m);
  const double   u        = *v;
  double         w[POWERS];

  SystemPowerWeights(m, u, w);
  const double w_by_u[POWERS - 1] = {2 * w[1] + u * u * w[3], w[2] + u * w[3], w[3]};
  for (int k = -m->radius; k <= m->radius; k++) {
    const double d1 = stencils.d1[MAX_RADIUS + k];
    n_by_v[k] += d1 * (w[0] + v[k] * (2 * w[1] + v[k] * (3 * w[2] + v[k] * 4 * w[3])));
    n_by_v[0] += d1 * v[k] * (w_by_u[0] + v[k] * (w_by_u[1] + v[k] * w_by_u[2]));
  }
}

void SystemDifferentiate(const Model *m, Form form, bool varies, Stage stage, Derivatives out)
{
  WITH_RADIUS(m->radius, Differentiate(m, RADIUS, form, varies, stage, out))
  if (ModelHasPowers(m)) DifferentiatePowers(m, stage.v, out[U][U] + MAX_REACH);
}

/* Long waves move on top of the flow with c^2 + kappa c = g rho^2. */
double SystemWaveSpeed(Coefficients coefficients, Ranges ranges)
{
  const double kappa = coefficients.kappa;
  const double depth = RangeTop(ranges.of[RHO]);
  const double root  = sqrt(kappa * kappa + 4 * CoefficientsG(coefficients) * depth * depth);

  const double  u = RangeTop(ranges.of[U]);
  const double *c = coefficients.nonlinearity;

  /* A solitary wave is a third as fast, beyond the linear ones, as the nonlinear term at its crest. */
  return u * fmax(1, (fabs(c[0]) + u * (fabs(c[1]) + u * fabs(c[2]))) / 3) + (fabs(kappa) + root) / 2;
}

/* The shortest waves of u move with the drift, and those of rho with u. */
double SystemRateOfFlow(const Model *m, Ranges ranges)
{
  const double *u     = ranges.of[U];
  const double  drift = fmax(fabs(SystemDrift(m, u[0])), fabs(SystemDrift(m, u[1])));

  return fmax(drift, RangeTop(u)) * m->top_wavenumber;
}

/* Dispersion bounds the frequency near the wavenumber 1 / alpha, unless the grid is too coarse to have that. The rate
 * of the flow covers the paper's 3 u u_x, so only the rest of the nonlinear term counts here. */
double SystemRateOfWaves(const Model *m, Ranges ranges)
{
  const double *u   = ranges.of[U];
  const double  rho = RangeTop(ranges.of[RHO]);
  const double  nonlinear =
      fmax(fabs(SystemNonlinearSpeed(m, u[0]) - 3 * u[0]), fabs(SystemNonlinearSpeed(m, u[1]) - 3 * u[1]));
  const double speed = sqrt(m->g) * rho + (fabs(m->kappa) + nonlinear) / 2 + fabs(m->omega) * rho * rho;

  return speed / fmax(m->alpha, m->h);
}

/* Most of the waves are spread evenly up to the shortest. The rest are near the wavenumber 1 / alpha, where dispersion
 * has its highest frequency. */
Spectrum SystemSpectrum(const Model *m)
{
  static const double near_alpha[] = {0.5, 0.7, 0.85, 1, 1.2, 1.5, 2.2, 4};
  const int           near         = (int)(sizeof near_alpha / sizeof *near_alpha);
  Spectrum            spectrum     = {0};

  for (int n = 0; n < SAMPLED_WAVES; n++) {
    const double theta =
        n < near ? fmin(near_alpha[n] * m->cell, M_PI) : M_PI * (n + 1 - near) / (SAMPLED_WAVES - near);
    double helmholtz  = 1;
    spectrum.decay[n] = fabs(m->loss[U].centre);
    for (int k = 1; k <= m->radius + 1; k++) {
      const double second_difference = -4 * sin(k * theta / 2) * sin(k * theta / 2);
      spectrum.decay[n] += m->loss[U].weight[k] * second_difference;
      if (k > m->radius) break;
      spectrum.wavenumber[n] += 2 * m->d1[k] * sin(k * theta);
      helmholtz -= m->d2[k] * second_difference;
    }
    spectrum.smoothing[n] = 1 / helmholtz;
  }
  return spectrum;
}

/* On a uniform state, waves of u alone would move at a = drift + G (nonlinear speed - kappa - 2 omega rho^2 - drift),
 * and those of rho at u. Together their speeds c obey (c - a) (c - u) = G (g - 2 omega u) rho^2. */
static double SquaredRateOfState(const Model *m, const Spectrum *spectrum, double u, double rho, bool with_rho)
{
  const double drift    = SystemDrift(m, u);
  const double longest  = SystemNonlinearSpeed(m, u) - m->kappa - 2 * m->omega * rho * rho;
  const double coupling = fabs(m->g - 2 * m->omega * u) * rho * rho;
  double       largest  = 0;

#pragma omp simd reduction(max : largest)
  for (int n = 0; n < SAMPLED_WAVES; n++) {
    const double of_u      = drift + spectrum->smoothing[n] * (longest - drift);
    const double of_rho    = with_rho ? u : of_u;
    const double half_gap  = (of_u - of_rho) / 2;
    const double speed     = fabs(of_u + of_rho) / 2 + sqrt(half_gap * half_gap + spectrum->smoothing[n] * coupling);
    const double frequency = spectrum->wavenumber[n] * speed;
    const double squared   = frequency * frequency + spectrum->decay[n] * spectrum->decay[n];
    largest                = squared > largest ? squared : largest;
  }
  return largest;
}

/* With powers the nonlinear speed can peak inside the range of u, so that is sampled too. */
double SystemTopRate(const Model *m, const Spectrum *spectrum, Ranges ranges)
{
  const double *u       = ranges.of[U];
  const double  rho     = RangeTop(ranges.of[RHO]);
  const int     parts   = ModelHasPowers(m) ? 4 : 1;
  double        largest = 0;

  for (int k = 0; k <= parts; k++) {
    const double level = u[0] + (u[1] - u[0]) * k / parts;
    largest            = fmax(largest, SquaredRateOfState(m, spectrum, level, rho, rho > 0));
    if (m->omega != 0 && rho > 0)
      largest = fmax(largest, SquaredRateOfState(m, spectrum, level, ranges.of[RHO][0], true));
  }
  return isfinite(u[1] - u[0] + rho) ? sqrt(largest) : INFINITY;
}

Invariants SystemInvariants(const Model *m, InvariantSums sums)
{
  const double rho_squared = sums.points + (2 * sums.eta + sums.eta_squared);

  return (Invariants){.energy      = m->h * (sums.u_times_m + m->g * rho_squared) / 2,
                      .momentum    = m->h * (sums.u + m->omega * rho_squared),
                      .mass        = m->h * (sums.points + sums.eta),
                      .wave_energy = m->h * (sums.u_times_m + m->g * sums.eta_squared) / 2};
}
