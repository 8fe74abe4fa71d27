/* Baseline: Fourier collocation with classical Runge-Kutta on FFTW, the usual method on one machine. It takes the
 * equations in the form of model/equations.h, which needs no dealiasing, at eight transforms a stage. usage:
 * spectral_rk4 CASE [keys]; prints the seconds of all steps, and the max error against u_exact at t_end. */
#include "r2ch.h"

#include "case/formula.h"
#include "case/resolve.h"
#include "simulation/simulation.h"

#include <complex.h>
#include <fftw3.h>

typedef struct {
  Model         model;
  ptrdiff_t     nx, modes;
  double       *k, *helmholtz; /* wavenumbers, and 1 / (1 + k^2) */
  double       *u, *rho, *w, *other;
  fftw_complex *in, *local, *flux;
  fftw_plan     to_modes, to_points;
} Spectral;

/* Sets `points` to the field whose mode j is `mode`. States hold modes divided by nx. */
#define SYNTHESISE(s, points, mode)                                 \
  do {                                                              \
    for (ptrdiff_t j = 0; j < (s)->modes; j++) (s)->in[j] = (mode); \
    fftw_execute_dft_c2r((s)->to_points, (s)->in, points);          \
  } while (0)

static void Rates(const Spectral *s, const fftw_complex *u, fftw_complex *restrict u_t)
{
  const Model         m = s->model;
  const double       *k = s->k, share = 1.0 / (double)s->nx;
  const fftw_complex *rho   = u + s->modes;
  fftw_complex       *rho_t = u_t + s->modes;

  SYNTHESISE(s, s->u, u[j]);
  SYNTHESISE(s, s->rho, rho[j]);
  SYNTHESISE(s, s->w, (1 + m.sigma * k[j] * k[j]) * u[j]);
  for (ptrdiff_t i = 0; i < s->nx; i++) s->other[i] = s->rho[i] * s->u[i];
  fftw_execute_dft_r2c(s->to_modes, s->other, s->flux);
  for (ptrdiff_t j = 0; j < s->modes; j++) rho_t[j] = -I * (share * k[j] * s->flux[j]);
  SYNTHESISE(s, s->other, I * (m.g * k[j] * rho[j]) + 2 * m.omega * rho_t[j]);
  for (ptrdiff_t i = 0; i < s->nx; i++) s->rho[i] *= s->other[i];
  SYNTHESISE(s, s->other, I * (k[j] * u[j]));
  for (ptrdiff_t i = 0; i < s->nx; i++) {
    s->rho[i] += s->w[i] * s->other[i];
    s->w[i] *= s->u[i];
  }
  fftw_execute_dft_r2c(s->to_modes, s->rho, s->local);
  fftw_execute_dft_r2c(s->to_modes, s->w, s->flux);
  for (ptrdiff_t j = 0; j < s->modes; j++)
    u_t[j] = -s->helmholtz[j] *
             (share * s->local[j] + I * (k[j] * (share * s->flux[j] - (m.kappa + m.mu * k[j] * k[j]) * u[j])));
}

static Spectral Plan(const Model *model, ptrdiff_t nx)
{
  Spectral s = {.model = *model, .nx = nx, .modes = nx / 2 + 1};

  double **const       reals[]     = {&s.k, &s.helmholtz, &s.u, &s.rho, &s.w, &s.other};
  fftw_complex **const complexes[] = {&s.in, &s.local, &s.flux};
  for (int n = 0; n < COUNT(reals); n++) *reals[n] = fftw_alloc_real(nx);
  for (int n = 0; n < COUNT(complexes); n++) *complexes[n] = fftw_alloc_complex(s.modes);
  s.to_modes  = fftw_plan_dft_r2c_1d((int)nx, s.other, s.flux, FFTW_MEASURE);
  s.to_points = fftw_plan_dft_c2r_1d((int)nx, s.in, s.other, FFTW_MEASURE);
  for (ptrdiff_t j = 0; j < s.modes; j++) {
    s.k[j]         = 2 * j < nx ? 2 * M_PI * (double)j / (model->h * (double)nx) : 0;
    s.helmholtz[j] = 1 / (1 + s.k[j] * s.k[j]);
  }
  return s;
}

/* y has room for four states. */
static void RungeKutta(const Spectral *s, double dt, fftw_complex *restrict y)
{
  const ptrdiff_t n            = FIELDS * s->modes;
  fftw_complex *restrict trial = y + n, *restrict rate = y + 2 * n, *restrict sum = y + 3 * n;

  Rates(s, y, sum);
  for (ptrdiff_t j = 0; j < n; j++) trial[j] = y[j] + dt / 2 * sum[j];
  for (int stage = 1; stage <= 2; stage++) {
    Rates(s, trial, rate);
    for (ptrdiff_t j = 0; j < n; j++) {
      trial[j] = y[j] + dt * stage / 2 * rate[j];
      sum[j] += 2 * rate[j];
    }
  }
  Rates(s, trial, rate);
  for (ptrdiff_t j = 0; j < n; j++) y[j] += dt / 6 * (sum[j] + rate[j]);
}

int main(int argc, char **argv)
{
  R2CH     solver;
  Formula *exact;
  double   error = 0, value;

  MPI_Init(&argc, &argv);
  Try(R2CHCreate(MPI_COMM_SELF, &solver) || R2CHReadArguments(solver, argc, argv) ||
      R2CHSetUp(solver)); /* for the initial state */
  const Case        *c            = &solver->keys;
  const Coefficients coefficients = CaseCoefficients(c);
  const Spectral     s            = Plan(&solver->stepper->model, CaseInteger(c, nx));
  fftw_complex      *y            = fftw_alloc_complex(s.modes * 4 * FIELDS);
  R2CHGetState(solver, s.u, s.rho);
  for (int f = 0; f < FIELDS; f++) {
    fftw_execute_dft_r2c(s.to_modes, f == U ? s.u : s.rho, s.flux);
    for (ptrdiff_t j = 0; j < s.modes; j++) y[f * s.modes + j] = s.flux[j] / (double)s.nx;
  }

  const double start = MPI_Wtime();
  for (int64_t n = CaseSteps(c); n; n--) RungeKutta(&s, CaseReal(c, dt), y);
  const double seconds = MPI_Wtime() - start;

  SYNTHESISE(&s, s.u, y[j]);
  Try(!CaseHas(c, u_exact) || FormulaCreate(CaseText(c, u_exact), FORMULA_OF_X_T, &coefficients, &exact));
  for (ptrdiff_t i = 0; i < s.nx; i++) {
    Try(FormulaEvaluate(exact, GridPoint(CaseGrid(c), i), CaseReal(c, t_end), &value));
    error = fmax(error, fabs(s.u[i] - value));
  }
  printf("%g %g\n", seconds, error);
  R2CHDestroy(&solver);
  R2CHFinalize();
  return MPI_Finalize();
}
