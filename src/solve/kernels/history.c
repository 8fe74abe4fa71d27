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
    for (int k = depth - 1; k >= 0; k--)
      EACH(p, GROUP) sum[p] += weight[k] * Load(history[k] + i + p * WIDTH);
    EACH(p, GROUP) Store(guess + i + p * WIDTH, sum[p]);
  }
  for (; i < to; i++) {
    double sum = 0;
    for (int k = depth - 1; k >= 0; k--) sum += weight[k] * history[k][i];
    guess[i] = sum;
  }
}

void KERNEL(survey)(int levels, double *const history[], ptrdiff_t count, double gram[][HISTORY_SLOTS])
{
  enum { CHUNK = 32 }; /* packs */
  Pack differences[HISTORY_SLOTS][CHUNK], sums[HISTORY_SLOTS][HISTORY_SLOTS] = {{{0}}};

  for (ptrdiff_t start = 0; start + WIDTH <= count; start += (ptrdiff_t)CHUNK * WIDTH) {
    for (ptrdiff_t i = 0, at = start; i < CHUNK; i++, at += WIDTH) {
      Pack z[HISTORY_SLOTS];
      EACH(k, HISTORY_SLOTS) z[k] = at + WIDTH <= count ? Load(history[k < levels ? k : 0] + at) : (Pack){0};
      EACH(k, HISTORY_SLOTS) {
        differences[k][i] = k + 1 < levels && k < MAX_HISTORY ? z[1] : z[0];
        EACH(j, HISTORY_SLOTS - 1 - k) z[j] -= z[j + 1];
      }
    }
    EACH(k, HISTORY_SLOTS) {
      Pack sum[HISTORY_SLOTS];
      EACH(j, k + 1) sum[j] = sums[k][j];
      for (ptrdiff_t i = 0; i < CHUNK; i++)
        EACH(j, k + 1) sum[j] += differences[k][i] * differences[j][i];
      EACH(j, k + 1) sums[k][j] = sum[j];
    }
  }
  for (int k = 0; k < HISTORY_SLOTS; k++)
    for (int j = 0; j < HISTORY_SLOTS; j++) {
      gram[k][j] = 0;
      EACH(l, WIDTH) gram[k][j] += sums[k][j][l];
    }
}

SPECIALISED void Advance(int stages, Gauss gauss, ptrdiff_t from, ptrdiff_t to, const double *restrict old,
                         const double *restrict z, double *restrict next)
{
  for (ptrdiff_t i = from; i < to; i++)
    EACH(f, FIELDS) {
      double change = gauss.weight[0] * z[FIELDS * i * stages + f];
      EACH(j, stages - 1) change += gauss.weight[j + 1] * z[FIELDS * (i * stages + j + 1) + f];
      next[FIELDS * i + f] = old[FIELDS * i + f] + change;
    }
}

void KERNEL(advance)(const Step *step, ptrdiff_t from, ptrdiff_t to, const double *z, double *next)
{
  WITH_STAGES(step->gauss.stages, Advance(STAGES, step->gauss, from, to, step->old, z, next))
}
