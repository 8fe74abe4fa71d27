#include "model/crest.h"

#include <math.h>

enum { NODES = 2 * MAX_RADIUS + 1, DERIVATIVES = 4, NEWTON_STEPS = 8 };

/* A crest is a corner if differences across it are this many times those beside it. */
static const double CORNER = 1e3;

/* The next term of D2 is delta^12 / 16632. The share of the speed that it may spoil is a hundredth, with a margin
 * of 10.
 */
static const double NEXT_TERM = 1.0 / 16632, SPOILT = 1e-3;

/* Newton's form of the polynomial through `count` values, the first of which is at `first`. */
typedef struct {
  int    count, first;
  double coefficient[NODES];
} Polynomial;

static Polynomial Through(const double *f, int first, int count)
{
  Polynomial p = {count, first, {0}};

  for (int k = 0; k < count; k++) p.coefficient[k] = f[first + k] - *f;
  for (int k = 1; k < count; k++)
    for (int j = count - 1; j >= k; j--) p.coefficient[j] = (p.coefficient[j] - p.coefficient[j - 1]) * (1.0 / k);
  return p;
}

/* Its value less *f, and its derivatives. */
static void Evaluate(const Polynomial *p, double s, double d[DERIVATIVES])
{
  for (int n = 0; n < DERIVATIVES; n++) d[n] = 0;
  for (int k = p->count - 1; k >= 0; k--) {
    for (int n = DERIVATIVES - 1; n > 0; n--) d[n] = d[n] * (s - p->first - k) + n * d[n - 1];
    d[0] = d[0] * (s - p->first - k) + p->coefficient[k];
  }
}

static double Interpolate(const double *f, double s)
{
  const Polynomial p = Through(f, -MAX_RADIUS, NODES);
  double           d[DERIVATIVES];

  Evaluate(&p, s, d);
  return *f + d[0];
}

/* The size of its highest difference. */
static double Roughness(const Polynomial *p)
{
  return fabs(p->coefficient[p->count - 1]) * tgamma(p->count);
}

/* A smooth crest is where the polynomial through all the points is level; a corner, where those of the flanks meet. */
Crest CrestAt(const double *u)
{
  const Polynomial whole = Through(u, -MAX_RADIUS, NODES), across = Through(u, -CREST_REACH / 2, CREST_REACH + 1);
  const Polynomial left = Through(u, -CREST_REACH, CREST_REACH), right = Through(u, 1, CREST_REACH);
  const double     bend   = u[-1] - 2 * *u + u[1];
  const bool       corner = Roughness(&across) > fmax(CORNER * fmax(Roughness(&left), Roughness(&right)), -bend);
  double           s = (u[-1] - u[1]) / (2 * bend), d[DERIVATIVES], other[DERIVATIVES], change = 1;

  for (int k = 0; k < NEWTON_STEPS && fabs(change) > 1e-9; k++) {
    Evaluate(corner ? &left : &whole, s, d);
    if (corner) Evaluate(&right, s, other);
    change = corner ? (d[0] - other[0]) / (d[1] - other[1]) : d[1] / d[2];
    s      = fmin(fmax(s - change, -1), 1);
  }
  Evaluate(corner ? &left : &whole, s, d);
  if (!(fabs(change) < 1e-3 && d[0] >= bend / CORNER)) return (Crest){0, *u, bend, 0, INFINITY};
  return (Crest){fabs(s) < 1e-9 ? 0 : s, *u + d[0], corner ? -INFINITY : d[2], d[3],
                 corner ? 0 : NEXT_TERM * Roughness(&whole) / fabs(d[2])};
}

double CrestSpeed(const Model *m, double viscosity, Crest c, const double *rho, const double *smoothed)
{
  const double flow = m->sigma * c.height - m->mu;
  const double push = CrestFlux(m, c.height, 0, Interpolate(rho, c.offset)) - Interpolate(smoothed, c.offset);
  const double rest = -(push * m->h * m->h + viscosity * c.twist / m->h) / c.bend;

  return c.doubt * fabs(rest) <= SPOILT * (fabs(flow) + fabs(rest)) ? flow + rest : NAN;
}
