/* The strongest peer that we know on one core: a Fourier pseudo-spectral method on FFTW, in skew-symmetric form, with
 * Dormand and Prince's eighth-order Runge-Kutta method.
 * usage: spectral NX LENGTH T_END STEPS KAPPA SIGMA MU OMEGA FILTER FILE
 * FILE holds u and then rho as raw doubles, and is replaced by the result. Prints the seconds spent stepping.
 * Each step multiplies a mode by exp(-FILTER (k / k_max)^36), without which dam break F blows up. */
#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { STAGES = 12, CHUNK = 512 };

/* Row s makes the next stage from the slopes 0 ... s; the last row makes the step. */
static const double tableau[STAGES][STAGES] = {
    {0.05260015195876773},
    {0.0197250569845379, 0.0591751709536137},
    {0.02958758547680685, 0, 0.08876275643042054},
    {0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792},
    {0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242},
    {0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125},
    {0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402, 0.008273789163814023},
    {0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671, 20.154067550477894,
     -43.48988418106996},
    {0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193, 15.279233632882423,
     -33.28821096898486, -0.020331201708508627},
    {-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927, -18.52006565999696,
     22.739487099350505, 2.4936055526796523, -3.0467644718982196},
    {2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188, 27.94888452941996,
     -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636},
    {0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585, 0.3111643669578199,
     -0.1521609496625161, 0.20136540080403034, 0.04471061572777259},
};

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
      for (ptrdiff_t j = from; j < to; j++) next[j] = z[j] + dt * tableau[s][0] * slopes[j];
      for (ptrdiff_t t = 1; t <= s; t++)
        if (tableau[s][t] != 0)
          for (ptrdiff_t j = from; j < to; j++) next[j] += dt * tableau[s][t] * slopes[t * n + j];
    }
  }
  for (ptrdiff_t j = 0; j < modes; j++) z[j] *= filter[j], z[modes + j] *= filter[j];
}

static void Prepare(double length, double strength)
{
  modes      = nx / 2 + 1;
  wavenumber = fftw_alloc_real(modes), inverse = fftw_alloc_real(modes), filter = fftw_alloc_real(modes);
  u = fftw_alloc_real(nx), rho = fftw_alloc_real(nx), first = fftw_alloc_real(nx), second = fftw_alloc_real(nx);
  input = fftw_alloc_complex(modes), flux = fftw_alloc_complex(modes), local = fftw_alloc_complex(modes);
  forward  = fftw_plan_dft_r2c_1d((int)nx, first, local, FFTW_MEASURE);
  backward = fftw_plan_dft_c2r_1d((int)nx, input, first, FFTW_MEASURE);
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
  nx = (ptrdiff_t)given[NX], kappa = given[KAPPA], sigma = given[SIGMA], mu = given[MU], omega = given[OMEGA];
  Prepare(given[LENGTH], given[FILTER]);
  fftw_complex *z    = fftw_alloc_complex((size_t)(2 + STAGES) * 2 * modes);
  FILE         *file = fopen(argv[PATH], "r+b");
  if (!file) return 1;
  for (ptrdiff_t field = 0; field < 2; field++) {
    done &= fread(first, sizeof *first, nx, file) == (size_t)nx;
    fftw_execute(forward);
    for (ptrdiff_t j = 0; j < modes; j++) z[field * modes + j] = local[j];
  }

  const clock_t start = clock();
  for (long n = 0; n < (long)given[STEPS]; n++) Step(given[T_END] / given[STEPS], z);
  printf("%.6f\n", (double)(clock() - start) / CLOCKS_PER_SEC);

  rewind(file);
  for (ptrdiff_t field = 0; field < 2; field++) {
    ToGrid(z + field * modes, first);
    done &= fwrite(first, sizeof *first, nx, file) == (size_t)nx;
  }
  return fclose(file) || !done;
}
