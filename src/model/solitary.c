#include "model/solitary.h"

#include <math.h>

enum { NODES = SOLITARY_NODES };

/* Beyond it sech^2(s) < 1e-17, and s grows at a constant rate. */
static const double TAIL = 20.5;

/* Sets the numbers of solitary.h, for the mirror image that runs right. Returns whether they give a smooth wave. */
static bool Describe(Coefficients k, bool dry, double speed, Solitary *wave)
{
  const double heading = dry ? speed + k.kappa : speed;
  const double sign    = heading < 0 ? -1 : 1;
  const double c       = sign * speed;
  const double kappa   = sign * k.kappa;
  const double q       = dry ? 1 : sqrt(kappa * kappa + 4 * (1 - 2 * sign * k.omega * (kappa + c)));
  const double a       = dry ? c + kappa : c + (kappa - q) / 2;

  wave->speed     = speed;
  wave->sign      = sign;
  wave->dry       = dry;
  wave->crest     = a;
  wave->b         = a + q;
  wave->c         = dry ? wave->b : c; /* for rho = 0 the factors B - phi and c - phi cancel */
  wave->c_plus_mu = c + sign * k.mu;
  wave->sigma     = k.sigma;
  return q > 0 && a > 0 && a < wave->c && wave->c_plus_mu > 0 && wave->c_plus_mu - k.sigma * a > 0;
}

bool SolitaryExists(Coefficients coefficients, bool dry, double speed)
{
  Solitary wave;

  return Describe(coefficients, dry, speed, &wave);
}

/* d xi / d s = 2 sqrt((c - phi) (c + mu - sigma phi) / (A (B - phi))), in terms of the drop A - phi. */
static double Stretch(const Solitary *w, double s)
{
  const double a    = w->crest;
  const double drop = a * tanh(s) * tanh(s);

  return 2 * sqrt((w->c - a + drop) * (w->c_plus_mu - w->sigma * a + w->sigma * drop) / (a * (w->b - a + drop)));
}

static double Node(int j)
{
  return cos(M_PI * (j + 0.5) / NODES);
}

/* The Chebyshev series through values at the nodes. */
static void Fit(const double values[], double series[])
{
  for (int k = 0; k < NODES; k++) {
    series[k] = 0;
    for (int j = 0; j < NODES; j++) series[k] += values[j] * cos(M_PI * k * (j + 0.5) / NODES) * (k ? 2 : 1) / NODES;
  }
}

/* Clenshaw's recurrence at -1 <= y <= 1. */
static double Evaluate(const double series[], double y)
{
  double next  = 0;
  double after = 0;

  for (int k = NODES - 1; k >= 1; k--) {
    const double here = 2 * y * next - after + series[k];
    after             = next;
    next              = here;
  }
  return y * next - after + series[0];
}

static bool Resolved(const double series[], double scale)
{
  return fabs(series[NODES - 1]) + fabs(series[NODES - 2]) <= 2e-14 * scale;
}

/* Fits s(xi) for s in [from, from + width], and gives the panel's length in xi. False if the panel is too wide. */
static bool FitPanel(const Solitary *wave, double from, double width, double series[], double *length)
{
  double values[NODES];
  double rate[NODES + 1] = {0};
  double xi[NODES]       = {0};

  for (int j = 0; j < NODES; j++) values[j] = Stretch(wave, from + width * (1 + Node(j)) / 2) * width / 2;
  Fit(values, rate);
  for (int k = 1; k < NODES; k++) xi[k] = ((k == 1 ? 2 : 1) * rate[k - 1] - rate[k + 1]) / (2 * k);
  const double start = Evaluate(xi, -1);
  *length            = Evaluate(xi, 1) - start;

  for (int j = 0; j < NODES; j++) { /* invert xi(s) by Newton's method */
    double y = Node(j);
    for (int n = 0; n < 8; n++) y -= (Evaluate(xi, y) - start - *length * (1 + Node(j)) / 2) / Evaluate(rate, y);
    values[j] = width * (1 + y) / 2;
  }
  Fit(values, series);
  series[0] += from;
  return Resolved(rate, rate[0]) && Resolved(series, width);
}

bool SolitaryCreate(Coefficients coefficients, bool dry, double speed, Solitary *wave)
{
  double width = 0.5;
  double length;

  if (!Describe(coefficients, dry, speed, wave)) return false;
  wave->panels = 0;
  wave->last_s = wave->edge[0] = 0;
  while (wave->last_s < TAIL) {
    if (wave->panels == SOLITARY_PANELS || width < 1e-12) return false; /* a corner, to within rounding */
    if (FitPanel(wave, wave->last_s, width, wave->series[wave->panels], &length)) {
      wave->edge[wave->panels + 1] = wave->edge[wave->panels] + length;
      wave->panels++;
      wave->last_s += width;
      width *= 1.5;
    } else {
      width /= 2;
    }
  }
  return true;
}

double SolitaryU(const Solitary *wave, double xi)
{
  const double *edge = wave->edge;
  int           low  = 0;
  int           high = wave->panels;
  double        s;

  xi = fabs(xi);
  if (xi >= edge[high]) {
    s = wave->last_s + (xi - edge[high]) / Stretch(wave, TAIL);
  } else {
    while (high - low > 1) {
      const int middle = (low + high) / 2;
      if (xi < edge[middle]) high = middle;
      else low = middle;
    }
    s = Evaluate(wave->series[low], 2 * (xi - edge[low]) / (edge[high] - edge[low]) - 1);
  }
  const double decay = exp(-2 * s);
  return wave->sign * wave->crest * 4 * decay / ((1 + decay) * (1 + decay));
}

double SolitaryRho(const Solitary *wave, double xi)
{
  return wave->speed / (wave->speed - SolitaryU(wave, xi));
}

/* The speed between two others at which waves begin or cease to exist, by bisection. */
static double EdgeOfExistence(Coefficients coefficients, bool dry, double low, double high)
{
  const bool exists_above = SolitaryExists(coefficients, dry, high);

  for (int round = 0; round < 50; round++) {
    const double middle = (low + high) / 2;
    if (SolitaryExists(coefficients, dry, middle) == exists_above) high = middle;
    else low = middle;
  }
  return high;
}

int SolitarySpeeds(Coefficients coefficients, bool dry, int most, double intervals[][2])
{
  const int samples = 40000; /* of speed = sinh(y), out to 2e8 */
  bool      inside  = false;
  int       count   = 0;

  for (int i = -samples; i <= samples; i++) {
    const double before = sinh(20.0 * (i - 1) / samples);
    const double here   = sinh(20.0 * i / samples);
    if (SolitaryExists(coefficients, dry, here) == inside) continue;
    const double edge = i == -samples ? -INFINITY : EdgeOfExistence(coefficients, dry, before, here);
    if (inside) intervals[count++][1] = edge;
    else intervals[count][0] = edge;
    inside = !inside;
    if (count == most) return count;
  }
  if (inside) intervals[count++][1] = INFINITY;
  return count;
}
