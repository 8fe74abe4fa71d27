/* The equations of the explicit scheme. It carries m = u - u_xx, so that u = G m and u_xx = u - m:
 *
 *   m_t   = -w D1 u - D1((w - kappa) u + mu (u - m)) - rho D1(g rho - 2 omega rho u),   w = u - sigma (u - m)
 *   rho_t = -D1(rho u)
 *
 * D1 is skew, G is symmetric, they commute and G 1 = 1. So these keep the energy [(u, m) + g (rho, rho)] / 2, the
 * momentum and the mass. */
#include "solve/kernels/pack.h"

/* Rows whose parts stay in the first cache. */
enum { CHUNK = 32, HEIGHT = CHUNK + 2 * MAX_RADIUS + ROW_GROUP };

/* u, and the three other things that D1 is taken of. */
typedef struct {
  _Alignas(64) double u[LANES * HEIGHT], flux[LANES * HEIGHT], head[LANES * HEIGHT], mass[LANES * HEIGHT];
} Parts;

/* The functions below work on a group of rows in one column of packs, which share their loads. */
SPECIALISED void Complete(const Inverse *inverse, int radius, const double *m, const double *mode, Pack u[ROW_GROUP])
{
  EACH(g, ROW_GROUP) u[g] = Load(mode + LANES * g) + inverse->local[0] * Load(m + LANES * g);
  EACH(k, radius - 1)
    EACH(g, ROW_GROUP) u[g] += inverse->local[k + 1] * (Load(m + LANES * (g + k + 1)) + Load(m + LANES * (g - k - 1)));
}

/* sum -= D1 f; or without `onto`, sum = -D1 f. */
SPECIALISED void Descend(const Model *c, int radius, const double *f, bool onto, Pack sum[ROW_GROUP])
{
  EACH(k, radius)
    EACH(g, ROW_GROUP) {
      const Pack fall = Load(f + LANES * (g - k - 1)) - Load(f + LANES * (g + k + 1));
      sum[g]          = k || onto ? sum[g] + c->d1[k + 1] * fall : c->d1[k + 1] * fall;
    }
}

SPECIALISED void FormParts(const Model *c, const Inverse *inverse, int radius, bool wet, const ExplicitStage *s,
                           ptrdiff_t at, Parts *parts, ptrdiff_t to)
{
  Pack u[ROW_GROUP];

  Complete(inverse, radius, s->in[U] + at, s->mode + at, u);
  EACH(g, ROW_GROUP) {
    const Pack bend = u[g] - Load(s->in[U] + at + LANES * g);
    Store(parts->u + to + LANES * g, u[g]);
    Store(parts->flux + to + LANES * g, (u[g] - c->kappa - c->sigma * bend) * u[g] + c->mu * bend);
    if (!wet) continue;
    const Pack rho = Load(s->in[RHO] + at + LANES * g), mass = rho * u[g];
    Store(parts->mass + to + LANES * g, mass);
    Store(parts->head + to + LANES * g, c->g * rho - 2 * c->omega * mass);
  }
}

SPECIALISED void FormSlopes(const Model *c, int radius, bool wet, const ExplicitStage *s, ptrdiff_t at,
                            const Parts *parts, ptrdiff_t from)
{
  Pack sum[ROW_GROUP], push[ROW_GROUP];

  Descend(c, radius, parts->u + from, false, sum);
  EACH(g, ROW_GROUP) {
    const Pack u = Load(parts->u + from + LANES * g);
    sum[g] *= u - c->sigma * (u - Load(s->in[U] + at + LANES * g));
  }
  Descend(c, radius, parts->flux + from, true, sum);
  if (wet) Descend(c, radius, parts->head + from, false, push);
  EACH(g, ROW_GROUP)
    Store(s->slope[U] + at + LANES * g, wet ? sum[g] + Load(s->in[RHO] + at + LANES * g) * push[g] : sum[g]);
  if (!wet) return;
  Descend(c, radius, parts->mass + from, false, sum);
  EACH(g, ROW_GROUP) Store(s->slope[RHO] + at + LANES * g, sum[g]);
}

/* On whole rows. */
SPECIALISED void Combine(const ExplicitStage *s, int field, ptrdiff_t at)
{
  enum { COUNT = ROW_GROUP * PACKS > 8 ? 8 : ROW_GROUP * PACKS }; /* sums that fit in registers */

  for (const ptrdiff_t end = at + (ptrdiff_t)LANES * ROW_GROUP; at < end; at += (ptrdiff_t)COUNT * WIDTH) {
    Pack sum[COUNT];
    EACH(p, COUNT) sum[p] = s->own * Load(s->slope[field] + at + p * WIDTH);
    for (int t = 0; t < s->terms; t++)
      EACH(p, COUNT) sum[p] += s->weight[t] * Load(s->earlier[field][t] + at + p * WIDTH);
    EACH(p, COUNT) Store(s->out[field] + at + p * WIDTH, Load(s->old[field] + at + p * WIDTH) + sum[p]);
  }
}

/* The parts run `radius` rows ahead of the slopes, and so read no m that has been replaced. */
SPECIALISED void TakeStage(const Model *model, const Inverse *given, int radius, bool wet, ptrdiff_t rows,
                           const ExplicitStage *stage)
{
  const Model         c       = *model;
  const Inverse       inverse = *given;
  const ExplicitStage s       = *stage;
  const ptrdiff_t     kept    = (2 * radius + ROW_GROUP - 1) / ROW_GROUP * ROW_GROUP;
  Parts               parts;

  for (ptrdiff_t start = 0; start < rows; start += CHUNK) {
    const ptrdiff_t n = rows - start < CHUNK ? rows - start : CHUNK;
    for (ptrdiff_t i = 0; start && i < LANES * kept; i += WIDTH) {
      const ptrdiff_t last = i + (ptrdiff_t)LANES * CHUNK;
      Store(parts.u + i, Load(parts.u + last)), Store(parts.flux + i, Load(parts.flux + last));
      if (wet) Store(parts.head + i, Load(parts.head + last)), Store(parts.mass + i, Load(parts.mass + last));
    }
    for (ptrdiff_t row = start ? kept : 0; row < n + kept; row += ROW_GROUP)
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH)
        FormParts(&c, &inverse, radius, wet, &s, LANES * (start - radius) + i, &parts, i);
    for (ptrdiff_t row = 0; row < n; row += ROW_GROUP) {
      for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH)
        FormSlopes(&c, radius, wet, &s, LANES * start + i, &parts, (ptrdiff_t)LANES * radius + i);
      Combine(&s, U, LANES * (start + row));
      if (wet) Combine(&s, RHO, LANES * (start + row));
    }
  }
}

static void StageKernel(const Model *model, const Inverse *inverse, ptrdiff_t rows, const ExplicitStage *stage)
{
  WITH_RADIUS(model->radius, stage->in[RHO] ? TakeStage(model, inverse, RADIUS, true, rows, stage)
                                            : TakeStage(model, inverse, RADIUS, false, rows, stage))
}

SPECIALISED void CompleteRows(Inverse inverse, int radius, ptrdiff_t rows, const double *m, double *out)
{
  Pack u[ROW_GROUP];

  for (ptrdiff_t row = 0; row < rows; row += ROW_GROUP)
    for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH) {
      Complete(&inverse, radius, m + i, out + i, u);
      EACH(g, ROW_GROUP) Store(out + i + LANES * g, u[g]);
    }
}

static void CompleteKernel(const Model *model, const Inverse *inverse, ptrdiff_t rows, const double *m, double *u)
{
  WITH_RADIUS(model->radius, CompleteRows(*inverse, RADIUS, rows, m, u))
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
