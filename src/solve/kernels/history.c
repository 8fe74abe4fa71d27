/* Kernels on arrays in grid order: from earlier increments to a guess, and from increments to the next state. */
#include "solve/kernels/pack.h"

enum { POINTS = WIDTH / FIELDS }; /* in a pack */

typedef double Pair __attribute__((vector_size(8 * FIELDS), aligned(8)));

SPECIALISED Pair MultiplyAddPair(double a, Pair b, Pair c)
{
  const Pack sum = MultiplyAdd(a, (Pack){b[U], b[RHO]}, (Pack){c[U], c[RHO]});

  return (Pair){sum[U], sum[RHO]};
}

/* One stage's increments at the POINTS points from `point`. */
SPECIALISED Pack LoadStage(int stages, const double *z, ptrdiff_t point, ptrdiff_t stage)
{
  const double *from  = z + (ptrdiff_t)FIELDS * stages * point;
  PackBits      index = {0};

  if (stages == 1) return Load(from);
  EACH(l, WIDTH) index[l] = FIELDS * (stages * (l / FIELDS) + stage) + l % FIELDS;
  return Pick(from, stages, index);
}

SPECIALISED void StoreStage(int stages, double *z, ptrdiff_t point, ptrdiff_t stage, Pack x)
{
  if (stages == 1) Store(z + FIELDS * point, x);
  else
    EACH(l, POINTS) *(Pair *)(z + FIELDS * (stages * (point + l) + stage)) = (Pair){x[FIELDS * l], x[FIELDS * l + 1]};
}

SPECIALISED void Extrapolate(int stages, int depth, const double weight[], double *const history[], ptrdiff_t from,
                             ptrdiff_t to, bool begun, double *guess)
{
  const ptrdiff_t group = stages >= 3 ? 3 : 4; /* packs whose sums the registers hold */
  ptrdiff_t       point = from;

  for (; point + group * POINTS <= to; point += group * POINTS) {
    Pack sum[4][MAX_STAGES] = {{{0}}};
    if (begun)
      EACH(p, group)
        EACH(i, stages) sum[p][i] = LoadStage(stages, guess, point + p * POINTS, i);
    for (ptrdiff_t k = depth - 1; k >= 0; k--)
      EACH(j, stages)
        EACH(p, group) {
          const Pack z = LoadStage(stages, history[k], point + p * POINTS, j);
          EACH(i, stages) sum[p][i] = MultiplyAdd(weight[(k * stages + j) * stages + i], z, sum[p][i]);
        }
    EACH(p, group)
      EACH(i, stages) StoreStage(stages, guess, point + p * POINTS, i, sum[p][i]);
  }
  for (; point < to; point++) {
    Pair sum[MAX_STAGES] = {{0}};
    if (begun)
      EACH(i, stages) sum[i] = ((const Pair *)guess)[stages * point + i];
    for (ptrdiff_t k = depth - 1; k >= 0; k--)
      EACH(j, stages)
        EACH(i, stages)
          sum[i] = MultiplyAddPair(weight[(k * stages + j) * stages + i],
                                   ((const Pair *)history[k])[stages * point + j], sum[i]);
    EACH(i, stages) ((Pair *)guess)[stages * point + i] = sum[i];
  }
}

/* A (u, rho) pair, all along a pack. */
SPECIALISED Pack Repeated(const double *pair)
{
#if defined(__AVX512F__)
  return (Pack)_mm512_broadcast_f32x4((__m128)_mm_loadu_pd(pair));
#elif defined(__AVX__)
  return _mm256_broadcast_pd((const __m128d *)pair);
#else
  return Load(pair);
#endif
}

/* With four stages a point fills whole packs, so each earlier stage can add to all of its stages at once. */
SPECIALISED void ExtrapolatePoints(int points, int depth, const double weight[][MAX_UNKNOWNS], double *const history[],
                                   ptrdiff_t first, double *guess)
{
  Pack sum[WIDTH][MAX_UNKNOWNS / WIDTH] = {{{0}}};

  for (ptrdiff_t k = depth - 1; k >= 0; k--)
    EACH(j, MAX_STAGES)
      EACH(n, points) {
        const Pack z = Repeated(history[k] + MAX_UNKNOWNS * (first + n) + FIELDS * j);
        EACH(p, MAX_UNKNOWNS / WIDTH) sum[n][p] += Load(weight[k * MAX_STAGES + j] + WIDTH * p) * z;
      }
  EACH(n, points)
    EACH(p, MAX_UNKNOWNS / WIDTH) Store(guess + MAX_UNKNOWNS * (first + n) + WIDTH * p, sum[n][p]);
}

static void ExtrapolateFourStages(int depth, const double weight[], double *const history[], ptrdiff_t from,
                                  ptrdiff_t to, double *guess)
{
  _Alignas(64) double of_unknown[MAX_SOURCES][MAX_UNKNOWNS] = {{0}};
  ptrdiff_t           point                                 = from;

  for (ptrdiff_t source = 0; source < (ptrdiff_t)depth * MAX_STAGES; source++)
    EACH(c, MAX_UNKNOWNS) of_unknown[source][c] = weight[source * MAX_STAGES + c / FIELDS];
  for (; point + WIDTH <= to; point += WIDTH) ExtrapolatePoints(WIDTH, depth, of_unknown, history, point, guess);
  for (; point < to; point++) ExtrapolatePoints(1, depth, of_unknown, history, point, guess);
}

static void ExtrapolateKernel(int stages, int depth, const double weight[], double *const history[], ptrdiff_t from,
                              ptrdiff_t to, bool begun, double *guess)
{
  if (stages == MAX_STAGES) ExtrapolateFourStages(depth, weight, history, from, to, guess);
  else
    WITH_STAGES(stages,
                if ((int)STAGES < MAX_STAGES) Extrapolate(STAGES, depth, weight, history, from, to, begun, guess))
}

/* The sums run in Extrapolate's order, so a guess has the same bits whichever way it is made. */
static void ForeseeKernel(const double weight[], double *const history[], ptrdiff_t from, ptrdiff_t to)
{
  enum { GROUP = 2 };
  double *const *sums  = history + MAX_HISTORY - 1;
  ptrdiff_t      point = from;

  for (; point + (ptrdiff_t)GROUP * POINTS <= to; point += (ptrdiff_t)GROUP * POINTS) {
    Pack sum[FORESIGHT + 1][GROUP] = {{{0}}};
    EACH(back, MAX_HISTORY)
      EACH(p, GROUP) {
        const ptrdiff_t k = MAX_HISTORY - 1 - back;
        const Pack      z = LoadStage(1, history[k], point + p * POINTS, 0);
        EACH(n, FORESIGHT + 1)
          if (n <= back) sum[n][p] = MultiplyAdd(weight[k + n], z, sum[n][p]);
      }
    EACH(n, FORESIGHT + 1)
      EACH(p, GROUP) StoreStage(1, sums[n], point + p * POINTS, 0, sum[n][p]);
  }
  for (int n = 0; n <= FORESIGHT; n++)
    ExtrapolateKernel(1, MAX_HISTORY - n, weight + n, history, point, to, false, sums[n]);
}

/* The fit needs nearly every digit of the sums, so they are compensated.
 * Points past the last whole pack are left out. */
SPECIALISED void Survey(int stages, int levels, double *const history[], ptrdiff_t points, double gram[][GRAM_SIZE])
{
  enum { CHUNK = 32 }; /* packs */
  const ptrdiff_t slots = HistoryDepth(stages) + 1;
  Pack            differences[GRAM_SIZE][CHUNK];
  Pack            sums[GRAM_SIZE][GRAM_SIZE] = {{{0}}};
  Pack            lost[GRAM_SIZE][GRAM_SIZE] = {{{0}}};

  for (ptrdiff_t start = 0; start + POINTS <= points; start += (ptrdiff_t)CHUNK * POINTS) {
    for (ptrdiff_t n = 0; n < (ptrdiff_t)CHUNK * stages; n++) {
      const ptrdiff_t i     = n / stages;
      const ptrdiff_t stage = n % stages;
      const ptrdiff_t at    = start + i * POINTS;
      Pack            z[MAX_HISTORY + 1];
      EACH(k, slots)
        z[k] = at + POINTS <= points ? LoadStage(stages, history[k < levels ? k : 0], at, stage) : (Pack){0};
      EACH(k, slots) {
        differences[k * stages + stage][i] = k + 1 < levels && k + 1 < slots ? z[1] : z[0];
        EACH(j, slots - 1 - k) z[j] -= z[j + 1];
      }
    }
    EACH(k, slots * stages) {
      Pack sum[GRAM_SIZE];
      EACH(j, k + 1) sum[j] = lost[k][j];
      for (ptrdiff_t i = 0; i < CHUNK; i++)
        EACH(j, k + 1) sum[j] += differences[k][i] * differences[j][i];
      EACH(j, k + 1) {
        const Pack before = sums[k][j];
        sums[k][j] += sum[j];
        lost[k][j] = sum[j] - (sums[k][j] - before);
      }
    }
  }
  for (int k = 0; k < GRAM_SIZE; k++)
    for (int j = 0; j < GRAM_SIZE; j++) {
      gram[k][j] = 0;
      EACH(l, WIDTH) gram[k][j] += sums[k][j][l];
    }
}

static void SurveyKernel(int stages, int levels, double *const history[], ptrdiff_t points, double gram[][GRAM_SIZE])
{
  WITH_STAGES(stages, Survey(STAGES, levels, history, points, gram))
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

static void AdvanceKernel(const Step *step, ptrdiff_t from, ptrdiff_t to, const double *z, double *next)
{
  WITH_STAGES(step->gauss.stages, Advance(STAGES, step->gauss, from, to, step->old, z, next))
}

const HistoryKernels FOR_UNIT(history) = {ExtrapolateKernel, ForeseeKernel, SurveyKernel, AdvanceKernel};
