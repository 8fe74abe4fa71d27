#include "solve/lanes/helmholtz.h"

/* The carries of each right-hand side. A runs rightwards and B leftwards. */
typedef struct {
  Carries        a[MAX_STAGES], b[MAX_STAGES];              /* out of each lane's full rows, then into them */
  double complex out[MAX_STAGES][MAX_RADIUS][SIDES][LANES]; /* what each whole lane alone sends to each side */
} LaneCarries;

PetscErrorCode HelmholtzCreate(const RecursionKernels *kernels, const Green *green, Lanes lanes, Domain *ring,
                               Helmholtz *solver)
{
  *solver = (Helmholtz){.kernels = kernels, .green = *green, .lanes = lanes};
  for (int k = 0; k < green->modes; k++) {
    solver->reach[k]    = (ptrdiff_t)fmin(GreenReach(green, k), (double)lanes.rows);
    solver->decay[k][0] = ModeDecay(green->root[k], (double)lanes.rows);
    solver->decay[k][1] = ModeDecay(green->root[k], (double)(lanes.rows + 1));
  }
  return ring ? RingCreate(ring, green, &solver->ring) : 0;
}

/* Adds the extra row to mode k's lane carries, and chains the lanes to what the whole stretch sends to each side. */
static void Collect(const Helmholtz *solver, int j, int k, const double *f, LaneCarries *carries, double complex *left,
                    double complex *right)
{
  const double         *extra    = f + LANES * solver->lanes.rows;
  const double complex *decay    = solver->decay[k];
  double complex       *a        = carries->out[j][k][RIGHT];
  double complex       *b        = carries->out[j][k][LEFT];
  double complex        to_left  = 0;
  double complex        to_right = 0;

  for (int l = 0; l < LANES; l++) {
    a[l] = carries->a[j].at[k][0][l] + I * carries->a[j].at[k][1][l];
    b[l] = carries->b[j].at[k][0][l] + I * carries->b[j].at[k][1][l];
  }
  for (int l = 0; l < solver->lanes.longer; l++) {
    a[l] = solver->green.root[k] * a[l] + extra[l];
    b[l] += decay[0] * extra[l];
  }
  for (int l = 0; l < LANES; l++) {
    const int m = LANES - 1 - l; /* the lane that B has reached */
    to_right    = decay[l < solver->lanes.longer] * to_right + a[l];
    to_left     = decay[m < solver->lanes.longer] * to_left + b[m];
  }
  *left  = to_left;
  *right = to_right;
}

/* From what enters the stretch on each side, finds what enters each lane, and mode k's part of x in the extra row. */
static void Distribute(const Helmholtz *solver, int j, int k, const double *f, double complex a, double complex b,
                       LaneCarries *carries, double *x)
{
  const double complex  root   = solver->green.root[k];
  const double complex  weight = solver->green.weight[k];
  const double complex *decay  = solver->decay[k];
  const ptrdiff_t       extra  = LANES * solver->lanes.rows;
  const int             longer = solver->lanes.longer;

  for (int l = 0; l < LANES; l++) {
    const int            m         = LANES - 1 - l; /* the lane that B has reached */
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

PetscErrorCode HelmholtzSolve(const Helmholtz *solver, int count, double *const f[], double *const x[])
{
  const Green    *green = &solver->green;
  const ptrdiff_t rows  = solver->lanes.rows;
  const int       modes = green->modes;
  const int       n     = count * modes;
  double complex  out[SIDES * MAX_STAGES * MAX_RADIUS], in[SIDES * MAX_STAGES * MAX_RADIUS];
  LaneCarries     carries;

  solver->kernels->moments(green, solver->reach, rows, count, f, carries.a, carries.b);
  for (int j = 0; j < count; j++) {
    for (int k = 0; k < modes; k++) {
      const int i = j * modes + k;
      Collect(solver, j, k, f[j], &carries, &out[i], &out[n + i]);
      /* A window's ends reflect what reaches them, with the opposite sign. On a ring this is replaced below. */
      in[i]     = -green->root[k] * out[i];
      in[n + i] = -green->root[k] * out[n + i];
    }
  }
  if (solver->ring.domain) PetscCall(RingJoin(&solver->ring, n, out, in));
  for (int j = 0; j < count; j++) {
    if (solver->lanes.longer)
      for (int l = 0; l < LANES; l++) x[j][LANES * rows + l] = 0;
    for (int k = 0; k < modes; k++)
      Distribute(solver, j, k, f[j], in[j * modes + k], in[n + j * modes + k], &carries, x[j]);
    solver->kernels->sweep(green, rows, f[j], &carries.a[j], &carries.b[j], x[j]);
  }
  return 0;
}
