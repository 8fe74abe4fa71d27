#include "model/crest.h"

#include <math.h>

enum { NODES = 2 * MAX_RADIUS + 1, DERIVATIVES = 4, NEWTON_STEPS = 8 };

/* A crest is a corner if differences across it are this many times those beside it. */
static const double CORNER = 1e3;

/* The first term that D2 of the highest order leaves out is this times delta^12. */
static const double NEXT_TERM = 1.0 / 16632;

/* That term may change a speed by this share: a hundredth, with a margin of 10. */
static const double SPOILT = 1e-3;

/* In cells: Newton's method stops at a change below the first, and has failed if the last is above the second. */
static const double CONVERGED = 1e-9;
static const double ASTRAY    = 1e-3;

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
  double factorial = 1;

  for (int k = 2; k < p->count; k++) factorial *= k;
  return fabs(p->coefficient[p->count - 1]) * factorial;
}

/* A smooth crest is where the polynomial through all the points is level. A corner is where those through its two
 * flanks meet. */
Crest CrestAt(const double *u)
{
  const Polynomial  whole             = Through(u, -MAX_RADIUS, NODES);
  const Polynomial  across            = Through(u, -CREST_REACH / 2, CREST_REACH + 1);
  const Polynomial  left              = Through(u, -CREST_REACH, CREST_REACH);
  const Polynomial  right             = Through(u, 1, CREST_REACH);
  const double      second_difference = u[-1] - 2 * *u + u[1];
  const double      flank_roughness   = fmax(Roughness(&left), Roughness(&right));
  const bool        is_corner         = Roughness(&across) > fmax(CORNER * flank_roughness, -second_difference);
  const Polynomial *shape             = is_corner ? &left : &whole;
  double            offset            = (u[-1] - u[1]) / (2 * second_difference); /* the top of the parabola */
  double            change            = 1;
  double            d[DERIVATIVES];

  for (int k = 0; k < NEWTON_STEPS; k++) {
    Evaluate(shape, offset, d);
    if (is_corner) {
      double other[DERIVATIVES];
      Evaluate(&right, offset, other);
      change = (d[0] - other[0]) / (d[1] - other[1]);
    } else {
      change = d[1] / d[2];
    }
    offset = fmin(fmax(offset - change, -1), 1);
    if (!(fabs(change) > CONVERGED)) break;
  }
  Evaluate(shape, offset, d);
  const bool found = fabs(change) < ASTRAY && d[0] >= second_difference / CORNER;
  if (!found) return (Crest){.height = *u, .second_difference = second_difference, .doubt = INFINITY};
  return (Crest){.offset            = fabs(offset) < CONVERGED ? 0 : offset,
                 .height            = *u + d[0],
                 .second_difference = is_corner ? -INFINITY : d[2],
                 .third_difference  = d[3],
                 .doubt             = is_corner ? 0 : NEXT_TERM * Roughness(&whole) / fabs(d[2])};
}

double CrestSpeed(const Model *m, double viscosity, Crest crest, const double *rho, const double *smoothed)
{
  const double drift    = SystemDrift(m, crest.height);
  const double pressure = SystemPressure(m, crest.height, 0, Interpolate(rho, crest.offset));
  const double push     = pressure - Interpolate(smoothed, crest.offset);
  const double rest = -(push * m->cell * m->cell + viscosity * crest.third_difference / m->h) / crest.second_difference;
  const bool   resolved = crest.doubt * fabs(rest) <= SPOILT * (fabs(drift) + fabs(rest));

  return resolved ? drift + rest : NAN;
}
