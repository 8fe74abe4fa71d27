#include "solve/tuned/helmholtz.h"

/* The carries of each right-hand side. A runs rightwards and B leftwards. */
typedef struct {
  Carries        a[MAX_STAGES], b[MAX_STAGES];              /* out of each lane's full rows, then into them */
  double complex out[MAX_STAGES][MAX_RADIUS][SIDES][LANES]; /* what each whole lane alone sends to each side */
} LaneCarries;

static double complex Power(double complex root, double exponent)
{
  return exponent * log(cabs(root)) < -200 ? 0 : pow(cabs(root), exponent) * cexp(I * exponent * carg(root));
}

PetscErrorCode HelmholtzCreate(const RecursionKernels *kernels, const Green *green, Lanes lanes, Domain *ring,
                               Helmholtz *solver)
{
  double furthest = 0;

  *solver = (Helmholtz){.kernels = kernels, .ring = ring, .green = *green, .lanes = lanes};
  for (int k = 0; k < green->modes; k++) {
    furthest         = fmax(furthest, GreenReach(green, k));
    solver->reach[k] = (ptrdiff_t)fmin(GreenReach(green, k), (double)lanes.rows);
    for (int extra = 0; extra < 2; extra++)
      solver->decay[k][extra] = Power(green->root[k], (double)(lanes.rows + extra));
  }
  for (; ring && solver->rounds < MAX_ROUNDS && ldexp((double)ring->least, solver->rounds) < furthest; solver->rounds++)
    for (int side = LEFT; side <= RIGHT; side++) {
      double points;
      PetscCall(DomainSpan(ring, side, (int64_t)1 << solver->rounds, &points));
      for (int k = 0; k < green->modes; k++)
        solver->span_decay[solver->rounds][side][k] = Power(green->root[k], points);
    }
  return 0;
}

/* Adds the extra row to mode k's lane carries, and chains the lanes to what the whole stretch sends to each side. */
static void Collect(const Helmholtz *solver, int j, int k, const double *f, LaneCarries *carries, double complex *left,
                    double complex *right)
{
  const double         *extra = f + LANES * solver->lanes.rows;
  const double complex *decay = solver->decay[k];
  double complex       *a = carries->out[j][k][RIGHT], *b = carries->out[j][k][LEFT], to_left = 0, to_right = 0;

  for (int l = 0; l < LANES; l++) {
    a[l] = carries->a[j].at[k][0][l] + I * carries->a[j].at[k][1][l];
    b[l] = carries->b[j].at[k][0][l] + I * carries->b[j].at[k][1][l];
  }
  for (int l = 0; l < solver->lanes.longer; l++) {
    a[l] = solver->green.root[k] * a[l] + extra[l];
    b[l] += decay[0] * extra[l];
  }
  for (int l = 0, m = LANES - 1; l < LANES; l++, m--) {
    to_right = decay[l < solver->lanes.longer] * to_right + a[l];
    to_left  = decay[m < solver->lanes.longer] * to_left + b[m];
  }
  *left  = to_left;
  *right = to_right;
}

/* From what enters the stretch on each side, finds what enters each lane, and mode k's part of x in the extra row. */
static void Distribute(const Helmholtz *solver, int j, int k, const double *f, double complex a, double complex b,
                       LaneCarries *carries, double *x)
{
  const double complex root = solver->green.root[k], weight = solver->green.weight[k], *decay = solver->decay[k];
  const ptrdiff_t      extra  = LANES * solver->lanes.rows;
  const int            longer = solver->lanes.longer;

  for (int l = 0, m = LANES - 1; l < LANES; l++, m--) {
    const double complex into_rows = m < longer ? root * b + f[extra + m] : b;

    carries->a[j].at[k][0][l] = creal(a);
    carries->a[j].at[k][1][l] = cimag(a);
    a                         = decay[l < longer] * a + carries->out[j][k][RIGHT][l];
    if (l < longer) x[extra + l] += creal(weight * a);

    carries->b[j].at[k][0][m] = creal(into_rows);
    carries->b[j].at[k][1][m] = cimag(into_rows);
    if (m < longer) x[extra + m] += creal(weight * root * b);
    b = decay[m < longer] * b + carries->out[j][k][LEFT][m];
  }
}

/* Each round doubles the pieces that `out` sums over, round the ring if need be, until the next would add nothing. */
static PetscErrorCode Scan(const Helmholtz *solver, int n, double complex out[], double complex in[])
{
  for (int round = 0; round < solver->rounds; round++) {
    PetscCall(DomainSwap(solver->ring, (int64_t)1 << round, 2 * n, (double *)out, (double *)in));
    for (int i = 0; i < n; i++) {
      out[n + i] += solver->span_decay[round][LEFT][i % solver->green.modes] * in[i];
      out[i] += solver->span_decay[round][RIGHT][i % solver->green.modes] * in[n + i];
    }
  }
  return DomainSwap(solver->ring, 1, 2 * n, (double *)out, (double *)in);
}

PetscErrorCode HelmholtzSolve(const Helmholtz *solver, int count, double *const f[], double *const x[])
{
  const Green    *green = &solver->green;
  const ptrdiff_t rows  = solver->lanes.rows;
  const int       modes = green->modes, n = count * modes;
  double complex  out[SIDES * MAX_STAGES * MAX_RADIUS], in[SIDES * MAX_STAGES * MAX_RADIUS];
  LaneCarries     carries;

  solver->kernels->moments(green, solver->reach, rows, count, f, carries.a, carries.b);
  for (int j = 0; j < count; j++) {
    for (int k = 0, i = j * modes; k < modes; k++, i++) {
      Collect(solver, j, k, f[j], &carries, &out[i], &out[n + i]);
      /* What odd mirror images of f would send back: a window's ends. A ring's scan replaces it. */
      in[i]     = -green->root[k] * out[i];
      in[n + i] = -green->root[k] * out[n + i];
    }
  }
  if (solver->ring) PetscCall(Scan(solver, n, out, in));
  for (int j = 0; j < count; j++) {
    for (int l = 0; solver->lanes.longer && l < LANES; l++) x[j][LANES * rows + l] = 0;
    for (int k = 0, i = j * modes; k < modes; k++, i++)
      Distribute(solver, j, k, f[j], in[i], in[n + i], &carries, x[j]);
    solver->kernels->sweep(green, rows, f[j], &carries.a[j], &carries.b[j], x[j]);
  }
  return 0;
}
