#include "model/solitary.h"

#include <math.h>

enum { NODES = SOLITARY_NODES, NEWTON_STEPS = 8 };

/* Beyond it sech^2(s) < 1e-17, and s grows at a constant rate. */
static const double TAIL = 20.5;

/* p[0] + p[1] phi + p[2] phi^2 + p[3] phi^3 */
static double Cubic(const double p[4], double phi)
{
  return p[0] + phi * (p[1] + phi * (p[2] + phi * p[3]));
}

/* The first root, going from 0 to one side, of a cubic with p[0] > 0; infinite if there is none. Between its turning
 * points the cubic is monotone, so the root lies before the first of those, or of the far ends, at which it is
 * negative. */
static double FirstRoot(const double p[4], double side)
{
  const double far     = 1e12 * side;
  const double radical = sqrt(p[2] * p[2] - 3 * p[3] * p[1]);
  const double ends[]  = {-p[1] / (p[2] + radical), -p[1] / (p[2] - radical), -2 * p[2] / (3 * p[3]), far};
  double       inside  = 0;
  double       outside = INFINITY * side;

  for (int k = 0; k < 4; k++)
    if (ends[k] * side > 0 && fabs(ends[k]) < fabs(outside) && Cubic(p, ends[k]) < 0) outside = ends[k];
  if (isinf(outside)) return outside;
  for (double middle = outside / 2; middle != inside && middle != outside; middle = (inside + outside) / 2) {
    if (Cubic(p, middle) > 0) inside = middle;
    else outside = middle;
  }
  return outside;
}

/* For the mirror image, in which c2 changes its sign too. */
static bool DescribeSoliton(Coefficients k, double excess, Solitary *wave)
{
  const double p[4] = {excess, -k.nonlinearity[0] / 3, -wave->sign * k.nonlinearity[1] / 6, -k.nonlinearity[2] / 10};

  if (!(excess > 0)) return false;
  if (p[2] == 0 && p[3] == 0) {
    wave->crest = -p[0] / p[1];
  } else {
    const double above = FirstRoot(p, 1);
    const double below = FirstRoot(p, -1);
    /* Where there is a wave of each sign, as for u^2 u_x alone, a tie goes to the crest. */
    const bool is_above = wave->sign > 0 ? above <= -below : above < -below;
    wave->crest         = is_above ? above : below;
  }
  wave->rest[2] = -p[3];
  wave->rest[1] = wave->crest * wave->rest[2] - p[2];
  wave->rest[0] = wave->crest * wave->rest[1] - p[1];
  return isfinite(wave->crest);
}

static bool DescribeWithRho(Coefficients k, double c, Solitary *wave)
{
  const double kappa = wave->sign * k.kappa;
  const double q     = sqrt(kappa * kappa + 4 * (1 - 2 * wave->sign * k.omega * (kappa + c)));

  wave->crest = c + (kappa - q) / 2;
  wave->b     = wave->crest + q;
  wave->c     = c;
  return CoefficientsHaveUsualTerm(k) && q > 0 && wave->crest > 0 && wave->crest < c;
}

/* Sets the numbers of solitary.h, for the mirror image that runs right. Returns whether they give a smooth wave. */
static bool Describe(Coefficients k, bool without_rho, double speed, Solitary *wave)
{
  const double heading = without_rho ? speed + k.kappa : speed;

  wave->speed          = speed;
  wave->sign           = heading < 0 ? -1 : 1;
  wave->without_rho    = without_rho;
  wave->alpha          = k.alpha;
  wave->sigma          = k.sigma;
  wave->c_plus_mu      = wave->sign * (speed + k.mu / (k.alpha * k.alpha));
  const bool has_crest = without_rho ? DescribeSoliton(k, fabs(heading), wave) : DescribeWithRho(k, fabs(speed), wave);
  return has_crest && wave->c_plus_mu > 0 && wave->c_plus_mu - k.sigma * wave->crest > 0;
}

bool SolitaryExists(Coefficients coefficients, bool without_rho, double speed)
{
  Solitary wave;

  return Describe(coefficients, without_rho, speed, &wave);
}

/* d xi / d s = 2 sqrt((c + mu - sigma phi) / (A R)), where R is (B - phi) / (c - phi), or a soliton's `rest`. It is in
 * terms of the drop A - phi, which keeps the digits near a corner. */
static double Jacobian(const Solitary *w, double s)
{
  const double a    = w->crest;
  const double drop = a * tanh(s) * tanh(s);
  const double phi  = a - drop;
  const double rest =
      w->without_rho ? w->rest[0] + phi * (w->rest[1] + phi * w->rest[2]) : (w->b - a + drop) / (w->c - a + drop);

  return 2 * sqrt((w->c_plus_mu - w->sigma * a + w->sigma * drop) / (a * rest));
}

/* T_k at the node j. */
static double Chebyshev(int k, int j)
{
  static double table[NODES][NODES];

  if (table[0][0] == 0)
    for (int order = NODES - 1; order >= 0; order--)
      for (int node = NODES - 1; node >= 0; node--) table[order][node] = cos(M_PI * order * (node + 0.5) / NODES);
  return table[k][j];
}

static double Node(int j)
{
  return Chebyshev(1, j);
}

/* The Chebyshev series through values at the nodes. */
static void Fit(const double values[], double series[])
{
  for (int k = 0; k < NODES; k++) {
    series[k] = 0;
    for (int j = 0; j < NODES; j++) series[k] += values[j] * Chebyshev(k, j) * (k ? 2 : 1) / NODES;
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

  for (int j = 0; j < NODES; j++) values[j] = Jacobian(wave, from + width * (1 + Node(j)) / 2) * width / 2;
  Fit(values, rate);
  for (int k = 1; k < NODES; k++) xi[k] = ((k == 1 ? 2 : 1) * rate[k - 1] - rate[k + 1]) / (2 * k);
  const double start = Evaluate(xi, -1);
  *length            = Evaluate(xi, 1) - start;

  if (!Resolved(rate, rate[0])) return false;

  /* Newton's method inverts xi(s). The nodes take each step together, so that none waits for its own last one. */
  double y[NODES];
  for (int j = 0; j < NODES; j++) y[j] = Node(j);
  for (int n = 0; n < NEWTON_STEPS; n++)
    for (int j = 0; j < NODES; j++)
      y[j] -= (Evaluate(xi, y[j]) - start - *length * (1 + Node(j)) / 2) / Evaluate(rate, y[j]);
  for (int j = 0; j < NODES; j++) values[j] = width * (1 + y[j]) / 2;
  Fit(values, series);
  series[0] += from;
  return Resolved(series, width);
}

bool SolitaryCreate(Coefficients coefficients, bool without_rho, double speed, Solitary *wave)
{
  double width = 0.5;
  double length;

  if (!Describe(coefficients, without_rho, speed, wave)) return false;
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

  xi = fabs(xi) / wave->alpha;
  if (xi >= edge[high]) {
    s = wave->last_s + (xi - edge[high]) / Jacobian(wave, TAIL);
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

double SolitaryReach(const Solitary *wave)
{
  return wave->alpha * (wave->edge[wave->panels] - (wave->last_s - TAIL) * Jacobian(wave, TAIL));
}

/* The speed between two others at which waves begin or cease to exist, by bisection. */
static double EdgeOfExistence(Coefficients coefficients, bool without_rho, double low, double high)
{
  const bool exists_above = SolitaryExists(coefficients, without_rho, high);

  for (int round = 0; round < 50; round++) {
    const double middle = (low + high) / 2;
    if (SolitaryExists(coefficients, without_rho, middle) == exists_above) high = middle;
    else low = middle;
  }
  return high;
}

int SolitarySpeeds(Coefficients coefficients, bool without_rho, int most, double intervals[][2])
{
  const int samples = 40000; /* of speed = sinh(y), out to 2e8 */
  bool      inside  = false;
  int       count   = 0;

  for (int i = -samples; i <= samples; i++) {
    const double before = sinh(20.0 * (i - 1) / samples);
    const double here   = sinh(20.0 * i / samples);
    if (SolitaryExists(coefficients, without_rho, here) == inside) continue;
    const double edge = i == -samples ? -INFINITY : EdgeOfExistence(coefficients, without_rho, before, here);
    if (inside) intervals[count++][1] = edge;
    else intervals[count][0] = edge;
    inside = !inside;
    if (count == most) return count;
  }
  if (inside) intervals[count++][1] = INFINITY;
  return count;
}
