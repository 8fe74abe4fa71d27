#include "solve/lanes/helmholtz.h"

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

/* The functions that take `real` have a copy for real modes, which leaves out the imaginary parts. */
SPECIALISED double complex Times(bool real, double complex a, double complex b)
{
  return real ? creal(a) * creal(b) : a * b;
}

SPECIALISED double complex CarryOf(bool real, const Carries *carries, int k, int lane)
{
  return real ? carries->at[k][0][lane] : carries->at[k][0][lane] + I * carries->at[k][1][lane];
}

/* Adds the extra row to mode k's lane carries, and chains the lanes to what all of them send to each side. */
SPECIALISED void Collect(bool real, const Helmholtz *solver, int j, int k, const double *f, LaneCarries *carries,
                         double complex *left, double complex *right)
{
  const double         *extra    = f + LANES * solver->lanes.rows;
  const double complex *decay    = solver->decay[k];
  double complex       *a        = carries->out[j][k][RIGHT];
  double complex       *b        = carries->out[j][k][LEFT];
  double complex        to_left  = 0;
  double complex        to_right = 0;

  for (int l = 0; l < LANES; l++) {
    a[l] = CarryOf(real, &carries->a[j], k, l);
    b[l] = CarryOf(real, &carries->b[j], k, l);
  }
  for (int l = 0; l < solver->lanes.longer; l++) {
    a[l] = Times(real, solver->green.root[k], a[l]) + extra[l];
    b[l] += decay[0] * extra[l];
  }
  for (int l = 0; l < LANES; l++) {
    const int m = LANES - 1 - l; /* the lane that B has reached */
    to_right    = Times(real, decay[l < solver->lanes.longer], to_right) + a[l];
    to_left     = Times(real, decay[m < solver->lanes.longer], to_left) + b[m];
  }
  *left  = to_left;
  *right = to_right;
}

/* From what enters the lanes on each side, finds what enters each lane, and mode k's part of x in the extra row. */
SPECIALISED void Distribute(bool real, const Helmholtz *solver, int j, int k, const double *f, double complex a,
                            double complex b, LaneCarries *carries, double *x)
{
  const double complex  root   = solver->green.root[k];
  const double complex  weight = solver->green.weight[k];
  const double complex *decay  = solver->decay[k];
  const ptrdiff_t       extra  = LANES * solver->lanes.rows;
  const int             longer = solver->lanes.longer;

  for (int l = 0; l < LANES; l++) {
    const int            m         = LANES - 1 - l; /* the lane that B has reached */
    const double complex into_rows = m < longer ? Times(real, root, b) + f[extra + m] : b;

    carries->a[j].at[k][0][l] = creal(a);
    carries->a[j].at[k][1][l] = real ? 0 : cimag(a);
    a                         = Times(real, decay[l < longer], a) + carries->out[j][k][RIGHT][l];
    if (l < longer) x[extra + l] += creal(Times(real, weight, a));

    carries->b[j].at[k][0][m] = creal(into_rows);
    carries->b[j].at[k][1][m] = real ? 0 : cimag(into_rows);
    if (m < longer) x[extra + m] += creal(Times(real, Times(real, weight, root), b));
    b = Times(real, decay[m < longer], b) + carries->out[j][k][LEFT][m];
  }
}

/* From what enters the lanes, in the order of RingJoin. */
static void Finish(const Helmholtz *solver, int count, double *const f[], const double complex in[],
                   LaneCarries *carries, double *const x[])
{
  const ptrdiff_t rows  = solver->lanes.rows;
  const int       modes = solver->green.modes;

  for (int j = 0; j < count; j++) {
    if (solver->lanes.longer)
      for (int l = 0; l < LANES; l++) x[j][LANES * rows + l] = 0;
    for (int k = 0; k < modes; k++) {
      const double complex from_left  = in[j * modes + k];
      const double complex from_right = in[(count + j) * modes + k];
      if (k < solver->green.real) Distribute(true, solver, j, k, f[j], from_left, from_right, carries, x[j]);
      else Distribute(false, solver, j, k, f[j], from_left, from_right, carries, x[j]);
    }
    solver->kernels->sweep(&solver->green, rows, f[j], &carries->a[j], &carries->b[j], x[j]);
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
      if (k < green->real) Collect(true, solver, j, k, f[j], &carries, &out[i], &out[n + i]);
      else Collect(false, solver, j, k, f[j], &carries, &out[i], &out[n + i]);
      /* A window's ends reflect what reaches them, with the opposite sign. On a ring this is replaced below. */
      in[i]     = -green->root[k] * out[i];
      in[n + i] = -green->root[k] * out[n + i];
    }
  }
  if (solver->ring.domain) PetscCall(RingJoin(&solver->ring, n, out, in));
  Finish(solver, count, f, in, &carries, x);
  return 0;
}

/* A neighbour's recursion is run backwards through the ghost points, which may magnify its rounding by this much. */
static const double MOST_MAGNIFICATION = 30;

double HelmholtzOneRoundFrom(const Green *green, ptrdiff_t ghosts)
{
  const bool is_one_real_mode = green->modes == 1 && green->real == 1;
  const bool is_stable        = pow(cabs(green->root[0]), (double)-ghosts) <= MOST_MAGNIFICATION;

  return is_one_real_mode && is_stable ? GreenReach(green, 0) : INFINITY;
}

/* x at the ghost points of one side, in grid order as f is. `leaving` is the piece's own carry to that side, and
 * `entering` the neighbour's, which includes the nearest ghost point. */
static void Continue(const Helmholtz *solver, int side, ptrdiff_t ghosts, const double *f, double leaving,
                     double entering, double *x)
{
  const double root    = creal(solver->green.root[0]);
  const double inverse = 1 / root;
  const double weight  = creal(solver->green.weight[0]);

  for (ptrdiff_t distance = 0; distance < ghosts; distance++) {
    const ptrdiff_t k = side == LEFT ? ghosts - 1 - distance : distance;
    x[k]              = weight * (entering + root * leaving);
    leaving           = root * leaving + f[k];
    entering          = (entering - f[k]) * inverse;
  }
}

PetscErrorCode HelmholtzSend(const Helmholtz *solver, LaneMap *map, int count, double *const arrays[], Sending *sending)
{
  LaneCarries *carries = &sending->carries;

  solver->kernels->moments(&solver->green, solver->reach, solver->lanes.rows, 1, arrays, carries->a, carries->b);
  Collect(true, solver, 0, 0, arrays[0], carries, &sending->leaving[LEFT], &sending->leaving[RIGHT]);
  for (int side = LEFT; side <= RIGHT; side++) map->halo.out[side][count * map->ghosts] = creal(sending->leaving[side]);
  return LaneMapSend(map, count, arrays);
}

PetscErrorCode HelmholtzReceive(const Helmholtz *solver, LaneMap *map, int count, double *const arrays[],
                                Sending *sending, double *x)
{
  double complex entering[SIDES];
  double         beyond[SIDES][MAX_GHOSTS];

  PetscCall(LaneMapReceive(map, count, arrays));
  for (int side = LEFT; side <= RIGHT; side++) {
    const double *received = map->halo.in[side];
    entering[side]         = received[count * map->ghosts];
    Continue(solver, side, map->ghosts, received, creal(sending->leaving[side]), creal(entering[side]), beyond[side]);
  }
  Finish(solver, 1, arrays, entering, &sending->carries, &x);
  LaneMapFillFrom(map, beyond[LEFT], beyond[RIGHT], x);
  return 0;
}
