/* The updates of the tuned iteration. block.h has the whole. */
#include "solve/kernels/pack.h"

static inline ptrdiff_t Earlier(ptrdiff_t a, ptrdiff_t b)
{
  return a < b ? a : b;
}

static inline ptrdiff_t Later(ptrdiff_t a, ptrdiff_t b)
{
  return a > b ? a : b;
}

/* sum_j a_j x_j */
SPECIALISED Pack Mix(int stages, const double a[], const Pack x[])
{
  Pack sum = a[0] * x[0];
  EACH(j, stages - 1) sum += a[j + 1] * x[j + 1];
  return sum;
}

/* delta_i = (u - v_i) - sum_j a_ij work_j, in place of work_i */
SPECIALISED void Defect(int stages, Gauss gauss, LaneFields x, ptrdiff_t count)
{
  for (ptrdiff_t at = 0; at < count; at += WIDTH) {
    const Pack u = Load(x.u + at);
    Pack       rate[MAX_STAGES];
    EACH(j, stages) rate[j] = Load(x.work[j] + at);
    EACH(i, stages) Store(x.work[i] + at, (u - Load(x.v[i] + at)) - Mix(stages, gauss.a[i], rate));
  }
}

static void DefectKernel(const Step *step, const LaneFields *fields, ptrdiff_t rows)
{
  WITH_STAGES(step->gauss.stages, Defect(STAGES, step->gauss, *fields, LANES * rows))
}

/* The largest change in each lane of each span. A running maximum forgets a NaN, but the recursions spread one to all
 * of a lane, and so to each span's last row. */
typedef Pack Changes[MAX_SPANS][PACKS];

static double LargestWanted(int spans, const RowSpan span[], Changes changes)
{
  double largest = 0;

  for (int s = 0; s < spans; s++)
    EACH(l, LANES) {
      const double change = changes[s][l / WIDTH][l % WIDTH];
      if (span[s].wanted[l] && !(change <= largest)) largest = isnan(change) ? INFINITY : change;
    }
  return largest;
}

/* The paper's scheme, with a the midpoint's factor times d1. Each of the three updates runs a row behind the one
 * before, and what passes between them waits in registers. */
SPECIALISED void PaperRelax(const Step *step, LaneFields x, int spans, const RowSpan span[], Changes changes)
{
  const double a = step->gauss.a[0][0] * step->model.d1[1], sigma = a * step->model.sigma, mu = a * step->model.mu;
  Pack         v[PACKS] = {{0}}, moved[2][PACKS] = {{{0}}}, flux[2][PACKS] = {{{0}}},
       renewed[2][PACKS] = {{{0}}}; /* of the last rows */

  for (int s = -1; s < spans; s++) { /* the first pass only fills the registers */
    Pack top[PACKS] = {{0}};
    for (ptrdiff_t row = s < 0 ? span->from - 4 : span[s].from, end = s < 0 ? span->from : span[s].to; row < end; row++)
      EACH(p, PACKS) {
        const ptrdiff_t at = LANES * row + WIDTH * p, next = at + LANES, last = next + LANES;
        const Pack      old = Load(x.v[0] + last);
        const Pack      move =
            Load(x.work[0] + last) - (sigma * old - mu) * (Load(x.work[0] + last + LANES) - Load(x.work[0] + next));
        const Pack new_flux    = Load(x.r[0] + last) * (old + move);
        const Pack new_renewed = (Load(x.base[0] + next) - a * (new_flux - flux[0][p])) * v[p];
        Store(x.v[0] + last, v[p] = old + move);
        if (s >= 0) {
          const Pack r = Load(x.base[0] + at) - a * (new_renewed - renewed[0][p]);
          top[p]       = Max(top[p], Max(moved[0][p], Abs(r - Load(x.r[0] + at))));
          Store(x.r[0] + at, r);
        }
        moved[0][p] = moved[1][p], moved[1][p] = Abs(move);
        flux[0][p] = flux[1][p], flux[1][p] = new_flux;
        renewed[0][p] = renewed[1][p], renewed[1][p] = new_renewed;
      }
    EACH(p, PACKS)
      if (s >= 0) changes[s][p] = top[p];
  }
}

/* Other orders have too much for the registers. They take a chunk of rows through each update in turn, in the first
 * cache: D1 of every stage, and then the sums over the stages. The fluxes b v overwrite the part of `work` that is done
 * with, so each pass finds its input `radius` rows higher than the pass before. */
enum { CHUNK = 16, GROUP = 4 };
typedef enum { UPDATE_V, RENEW_FLUX, UPDATE_R } Pass;

typedef struct {
  Pack slope[MAX_STAGES][CHUNK * PACKS], moved[CHUNK * PACKS];
} Chunk;

/* Rows go in groups, which share their loads. */
SPECIALISED void Slopes(const Model *model, int radius, const double *restrict f, ptrdiff_t rows, Pack *restrict out)
{
  for (ptrdiff_t row = 0; row < rows; row += GROUP)
    EACH(p, PACKS) {
      Pack sum[GROUP] = {{0}};
      EACH(k, radius)
        EACH(g, GROUP) {
          const double *at = f + LANES * (row + g) + WIDTH * p;
          sum[g] += model->d1[k + 1] * (Load(at + LANES * (k + 1)) - Load(at - LANES * (k + 1)));
        }
      EACH(g, GROUP) out[PACKS * (row + g) + p] = sum[g];
    }
}

static __attribute__((noinline)) void StageSlopes(const Step *step, const LaneFields *x, ptrdiff_t row, ptrdiff_t rows,
                                                  Chunk *chunk)
{
  for (int j = 0; j < step->gauss.stages; j++)
    WITH_RADIUS(step->model.radius, Slopes(&step->model, RADIUS, x->work[j] + LANES * row, rows, chunk->slope[j]))
}

/* UPDATE_V:  v_i += delta_i - sum_j a_ij (sigma v_j - mu) D1 delta_j
 * the rest:  r_i = base_i - sum_j a_ij D1 flux_j */
SPECIALISED void Combine(int stages, Pass pass, const Step *step, LaneFields x, ptrdiff_t row, ptrdiff_t rows,
                         Chunk *chunk)
{
  const Gauss     gauss  = step->gauss;
  const bool      frozen = step->form == FORM_FROZEN;
  const double    sigma = frozen ? 0 : step->model.sigma, mu = step->model.mu;
  const ptrdiff_t shift = (ptrdiff_t)LANES * step->model.radius * (pass + 1);

  for (ptrdiff_t k = 0, at = LANES * row; k < PACKS * rows; k++, at += WIDTH) {
    Pack rate[MAX_STAGES], moved = {0};
    EACH(j, stages)
      rate[j] = pass == UPDATE_V ? (sigma * Load(x.v[j] + at) - mu) * chunk->slope[j][k] : chunk->slope[j][k];
    EACH(i, stages) {
      const Pack sum = Load((pass == UPDATE_V ? x.work : x.base)[i] + at) - Mix(stages, gauss.a[i], rate);
      if (pass == UPDATE_V) {
        const Pack v = Load(x.v[i] + at) + sum;
        moved        = Max(moved, Abs(sum));
        Store(x.v[i] + at, v);
        Store(x.work[i] + at - shift, Load(x.b[i] + at) * v);
      } else if (pass == RENEW_FLUX) {
        Store(x.work[i] + at - shift, (stages == 1 && frozen ? Load(x.b[i] + at) : sum) * Load(x.v[i] + at));
      } else {
        moved = Max(moved, Abs(sum - Load(x.r[i] + at)));
        Store(x.r[i] + at, sum);
      }
    }
    if (pass != RENEW_FLUX) chunk->moved[k] = moved;
  }
}

SPECIALISED void RunPass(Pass pass, const Step *step, const LaneFields *x, ptrdiff_t start, int spans,
                         const RowSpan span[], Changes changes)
{
  const ptrdiff_t radius = step->model.radius, lead = radius * (UPDATE_R - pass);
  const ptrdiff_t from = Later(start + lead, span->from - lead), to = Earlier(start + CHUNK, span[spans - 1].to) + lead;
  Chunk           chunk;

  if (from >= to) return;
  StageSlopes(step, x, from - radius * pass, to - from, &chunk);
  WITH_STAGES(step->gauss.stages, Combine(STAGES, pass, step, *x, from, to - from, &chunk))
  for (int s = 0; s < spans && pass != RENEW_FLUX; s++)
    for (ptrdiff_t row = Later(from, span[s].from); row < Earlier(to, span[s].to); row++)
      EACH(p, PACKS) changes[s][p] = Max(changes[s][p], chunk.moved[PACKS * (row - from) + p]);
}

static void RelaxKernel(const Step *step, const LaneFields *fields, int spans, const RowSpan span[], double *change)
{
  Changes changes = {{{0}}};

  if (step->model.radius == 1 && step->gauss.stages == 1 && step->form != FORM_FROZEN) {
    PaperRelax(step, *fields, spans, span, changes);
  } else {
    for (ptrdiff_t start = span->from - (ptrdiff_t)4 * step->model.radius; start < span[spans - 1].to; start += CHUNK) {
      RunPass(UPDATE_V, step, fields, start, spans, span, changes);
      RunPass(RENEW_FLUX, step, fields, start, spans, span, changes);
      RunPass(UPDATE_R, step, fields, start, spans, span, changes);
    }
  }
  *change = LargestWanted(spans, span, changes);
}

const IterationKernels FOR_UNIT(iteration) = {DefectKernel, RelaxKernel};
