/* The explicit scheme's passes over lanes, other than the stage itself. */
#include "solve/kernels/stencil.h"

static void CombineKernel(const Combination *combination, ptrdiff_t rows)
{
  enum { HELD = 4 }; /* packs of each sum, which fit in any unit's registers */
  double *const out[PAIRED] = {combination->sum[0], combination->sum[1]};

  for (ptrdiff_t at = 0; at < LANES * WholeGroups(rows); at += (ptrdiff_t)HELD * WIDTH) {
    Pack sum[PAIRED][HELD];
    EACH(p, HELD)
      EACH(n, PAIRED) sum[n][p] = Load(combination->old + at + p * WIDTH);
    for (int t = 0; t < combination->terms; t++)
      EACH(p, HELD) {
        const Pack slope = Hold(combination->slope[t] + at + p * WIDTH);
        EACH(n, PAIRED) sum[n][p] += combination->weight[t][n] * slope;
      }
    EACH(n, PAIRED)
      EACH(p, HELD) Store(out[n] + at + p * WIDTH, sum[n][p]);
  }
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

SPECIALISED void DifferentiateRows(const Model *model, int radius, ptrdiff_t rows, const double *f, double *out)
{
  for (ptrdiff_t row = 0; row < rows; row += ROW_GROUP)
    for (ptrdiff_t i = LANES * row; i < LANES * (row + 1); i += WIDTH) {
      Pack fall[ROW_GROUP] = {{0}};
      AddStencil(model->d1, radius, -1, f + i, true, fall);
      EACH(g, ROW_GROUP) Store(out + i + LANES * g, -fall[g]);
    }
}

static void DifferentiateKernel(const Model *model, ptrdiff_t rows, const double *f, double *out)
{
  WITH_RADIUS(model->radius, DifferentiateRows(model, RADIUS, rows, f, out))
}

static void MultiplyKernel(int spans, const RowSpan span[], const double *p, double p0, const double *q, double q0,
                           Products *products)
{
  for (const RowSpan *s = span; s < span + spans; s++) {
    Pack sum[PACKS]     = {{0}};
    Pack product[PACKS] = {{0}};
    Pack most[PACKS];
    Pack minus_least[PACKS];
    EACH(k, PACKS) most[k] = minus_least[k] = (Pack){0} - INFINITY;
    for (ptrdiff_t i = LANES * s->from; i < LANES * s->to; i += LANES)
      EACH(k, PACKS) {
        const Pack a = Load(p + i + k * WIDTH);
        const Pack b = Load(q + i + k * WIDTH) - q0;
        sum[k] += b;
        product[k] += (a - p0) * b;
        most[k]        = Max(most[k], a);
        minus_least[k] = Max(minus_least[k], -a);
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

const ExplicitKernels FOR_UNIT(explicit_step) = {CombineKernel, CompleteKernel, DifferentiateKernel, MultiplyKernel};
