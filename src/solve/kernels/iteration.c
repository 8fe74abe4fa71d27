/* The updates of the fixed-point iteration. solve/fixed_point/iteration.h has their formulas. */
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

/* What PaperRelax keeps of the last rows of one column of packs. [1] is the newer. */
typedef struct {
  Pack v;
  Pack moved[2];   /* |change of v| */
  Pack flux[2];    /* r v, with the old r */
  Pack renewed[2]; /* r v, with r updated once */
} Pipeline;

/* The three updates for the paper's scheme, where `factor` is dt / 2 times d1. Each runs a row behind the one before,
 * and what passes between them waits in registers. Unless the pipeline is `full`, r is left alone. Returns the largest
 * change at the entry `at`. */
SPECIALISED Pack PaperRelaxRow(LaneFields x, double factor, double sigma, double mu, ptrdiff_t at, bool full,
                               Pipeline *line)
{
  const ptrdiff_t second  = at + LANES;
  const ptrdiff_t third   = second + LANES;
  const Pack      old     = Load(x.v[0] + third);
  const Pack      slope   = Load(x.work[0] + third + LANES) - Load(x.work[0] + second);
  const Pack      move    = Load(x.work[0] + third) - (sigma * old - mu) * slope;
  const Pack      flux    = Load(x.r[0] + third) * (old + move);
  const Pack      renewed = (Load(x.base[0] + second) - factor * (flux - line->flux[0])) * line->v;
  Pack            change  = {0};

  line->v = old + move;
  Store(x.v[0] + third, line->v);
  if (full) {
    const Pack r = Load(x.base[0] + at) - factor * (renewed - line->renewed[0]);
    change       = Max(line->moved[0], Abs(r - Load(x.r[0] + at)));
    Store(x.r[0] + at, r);
  }
  line->moved[0]   = line->moved[1];
  line->moved[1]   = Abs(move);
  line->flux[0]    = line->flux[1];
  line->flux[1]    = flux;
  line->renewed[0] = line->renewed[1];
  line->renewed[1] = renewed;
  return change;
}

SPECIALISED void PaperRelax(const Step *step, LaneFields x, int spans, const RowSpan span[], Changes changes)
{
  enum { FILLING_ROWS = 4 };
  const double factor      = step->gauss.a[0][0] * step->model.d1[1];
  const double sigma       = factor * step->model.sigma;
  const double mu          = factor * step->model.mu;
  Pipeline     line[PACKS] = {{.v = {0}}};

  /* One loop serves the rows that only fill the pipeline too, so that the compiler rounds all rows alike. */
  for (int s = -1; s < spans; s++) {
    const bool      full       = s >= 0;
    const ptrdiff_t from       = full ? span[s].from : span->from - FILLING_ROWS;
    const ptrdiff_t to         = full ? span[s].to : span->from;
    Pack            top[PACKS] = {{0}};
    for (ptrdiff_t row = from; row < to; row++)
      EACH(p, PACKS) top[p] = Max(top[p], PaperRelaxRow(x, factor, sigma, mu, LANES * row + WIDTH * p, full, &line[p]));
    if (full)
      EACH(p, PACKS) changes[s][p] = top[p];
  }
}

/* Other orders have too much for the registers. They take a chunk of rows through each update in turn, in the first
 * cache: D1 of every stage, and then the sums over the stages. The fluxes b v overwrite the part of `work` that is done
 * with, so each pass finds its input `radius` rows higher than the pass before. */
enum { CHUNK = 16, GROUP = 4 };
typedef enum { UPDATE_V, RENEW_FLUX, UPDATE_R } Update;

typedef struct {
  Pack slope[MAX_STAGES][CHUNK * PACKS], moved[CHUNK * PACKS];
} Scratch;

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
                                                  Scratch *scratch)
{
  for (int j = 0; j < step->gauss.stages; j++)
    WITH_RADIUS(step->model.radius, Slopes(&step->model, RADIUS, x->work[j] + LANES * row, rows, scratch->slope[j]))
}

/* UPDATE_V:  v_i += delta_i - sum_j a_ij (sigma v_j - mu) D1 delta_j
 * the rest:  r_i = base_i - sum_j a_ij D1 flux_j */
SPECIALISED void Combine(int stages, Update update, const Step *step, LaneFields x, ptrdiff_t row, ptrdiff_t rows,
                         Scratch *scratch)
{
  const Gauss     gauss  = step->gauss;
  const bool      frozen = step->form == FORM_FROZEN;
  const double    sigma  = frozen ? 0 : step->model.sigma;
  const double    mu     = step->model.mu;
  const ptrdiff_t shift  = (ptrdiff_t)LANES * step->model.radius * (update + 1);

  for (ptrdiff_t k = 0; k < PACKS * rows; k++) {
    const ptrdiff_t at = LANES * row + WIDTH * k;
    Pack            rate[MAX_STAGES];
    Pack            moved = {0};
    EACH(j, stages)
      rate[j] = update == UPDATE_V ? (sigma * Load(x.v[j] + at) - mu) * scratch->slope[j][k] : scratch->slope[j][k];
    EACH(i, stages) {
      const Pack sum = Load((update == UPDATE_V ? x.work : x.base)[i] + at) - Mix(stages, gauss.a[i], rate);
      if (update == UPDATE_V) {
        const Pack v = Load(x.v[i] + at) + sum;
        moved        = Max(moved, Abs(sum));
        Store(x.v[i] + at, v);
        Store(x.work[i] + at - shift, Load(x.b[i] + at) * v);
      } else if (update == RENEW_FLUX) {
        Store(x.work[i] + at - shift, (stages == 1 && frozen ? Load(x.b[i] + at) : sum) * Load(x.v[i] + at));
      } else {
        moved = Max(moved, Abs(sum - Load(x.r[i] + at)));
        Store(x.r[i] + at, sum);
      }
    }
    if (update != RENEW_FLUX) scratch->moved[k] = moved;
  }
}

SPECIALISED void TakeUpdate(Update update, const Step *step, const LaneFields *x, ptrdiff_t start, int spans,
                            const RowSpan span[], Changes changes)
{
  const ptrdiff_t radius = step->model.radius;
  const ptrdiff_t lead   = radius * (UPDATE_R - update);
  const ptrdiff_t from   = Later(start + lead, span->from - lead);
  const ptrdiff_t to     = Earlier(start + CHUNK, span[spans - 1].to) + lead;
  Scratch         scratch;

  if (from >= to) return;
  StageSlopes(step, x, from - radius * update, to - from, &scratch);
  WITH_STAGES(step->gauss.stages, Combine(STAGES, update, step, *x, from, to - from, &scratch))
  if (update == RENEW_FLUX) return;
  for (int s = 0; s < spans; s++)
    for (ptrdiff_t row = Later(from, span[s].from); row < Earlier(to, span[s].to); row++)
      EACH(p, PACKS) changes[s][p] = Max(changes[s][p], scratch.moved[PACKS * (row - from) + p]);
}

static void RelaxKernel(const Step *step, const LaneFields *fields, int spans, const RowSpan span[], double *change)
{
  Changes changes = {{{0}}};

  if (step->model.radius == 1 && step->gauss.stages == 1 && step->form != FORM_FROZEN) {
    PaperRelax(step, *fields, spans, span, changes);
  } else {
    for (ptrdiff_t start = span->from - (ptrdiff_t)4 * step->model.radius; start < span[spans - 1].to; start += CHUNK) {
      TakeUpdate(UPDATE_V, step, fields, start, spans, span, changes);
      TakeUpdate(RENEW_FLUX, step, fields, start, spans, span, changes);
      TakeUpdate(UPDATE_R, step, fields, start, spans, span, changes);
    }
  }
  *change = LargestWanted(spans, span, changes);
}

const IterationKernels FOR_UNIT(iteration) = {DefectKernel, RelaxKernel};
