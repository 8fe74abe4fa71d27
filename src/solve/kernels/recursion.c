/* The recursions x_j = root x_{j-1} + f_j that invert I - D2, one for each mode and direction. */
#include "solve/kernels/pack.h"

/* A complex mode runs in real numbers, at half the cost: x_j = s_j - conj(root) s_{j-1}, where
 * s_j = 2 Re(root) s_{j-1} - |root|^2 s_{j-2} + f_j. A real mode's s is x. */
typedef struct {
  Pack now[PACKS], before[PACKS];
} Recursion;

SPECIALISED void Recur(bool real, double complex root, const double *f, Recursion *s)
{
  const double once  = 2 * creal(root);
  const double twice = creal(root) * creal(root) + cimag(root) * cimag(root);

  EACH(p, PACKS) {
    const Pack last   = s->now[p];
    const Pack source = Load(f + p * WIDTH);
    s->now[p]         = real ? creal(root) * last + source : once * last + (source - twice * s->before[p]);
    s->before[p]      = last;
  }
}

SPECIALISED void ToCarry(bool real, double complex root, const Recursion *s, double x[2][LANES])
{
  EACH(p, PACKS) {
    Store(x[0] + p * WIDTH, real ? s->now[p] : s->now[p] - creal(root) * s->before[p]);
    Store(x[1] + p * WIDTH, cimag(root) * s->before[p]);
  }
}

SPECIALISED void FromCarry(bool real, double complex root, const double x[2][LANES], Recursion *s)
{
  EACH(p, PACKS) {
    s->before[p] = real ? (Pack){0} : Load(x[1] + p * WIDTH) * (1 / cimag(root));
    s->now[p]    = Load(x[0] + p * WIDTH) + creal(root) * s->before[p];
  }
}

/* Each recursion waits for its last result, so those of all the stages run together. */
SPECIALISED void Moments(bool real, int count, int k, double complex root, ptrdiff_t reach, ptrdiff_t rows,
                         double *const f[], Carries a[], Carries b[])
{
  Recursion forward[MAX_STAGES]  = {{{{0}}, {{0}}}};
  Recursion backward[MAX_STAGES] = {{{{0}}, {{0}}}};

  for (ptrdiff_t j = reach - 1; j >= 0; j--)
    EACH(n, count) {
      Recur(real, root, f[n] + LANES * (rows - 1 - j), &forward[n]);
      Recur(real, root, f[n] + LANES * j, &backward[n]);
    }
  EACH(n, count) {
    ToCarry(real, root, &forward[n], a[n].at[k]);
    ToCarry(real, root, &backward[n], b[n].at[k]);
  }
}

static void MomentsKernel(const Green *green, const ptrdiff_t reach[], ptrdiff_t rows, int count, double *const f[],
                          Carries a[], Carries b[])
{
  for (int k = 0; k < green->modes; k++)
    WITH_STAGES(count, k < green->real ? Moments(true, STAGES, k, green->root[k], reach[k], rows, f, a, b)
                                       : Moments(false, STAGES, k, green->root[k], reach[k], rows, f, a, b))
}

/* Going forward sets out_j to the A part; going backward adds the B part. */
SPECIALISED void Sweep(bool forward, int real, int modes, const Green *green, ptrdiff_t rows, const double *restrict f,
                       const Carries *start, double *restrict out)
{
  double complex root[MAX_RADIUS];
  double         of_now[MAX_RADIUS], of_before[MAX_RADIUS];
  Recursion      s[MAX_RADIUS];

  EACH(k, modes) {
    const double complex weight = forward ? green->weight[k] : green->weight[k] * green->root[k];
    root[k]                     = green->root[k];
    of_now[k]                   = creal(weight);
    of_before[k]                = -creal(weight * conj(root[k]));
    FromCarry(k < real, root[k], start->at[k], &s[k]);
  }
#pragma GCC unroll 2
  for (ptrdiff_t j = 0; j < rows; j++) {
    const ptrdiff_t i = LANES * (forward ? j : rows - 1 - j);
    if (forward)
      EACH(k, modes) Recur(k < real, root[k], f + i, &s[k]);
    EACH(p, PACKS) {
      Pack sum = of_now[0] * s[0].now[p];
      if (!forward) sum += Load(out + i + p * WIDTH);
      EACH(k, modes) {
        if (k) sum += of_now[k] * s[k].now[p];
        if (k >= real) sum += of_before[k] * s[k].before[p];
      }
      Store(out + i + p * WIDTH, sum);
    }
    if (!forward)
      EACH(k, modes) Recur(k < real, root[k], f + i, &s[k]);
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

/* The explicit scheme has one real mode and one right-hand side, which would leave the processor waiting for each
 * result. So the rows are dealt out to several chains, which run side by side and are joined at the end. */
static void LoneMoments(const Green *green, const ptrdiff_t reach[], ptrdiff_t rows, int count, double *const f[],
                        Carries a[], Carries b[])
{
  enum { CHAINS = 4 / PACKS };
  const double root   = creal(green->root[0]);
  double       stride = 1;
  Pack         sum[2][CHAINS][PACKS];
  ptrdiff_t    j = reach[0] / CHAINS * CHAINS;

  (void)count;
  EACH(c, CHAINS) stride *= root;
  EACH(c, CHAINS)
    EACH(p, PACKS) {
      sum[0][c][p] = j + c < reach[0] ? Load(f[0] + LANES * (rows - 1 - j - c) + p * WIDTH) : (Pack){0};
      sum[1][c][p] = j + c < reach[0] ? Load(f[0] + LANES * (j + c) + p * WIDTH) : (Pack){0};
    }
  for (j -= CHAINS; j >= 0; j -= CHAINS)
    EACH(c, CHAINS)
      EACH(p, PACKS) {
        sum[0][c][p] = stride * sum[0][c][p] + Load(f[0] + LANES * (rows - 1 - j - c) + p * WIDTH);
        sum[1][c][p] = stride * sum[1][c][p] + Load(f[0] + LANES * (j + c) + p * WIDTH);
      }
  EACH(side, 2)
    EACH(p, PACKS) {
      Pack total = {0};
      EACH(c, CHAINS) total = root * total + sum[side][CHAINS - 1 - c][p];
      Store((side ? b : a)->at[0][0] + p * WIDTH, total);
      Store((side ? b : a)->at[0][1] + p * WIDTH, (Pack){0});
    }
}

/* Takes both recursions through the rows from ... to - 1 from their own ends. */
SPECIALISED void Cross(bool adds, double root, double weight, ptrdiff_t rows, ptrdiff_t from, ptrdiff_t to,
                       const double *f, Pack a[PACKS], Pack b[PACKS], double *out)
{
  const double next = weight * root;

  for (ptrdiff_t j = from; j < to; j++)
    EACH(p, PACKS) {
      const ptrdiff_t ahead  = LANES * j + p * WIDTH;
      const ptrdiff_t behind = LANES * (rows - 1 - j) + p * WIDTH;
      a[p]                   = root * a[p] + Load(f + ahead);
      Store(out + ahead, adds ? Load(out + ahead) + weight * a[p] : weight * a[p]);
      Store(out + behind, adds ? Load(out + behind) + next * b[p] : next * b[p]);
      b[p] = root * b[p] + Load(f + behind);
    }
}

/* For the same reason the two recursions run together. Each sets the half of the rows that it reaches first, and adds
 * to the other half. */
static void LoneSweep(const Green *green, ptrdiff_t rows, const double *f, const Carries *from_left,
                      const Carries *from_right, double *out)
{
  const double root   = creal(green->root[0]);
  const double weight = creal(green->weight[0]);
  Pack         a[PACKS], b[PACKS];

  EACH(p, PACKS) {
    a[p] = Load(from_left->at[0][0] + p * WIDTH);
    b[p] = Load(from_right->at[0][0] + p * WIDTH);
  }
  if (rows % 2)
    EACH(p, PACKS) Store(out + LANES * (rows / 2) + p * WIDTH, (Pack){0});
  Cross(false, root, weight, rows, 0, rows / 2, f, a, b, out);
  Cross(true, root, weight, rows, rows / 2, rows, f, a, b, out);
}

const RecursionKernels FOR_UNIT(lone_recursion) = {LoneMoments, LoneSweep};
