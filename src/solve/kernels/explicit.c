/* The equations of the explicit scheme. It carries m = u - u_xx, so that u = G m and u_xx = u - m:
 *
 *   m_t   = -w D1 u - D1((w - kappa) u + mu (u - m)) - rho D1(g rho - 2 omega rho u),   w = u - sigma (u - m)
 *   rho_t = -D1(rho u)
 *
 * D1 is skew, G is symmetric, they commute and G 1 = 1. So these keep the energy [(u, m) + g (rho, rho)] / 2, the
 * momentum and the mass. */
#include "solve/kernels/pack.h"

/* Rows whose parts stay in the first cache. The sums over the slopes lag, so that they replace no rho that
 * is needed. */
enum { CHUNK = 64, HEIGHT = CHUNK + 2 * MAX_RADIUS + ROW_GROUP, LAG = 2 * ROW_GROUP };

typedef struct {
  _Alignas(64) double u[LANES * HEIGHT], flux[LANES * HEIGHT], mass[LANES * HEIGHT];
} Parts;

/* sum += sum_k weight[k] (f_{-k} + sign f_k) for k = 1 ... radius, on a group of rows in one column of packs. Loads
 * take longer than the arithmetic, so each is held for all the rows that need it. Without `onto` the sum starts from
 * nothing, and weight[1] is 1. */
SPECIALISED void AddStencil(const double *weight, int radius, int sign, const double *f, bool onto, Pack sum[ROW_GROUP])
{
  Pack behind[ROW_GROUP], ahead[ROW_GROUP];

  EACH(g, ROW_GROUP) behind[g] = ahead[g] = Hold(f + LANES * g);
  EACH(k, radius) {
    const Pack factor = onto || k ? Fetch(weight + k + 1) : (Pack){0};
    EACH(g, ROW_GROUP - 1) behind[ROW_GROUP - 1 - g] = behind[ROW_GROUP - 2 - g], ahead[g] = ahead[g + 1];
    behind[0] = Hold(f - LANES * (k + 1)), ahead[ROW_GROUP - 1] = Hold(f + LANES * (ROW_GROUP + k));
    EACH(g, ROW_GROUP) {
      const Pack pair = sign > 0 ? behind[g] + ahead[g] : behind[g] - ahead[g];
      sum[g]          = onto || k ? sum[g] + factor * pair : pair;
    }
  }
}

SPECIALISED void Complete(const Inverse *inverse, int radius, const double *m, const double *mode, Pack u[ROW_GROUP])
{
  const Pack centre = Fetch(inverse->local);

  EACH(g, ROW_GROUP) u[g] = Load(mode + LANES * g) + centre * Load(m + LANES * g);
  AddStencil(inverse->local, radius - 1, 1, m, true, u);
}

SPECIALISED void FormParts(const Model *c, const Inverse *inverse, int radius, bool wet, const ExplicitStage *s,
                           ptrdiff_t at, Parts *parts, ptrdiff_t to)
{
  Pack u[ROW_GROUP];

  Complete(inverse, radius, s->in[U] + at, s->mode + at, u);
  const Pack kappa = Fetch(&c->kappa), sigma = Fetch(&c->sigma), mu = Fetch(&c->mu);
  EACH(g, ROW_GROUP) {
    const Pack bend = u[g] - Load(s->in[U] + at + LANES * g);
    Store(parts->u + to + LANES * g, u[g]);
    Store(parts->flux + to + LANES * g, (u[g] - kappa - sigma * bend) * u[g] + mu * bend);
    if (wet) Store(parts->mass + to + LANES * g, Load(s->in[RHO] + at + LANES * g) * u[g]);
  }
}

/* The slopes come out divided by d1[1], as `fall` is. */
SPECIALISED void FormSlopes(const Model *c, const double *fall, int radius, bool wet, const ExplicitStage *s,
                            ptrdiff_t at, const Parts *parts, ptrdiff_t from)
{
  double *m_t = s->slope[U] + at, *rho_t = wet ? s->slope[RHO] + at : NULL;
  Pack    sum[ROW_GROUP];

  AddStencil(fall, radius, -1, parts->u + from, false, sum);
  const Pack sigma = Fetch(&c->sigma);
  EACH(g, ROW_GROUP) {
    const Pack u = Load(parts->u + from + LANES * g);
    sum[g] *= u - sigma * (u - Load(s->in[U] + at + LANES * g));
  }
  AddStencil(fall, radius, -1, parts->flux + from, true, sum);
  EACH(g, ROW_GROUP) Store(m_t + LANES * g, sum[g]);
  if (!wet) return;
  AddStencil(fall, radius, -1, parts->mass + from, false, sum);
  EACH(g, ROW_GROUP) Store(rho_t + LANES * g, sum[g]);
  AddStencil(fall, radius, -1, s->in[RHO] + at, false, sum);
  const Pack gravity = Fetch(&c->g), spin = 2 * Fetch(&c->omega);
  EACH(g, ROW_GROUP)
    Store(m_t + LANES * g, Load(m_t + LANES * g) +
                               Load(s->in[RHO] + at + LANES * g) * (gravity * sum[g] - spin * Load(rho_t + LANES * g)));
}

/* On whole rows. */
SPECIALISED void Combine(const ExplicitStage *s, bool wet, ptrdiff_t row)
{
  enum { COUNT = ROW_GROUP * PACKS > 8 ? 8 : ROW_GROUP * PACKS }; /* sums that fit in registers */

  for (int f = 0; f <= wet; f++)
    for (ptrdiff_t at = LANES * row; at < LANES * (row + ROW_GROUP); at += (ptrdiff_t)COUNT * WIDTH) {
      const double *slope = s->slope[f] + at, *old = s->old[f] + at;
      double       *out = s->out[f] + at;
      Pack          sum[COUNT];
      EACH(p, COUNT) sum[p] = Load(old + p * WIDTH) + s->own * Load(slope + p * WIDTH);
      for (int t = 0; t < s->terms; t++)
        EACH(p, COUNT) sum[p] += s->weight[t] * Load(s->earlier[f][t] + at + p * WIDTH);
      EACH(p, COUNT) Store(out + p * WIDTH, sum[p]);
    }
}

/* The parts run `radius` rows ahead of the slopes, and so read no m that has been replaced. */
SPECIALISED void TakeStage(const Model *c, const Inverse *inverse, int radius, bool wet, ptrdiff_t rows,
                           const ExplicitStage *s)
{
  const ptrdiff_t kept = ((ptrdiff_t)2 * radius + ROW_GROUP - 1) / ROW_GROUP * ROW_GROUP;
  Parts           parts;
  double          fall[MAX_RADIUS + 1];

  EACH(k, radius + 1) fall[k] = c->d1[k] / c->d1[1];
  for (ptrdiff_t start = 0; start < rows; start += CHUNK) {
    const ptrdiff_t n = rows - start < CHUNK ? rows - start : CHUNK;
    for (ptrdiff_t i = 0; start && i < LANES * kept; i += WIDTH) {
      const ptrdiff_t last = i + (ptrdiff_t)LANES * CHUNK;
      Store(parts.u + i, Hold(parts.u + last)), Store(parts.flux + i, Hold(parts.flux + last));
      if (wet) Store(parts.mass + i, Hold(parts.mass + last));
    }
    for (ptrdiff_t row = start ? kept : 0; row < n + kept; row += ROW_GROUP)
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH)
        FormParts(c, inverse, radius, wet, s, LANES * (start - radius) + i, &parts, i);
    for (ptrdiff_t row = 0; row < n; row += ROW_GROUP) {
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH)
        FormSlopes(c, fall, radius, wet, s, LANES * start + i, &parts, (ptrdiff_t)LANES * radius + i);
      if (start + row >= LAG) Combine(s, wet, start + row - LAG);
    }
  }
  const ptrdiff_t end = (rows + ROW_GROUP - 1) / ROW_GROUP * ROW_GROUP;
  for (ptrdiff_t row = end > LAG ? end - LAG : 0; row < end; row += ROW_GROUP) Combine(s, wet, row);
}

static void StageKernel(const Model *model, const Inverse *inverse, ptrdiff_t rows, const ExplicitStage *stage)
{
  WITH_RADIUS(model->radius, stage->in[RHO] ? TakeStage(model, inverse, RADIUS, true, rows, stage)
                                            : TakeStage(model, inverse, RADIUS, false, rows, stage))
}

SPECIALISED void CompleteRows(const Inverse *inverse, int radius, ptrdiff_t rows, const double *m, double *out)
{
  Pack u[ROW_GROUP];

  for (ptrdiff_t row = 0; row < rows; row += ROW_GROUP)
    for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH) {
      Complete(inverse, radius, m + i, out + i, u);
      EACH(g, ROW_GROUP) Store(out + i + LANES * g, u[g]);
    }
}

static void CompleteKernel(const Model *model, const Inverse *inverse, ptrdiff_t rows, const double *m, double *u)
{
  WITH_RADIUS(model->radius, CompleteRows(inverse, RADIUS, rows, m, u))
}

static void MultiplyKernel(int spans, const RowSpan span[], const double *p, double p0, const double *q, double q0,
                           Products *products)
{
  for (const RowSpan *s = span; s < span + spans; s++) {
    Pack sum[PACKS] = {{0}}, product[PACKS] = {{0}}, most[PACKS], minus_least[PACKS];
    EACH(k, PACKS) most[k] = minus_least[k] = (Pack){0} - INFINITY;
    for (ptrdiff_t i = LANES * s->from; i < LANES * s->to; i += LANES)
      EACH(k, PACKS) {
        const Pack a = Load(p + i + k * WIDTH), b = Load(q + i + k * WIDTH) - q0;
        sum[k] += b, product[k] += (a - p0) * b;
        most[k] = Max(most[k], a), minus_least[k] = Max(minus_least[k], -a);
      }
    for (int l = 0; l < LANES; l++) {
      if (!s->wanted[l]) continue;
      SumAdd(&products->q, sum[l / WIDTH][l % WIDTH]);
      SumAdd(&products->pq, product[l / WIDTH][l % WIDTH]);
      products->range[0] = fmin(products->range[0], -minus_least[l / WIDTH][l % WIDTH]);
      products->range[1] = fmax(products->range[1], most[l / WIDTH][l % WIDTH]);
    }
  }
}

const ExplicitKernels FOR_UNIT(explicit_step) = {StageKernel, CompleteKernel, MultiplyKernel};
