/* The strongest peer that we know on one core: a Fourier pseudo-spectral method on FFTW, in skew-symmetric form, with
 * Dormand and Prince's eighth-order Runge-Kutta method and a projection onto the invariants.
 * usage: spectral NX LENGTH T_END STEPS KAPPA SIGMA MU OMEGA FILTER FILE
 * FILE holds u and then rho as raw doubles, and is replaced by the result. Prints the seconds spent stepping.
 * Each step multiplies a mode by exp(-FILTER (k / k_max)^36), without which dam break F blows up. */
#include "math/dormand_prince.h"
#include "solve/explicit/projection.h"

#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { STAGES = EXPLICIT_STAGES, CHUNK = 512 };

static ptrdiff_t     nx, modes;
static double        kappa, sigma, mu, omega;
static double       *wavenumber, *inverse, *filter; /* of each mode: k, 1 / (1 + k^2), and the filter's factor */
static double       *u, *rho, *first, *second;
static fftw_complex *input, *flux, *local;
static fftw_plan     forward, backward;

static void ToGrid(const fftw_complex *amplitudes, double *values)
{
  for (ptrdiff_t j = 0; j < modes; j++) input[j] = amplitudes[j] * (1 / (double)nx);
  fftw_execute_dft_c2r(backward, input, values);
}

/* Eight transforms. */
static void Slopes(const fftw_complex *z, fftw_complex *out)
{
  const double g = 1 - 2 * omega * kappa, scale = 1 / (double)nx, *k = wavenumber;

  ToGrid(z, u);
  ToGrid(z + modes, rho);
  for (ptrdiff_t i = 0; i < nx; i++) first[i] = rho[i] * u[i];
  fftw_execute_dft_r2c(forward, first, local);
  for (ptrdiff_t j = 0; j < modes; j++) {
    out[modes + j] = -I * k[j] * local[j];
    input[j]       = scale * (g * I * k[j] * z[modes + j] + 2 * omega * out[modes + j]);
  }
  fftw_execute_dft_c2r(backward, input, first);
  for (ptrdiff_t i = 0; i < nx; i++) rho[i] *= first[i];
  for (ptrdiff_t j = 0; j < modes; j++) input[j] = scale * I * k[j] * z[j];
  fftw_execute_dft_c2r(backward, input, first);
  for (ptrdiff_t j = 0; j < modes; j++) input[j] = scale * (1 + sigma * k[j] * k[j]) * z[j];
  fftw_execute_dft_c2r(backward, input, second);
  for (ptrdiff_t i = 0; i < nx; i++) {
    first[i] = second[i] * first[i] + rho[i];
    second[i] *= u[i];
  }
  fftw_execute_dft_r2c(forward, first, local);
  fftw_execute_dft_r2c(forward, second, flux);
  for (ptrdiff_t j = 0; j < modes; j++)
    out[j] = -inverse[j] * (local[j] + I * k[j] * (flux[j] - (kappa + mu * k[j] * k[j]) * z[j]));
}

/* After z come room for a stage, and for the slopes. */
static void Step(double dt, fftw_complex *z)
{
  const ptrdiff_t n     = 2 * modes;
  fftw_complex   *stage = z + n, *slopes = stage + n;

  for (ptrdiff_t s = 0; s < STAGES; s++) {
    fftw_complex *next = s == STAGES - 1 ? z : stage;
    Slopes(s ? stage : z, slopes + s * n);
    for (ptrdiff_t from = 0; from < n; from += CHUNK) {
      const ptrdiff_t to = from + CHUNK < n ? from + CHUNK : n;
      for (ptrdiff_t j = from; j < to; j++) next[j] = z[j] + dt * dormand_prince[s][0] * slopes[j];
      for (ptrdiff_t t = 1; t <= s; t++)
        if (dormand_prince[s][t] != 0)
          for (ptrdiff_t j = from; j < to; j++) next[j] += dt * dormand_prince[s][t] * slopes[t * n + j];
    }
  }
}

/* By Parseval's identity. */
static Moments MomentsOf(const fftw_complex *z, const double mean[FIELDS])
{
  Moments s = {{creal(z[0]) / (double)nx - mean[U], creal(z[modes]) / (double)nx - mean[RHO]}, {0}};

  for (ptrdiff_t j = 1; j < modes; j++) {
    const fftw_complex a = z[j], b = z[modes + j];
    s.second[U] += (1 + wavenumber[j] * wavenumber[j]) * (creal(a) * creal(a) + cimag(a) * cimag(a));
    s.second[RHO] += creal(b) * creal(b) + cimag(b) * cimag(b);
  }
  for (int f = 0; f < FIELDS; f++) s.second[f] = 2 * s.second[f] / (double)nx / (double)nx + s.first[f] * s.first[f];
  return s;
}

static void ProjectAndFilter(const Model *model, Targets *targets, fftw_complex *z)
{
  const Correction c = Project(model, KEEPS_INVARIANTS, 1, MomentsOf(z, targets->mean), targets);

  for (ptrdiff_t f = 0; f < FIELDS; f++) {
    z[f * modes] += (double)nx * c.shift[f];
    for (ptrdiff_t j = 1; j < modes; j++) z[f * modes + j] *= (1 + c.growth) * filter[j];
  }
}

static void Prepare(double length, double strength)
{
  modes      = nx / 2 + 1;
  wavenumber = fftw_alloc_real(modes);
  inverse    = fftw_alloc_real(modes);
  filter     = fftw_alloc_real(modes);
  u          = fftw_alloc_real(nx);
  rho        = fftw_alloc_real(nx);
  first      = fftw_alloc_real(nx);
  second     = fftw_alloc_real(nx);
  input      = fftw_alloc_complex(modes);
  flux       = fftw_alloc_complex(modes);
  local      = fftw_alloc_complex(modes);
  forward    = fftw_plan_dft_r2c_1d((int)nx, first, local, FFTW_MEASURE);
  backward   = fftw_plan_dft_c2r_1d((int)nx, input, first, FFTW_MEASURE);
  for (ptrdiff_t j = 0; j < modes; j++) {
    wavenumber[j] = 2 * j == nx ? 0 : 2 * M_PI * (double)j / length;
    inverse[j]    = 1 / (1 + wavenumber[j] * wavenumber[j]);
    filter[j]     = exp(-strength * pow(2 * (double)j / (double)nx, 36));
  }
}

int main(int argc, char **argv)
{
  enum { NX = 1, LENGTH, T_END, STEPS, KAPPA, SIGMA, MU, OMEGA, FILTER, PATH };
  double given[PATH];
  bool   done = true;

  if (argc != PATH + 1) return 2;
  for (int k = NX; k < PATH; k++) given[k] = strtod(argv[k], NULL);
  nx    = (ptrdiff_t)given[NX];
  kappa = given[KAPPA];
  sigma = given[SIGMA];
  mu    = given[MU];
  omega = given[OMEGA];
  Prepare(given[LENGTH], given[FILTER]);
  fftw_complex *z    = fftw_alloc_complex((size_t)(2 + STAGES) * 2 * modes);
  FILE         *file = fopen(argv[PATH], "r+b");
  if (!file) return 1;
  for (ptrdiff_t field = 0; field < 2; field++) {
    done &= fread(first, sizeof *first, nx, file) == (size_t)nx;
    fftw_execute(forward);
    for (ptrdiff_t j = 0; j < modes; j++) z[field * modes + j] = local[j];
  }

  const Model   model   = {.omega = omega, .g = 1 - 2 * omega * kappa};
  Targets       targets = TargetsOf(&model, KEEPS_INVARIANTS, (Targets){0}, MomentsOf(z, (double[FIELDS]){0}));
  const clock_t start   = clock();
  for (long n = 0; n < (long)given[STEPS]; n++) {
    Step(given[T_END] / given[STEPS], z);
    ProjectAndFilter(&model, &targets, z);
  }
  printf("%.6f\n", (double)(clock() - start) / CLOCKS_PER_SEC);

  rewind(file);
  for (ptrdiff_t field = 0; field < 2; field++) {
    ToGrid(z + field * modes, first);
    done &= fwrite(first, sizeof *first, nx, file) == (size_t)nx;
  }
  return fclose(file) || !done;
}
