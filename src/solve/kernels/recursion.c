/* The recursions x_j = root x_{j-1} + f_j that invert I - D2, one for each mode and direction. */
#include "solve/kernels/pack.h"

typedef struct {
  Pack re[PACKS], im[PACKS];
} Recursion;

SPECIALISED void Recur(bool real, double complex root, const double *f, Recursion *x)
{
  EACH(p, PACKS) {
    const Pack re = x->re[p], source = Load(f + p * WIDTH);
    x->re[p] = creal(root) * re + (real ? source : source - cimag(root) * x->im[p]);
    if (!real) x->im[p] = creal(root) * x->im[p] + cimag(root) * re;
  }
}

SPECIALISED void Moments(bool real, double complex root, ptrdiff_t reach, const double *first, const double *last,
                         double a[2][LANES], double b[2][LANES])
{
  Recursion forward = {{{0}}, {{0}}}, backward = forward;

  for (ptrdiff_t j = reach - 1; j >= 0; j--) {
    Recur(real, root, last - LANES * j, &forward);
    Recur(real, root, first + LANES * j, &backward);
  }
  EACH(p, PACKS) {
    Store(a[0] + p * WIDTH, forward.re[p]);
    Store(a[1] + p * WIDTH, forward.im[p]);
    Store(b[0] + p * WIDTH, backward.re[p]);
    Store(b[1] + p * WIDTH, backward.im[p]);
  }
}

static void MomentsKernel(const Green *green, const ptrdiff_t reach[], ptrdiff_t rows, const double *f, Carries *a,
                          Carries *b)
{
  const double *last = f + LANES * (rows - 1);

  for (int k = 0; k < green->modes; k++) {
    if (k < green->real) Moments(true, green->root[k], reach[k], f, last, a->at[k], b->at[k]);
    else Moments(false, green->root[k], reach[k], f, last, a->at[k], b->at[k]);
  }
}

/* Going forward sets out_j to the A part; going backward adds the B part. */
SPECIALISED void Sweep(bool forward, int real, int modes, const Green *green, ptrdiff_t rows, const double *restrict f,
                       const Carries *start, double *restrict out)
{
  double complex root[MAX_RADIUS], weight[MAX_RADIUS];
  Recursion      x[MAX_RADIUS];

  EACH(k, modes) {
    root[k]   = green->root[k];
    weight[k] = forward ? green->weight[k] : green->weight[k] * root[k];
    EACH(p, PACKS) {
      x[k].re[p] = Load(start->at[k][0] + p * WIDTH);
      x[k].im[p] = Load(start->at[k][1] + p * WIDTH);
    }
  }
  for (ptrdiff_t j = 0; j < rows; j++) {
    const ptrdiff_t i = LANES * (forward ? j : rows - 1 - j);
    if (forward)
      EACH(k, modes) Recur(k < real, root[k], f + i, &x[k]);
    EACH(p, PACKS) {
      Pack sum = creal(weight[0]) * x[0].re[p];
      if (!forward) sum += Load(out + i + p * WIDTH);
      EACH(k, modes) {
        if (k) sum += creal(weight[k]) * x[k].re[p];
        if (k >= real) sum -= cimag(weight[k]) * x[k].im[p];
      }
      Store(out + i + p * WIDTH, sum);
    }
    if (!forward)
      EACH(k, modes) Recur(k < real, root[k], f + i, &x[k]);
  }
}

static void SweepKernel(const Green *green, ptrdiff_t rows, const double *f, const Carries *a, const Carries *b,
                        double *out)
{
#define SHAPE(reals, all)                                \
  if (green->real == (reals) && green->modes == (all)) { \
    Sweep(true, reals, all, green, rows, f, a, out);     \
    Sweep(false, reals, all, green, rows, f, b, out);    \
  }
  /* Every shape that the symbols of orders 2 to 12 take: they have at most two real roots. */
  SHAPE(1, 1)
  SHAPE(2, 2)
  SHAPE(0, 1)
  SHAPE(1, 2)
  SHAPE(2, 3)
  SHAPE(0, 2)
  SHAPE(2, 4)
  SHAPE(0, 3)
  SHAPE(1, 3)
#undef SHAPE
}

const RecursionKernels FOR_UNIT(recursion) = {MomentsKernel, SweepKernel};
