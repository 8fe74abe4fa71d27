#include "model/step.h"

enum { CENTRE = MAX_REACH };

/* Derivatives of N (row U) and of D1(b v) (row RHO) by v and r: [row][column][CENTRE + offset]. */
typedef double Derivatives[FIELDS][FIELDS][STEP_COLUMNS];

/* D1 and D2 as weights of the points -radius ... radius. */
typedef struct {
  double d1[STEP_COLUMNS], d2[STEP_COLUMNS];
} Weights;

SPECIALISED Weights WeightsOf(const Model *m, int p)
{
  Weights w = {{0}, {0}};

  for (int k = 1; k <= p; k++) {
    w.d1[CENTRE + k] = m->d1[k];
    w.d1[CENTRE - k] = -m->d1[k];
    w.d2[CENTRE + k] = w.d2[CENTRE - k] = m->d2[k];
    w.d2[CENTRE] -= 2 * m->d2[k];
  }
  return w;
}

/* Differentiates the formulas of equations.h at offset 0 of `s`. If `varies`, (a, b) move with (v, r). */
SPECIALISED void Differentiate(const Model *m, int p, const Weights *weights, Form form, bool varies, Stage s,
                               Derivatives out)
{
  const double *d1 = weights->d1 + CENTRE, *d2 = weights->d2 + CENTRE;
  double       *n_v = out[U][U] + CENTRE, *n_r = out[U][RHO] + CENTRE;
  double       *mass_v = out[RHO][U] + CENTRE, *mass_r = out[RHO][RHO] + CENTRE;
  const double  slope = D1(m, p, s.v, 1), w = s.a[0] - m->sigma * D2(m, p, s.a, 1);

  for (int k = -p; k <= p; k++) {
    const double bend = D2(m, p, s.a + k, 1), moving_v = varies ? s.v[k] : 0;
    double       third; /* the factor of D2 v at k */

    if (form == FORM_ADVECTIVE) {
      n_v[k] += d1[k] * (s.v[0] + 2 * w - m->kappa) + ((k ? 0 : 3) - 2 * m->sigma * d2[k]) * slope;
      n_v[0] -= m->sigma * d1[k] * bend;
      third = m->mu - m->sigma * s.v[0];
    } else {
      n_v[k] += d1[k] * (w + s.a[k] - m->sigma * bend - m->kappa + moving_v);
      if (varies) n_v[k] += ((k ? 0 : 1) - m->sigma * d2[k]) * slope;
      third = m->mu - m->sigma * moving_v;
    }
    for (int l = -p; l <= p; l++) n_v[k + l] += third * d1[k] * d2[l];

    n_v[k] -= 2 * m->omega * s.b[0] * d1[k] * s.b[k];
    n_r[k] += s.b[0] * d1[k] * (m->g - 2 * m->omega * moving_v);
    if (varies) n_r[0] += d1[k] * (m->g - 2 * m->omega * s.v[k]) * s.r[k];
    mass_v[k] = d1[k] * s.b[k];
    mass_r[k] = d1[k] * moving_v;
  }
}

/* Adds those of (I - D2) K_u v and K_rho r. */
static void AddLosses(const Model *m, const Weights *weights, Derivatives out)
{
  for (int f = 0; f < FIELDS; f++)
    for (int k = -m->loss[f].radius; k <= m->loss[f].radius; k++) {
      double weight = k ? m->loss[f].weight[k < 0 ? -k : k] : m->loss[f].centre;
      for (int l = 1; !k && l <= m->loss[f].radius; l++) weight -= 2 * m->loss[f].weight[l];
      out[f][f][CENTRE + k] += weight;
      for (int l = -m->radius; f == U && l <= m->radius; l++)
        out[U][U][CENTRE + k + l] -= weights->d2[CENTRE + l] * weight;
    }
}

/* Fills the columns of stage j. */
SPECIALISED void FillColumns(const Step *step, int p, bool lagged, int j, ptrdiff_t point, const double *z,
                             StepRows rows)
{
  const Weights weights = WeightsOf(&step->model, p);
  const bool    frozen  = step->form == FORM_FROZEN;
  double        moving[FIELDS][STEP_COLUMNS], fixed[FIELDS][STEP_COLUMNS];
  Derivatives   d = {{{0}}};

  for (int k = -2 * p; k <= 2 * p; k++)
    for (int f = 0; f < FIELDS; f++) {
      const ptrdiff_t i     = point + k;
      moving[f][CENTRE + k] = step->old[FIELDS * i + f] + z[StepUnknowns(step) * i + (ptrdiff_t)FIELDS * j + f];
      fixed[f][CENTRE + k]  = frozen ? step->frozen[FIELDS * i + f] : moving[f][CENTRE + k];
    }
  const Stage stage = {moving[U] + CENTRE, moving[RHO] + CENTRE, fixed[U] + CENTRE, fixed[RHO] + CENTRE};
  Differentiate(&step->model, p, &weights, step->form, !frozen && !lagged, stage, d);
  if (StepIsOpen(step)) AddLosses(&step->model, &weights, d);

  for (int i = 0; i < step->gauss.stages; i++)
    for (int row = 0; row < FIELDS; row++)
      for (int reach = StepGhosts(step), k = -reach; k <= reach; k++)
        for (int column = 0; column < FIELDS; column++) {
          /* The time derivative: I - D2 for u, I for rho. */
          const double inertia = i == j && row == column ? !k - (row == U ? weights.d2[CENTRE + k] : 0) : 0;
          rows[FIELDS * i + row][reach + k][FIELDS * j + column] =
              inertia + step->gauss.a[i][j] * d[row][column][CENTRE + k];
        }
}

void StepJacobian(const Step *step, bool lagged, ptrdiff_t point, const double *z, StepRows rows)
{
  for (int j = 0; j < step->gauss.stages; j++)
    WITH_RADIUS(step->model.radius, FillColumns(step, RADIUS, lagged, j, point, z, rows))
}
