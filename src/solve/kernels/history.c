/* Kernels on arrays in grid order: from earlier increments to a guess, and from increments to the next state. */
#include "solve/kernels/pack.h"

void KERNEL(extrapolate)(int depth, const double weight[], double *const history[], ptrdiff_t from, ptrdiff_t count,
                         double *guess)
{
  enum { GROUP = 4, STRIDE = GROUP * WIDTH };
  const ptrdiff_t to = from + count;
  ptrdiff_t       i  = from;

  for (; i + STRIDE <= to; i += STRIDE) {
    Pack sum[GROUP] = {{0}};
    for (int k = depth - 1; k >= 0; k--) EACH(p, GROUP) sum[p] += weight[k] * Load(history[k] + i + p * WIDTH);
    EACH(p, GROUP) Store(guess + i + p * WIDTH, sum[p]);
  }
  for (; i < to; i++) {
    double sum = 0;
    for (int k = depth - 1; k >= 0; k--) sum += weight[k] * history[k][i];
    guess[i] = sum;
  }
}

void KERNEL(survey)(int depth, double *const history[], ptrdiff_t count, double largest[])
{
  const double *level[MAX_HISTORY];
  Pack          top[MAX_HISTORY] = {{0}};

  EACH(k, MAX_HISTORY) level[k] = history[k < depth ? k : 0];
  for (ptrdiff_t next = 0; next < count; next += WIDTH) {
    const ptrdiff_t i = next + WIDTH <= count ? next : count - WIDTH; /* the last pack overlaps */
    Pack            z[MAX_HISTORY];
    EACH(k, MAX_HISTORY) z[k] = Load(level[k] + i);
    EACH(k, MAX_HISTORY)
    {
      top[k] = Max(top[k], Abs(z[0]));
      EACH(j, MAX_HISTORY - 1 - k) z[j] -= z[j + 1];
    }
  }
  for (int k = 0; k < depth; k++) largest[k] = Largest(top[k]);
}

SPECIALISED void Advance(int stages, Gauss gauss, ptrdiff_t from, ptrdiff_t to, const double *restrict old,
                         const double *restrict z, double *restrict next)
{
  for (ptrdiff_t i = from; i < to; i++) EACH(f, FIELDS)
    {
      double change = gauss.weight[0] * z[FIELDS * i * stages + f];
      EACH(j, stages - 1) change += gauss.weight[j + 1] * z[FIELDS * (i * stages + j + 1) + f];
      next[FIELDS * i + f] = old[FIELDS * i + f] + change;
    }
}

void KERNEL(advance)(const Step *step, ptrdiff_t from, ptrdiff_t to, const double *z, double *next)
{
  WITH_STAGES(step->gauss.stages, Advance(STAGES, step->gauss, from, to, step->old, z, next))
}
