/* The updates of the fixed-point iteration. solve/fixed_point/iteration.h has their formulas. */
#include "solve/kernels/changes.h"
#include "solve/kernels/stencil.h"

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
SPECIALISED Pack PaperRelaxRow(LaneFields x, double factor, Speed drift, ptrdiff_t at, bool full, Pipeline *line)
{
  const ptrdiff_t second  = at + LANES;
  const ptrdiff_t third   = second + LANES;
  const Pack      old     = Load(x.v[0] + third);
  const Pack      slope   = Load(x.work[0] + third + LANES) - Load(x.work[0] + second);
  const Pack      move    = Load(x.work[0] + third) - (drift.of_u * old + drift.at_rest) * slope;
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
  const Speed  drift       = {factor * x.drift.of_u, factor * x.drift.at_rest};
  Pipeline     line[PACKS] = {{.v = {0}}};

  /* One loop serves the rows that only fill the pipeline too, so that the compiler rounds all rows alike. */
  for (int s = -1; s < spans; s++) {
    const bool      full       = s >= 0;
    const ptrdiff_t from       = full ? span[s].from : span->from - FILLING_ROWS;
    const ptrdiff_t to         = full ? span[s].to : span->from;
    Pack            top[PACKS] = {{0}};
    for (ptrdiff_t row = from; row < to; row++)
      EACH(p, PACKS) top[p] = Max(top[p], PaperRelaxRow(x, factor, drift, LANES * row + WIDTH * p, full, &line[p]));
    if (full)
      EACH(p, PACKS) changes[s][p] = top[p];
  }
}

/* Other orders have too much for the registers. They take a chunk of rows through each update in turn, in the first
 * cache. The fluxes b v overwrite the part of `work` that is done with, so each update finds its input `radius` rows
 * higher than the one before. */
enum { CHUNK = 16 };
typedef enum { UPDATE_V_ALONE, UPDATE_V, RENEW_FLUX, UPDATE_R } Update;

/* The step's numbers. Slopes come as -D1 / d1[1], which saves a product, so `a` includes d1[1]. */
typedef struct {
  double d1[MAX_RADIUS + 1], a[MAX_STAGES][MAX_STAGES];

} Numbers;

static Numbers NumbersOf(const Step *step)
{
  const Model *m       = &step->model;
  Numbers      numbers = {{0}, {{0}}};

  for (int k = 1; k <= m->radius; k++) numbers.d1[k] = m->d1[k] / m->d1[1];
  for (int i = 0; i < MAX_STAGES; i++)
    for (int j = 0; j < MAX_STAGES; j++) numbers.a[i][j] = step->gauss.a[i][j] * m->d1[1];
  return numbers;
}

/* One update of the entry `at`, whose flux goes to the entry `flux_at`. Returns its largest change.
 *   of v:  v_i += delta_i - sum_j a_ij drift(v_j) D1 delta_j
 *   of r:  r_i = base_i - sum_j a_ij D1 flux_j */
SPECIALISED Pack UpdateEntry(int stages, Update update, const Numbers *numbers, const LaneFields *x, ptrdiff_t at,
                             ptrdiff_t flux_at, Pack rate[])
{
  const bool of_v  = update <= UPDATE_V;
  Pack       moved = {0};
  Pack       v[MAX_STAGES];

  if (of_v)
    EACH(j, stages) {
      v[j] = Hold(x->v[j] + at);
      rate[j] *= x->drift.of_u * v[j] + x->drift.at_rest;
    }
  EACH(i, stages) {
    Pack sum = Load((of_v ? x->work : x->base)[i] + at);
    EACH(j, stages) sum += numbers->a[i][j] * rate[j];
    if (of_v) {
      moved = Max(moved, Abs(sum));
      Store(x->v[i] + at, v[i] + sum);
      if (update == UPDATE_V) Store(x->work[i] + flux_at, Load(x->b[i] + at) * (v[i] + sum));
    } else if (update == RENEW_FLUX) {
      Store(x->work[i] + flux_at, sum * Load(x->v[i] + at));
    } else {
      moved = Max(moved, Abs(sum - Load(x->r[i] + at)));
      Store(x->r[i] + at, sum);
    }
  }
  return moved;
}

typedef struct {
  Pack slope[MAX_STAGES][CHUNK * PACKS], moved[CHUNK * PACKS];
} Scratch;

SPECIALISED void Slopes(const double *d1, int radius, const double *f, ptrdiff_t rows, Pack *restrict out)
{
  for (ptrdiff_t row = 0; row < rows; row += ROW_GROUP)
    EACH(p, PACKS) {
      Pack sum[ROW_GROUP];
      AddStencil(d1, radius, -1, f + LANES * row + WIDTH * p, false, sum);
      EACH(g, ROW_GROUP) out[PACKS * (row + g) + p] = sum[g];
    }
}

static __attribute__((noinline)) void StageSlopes(const Step *step, const Numbers *numbers, const LaneFields *x,
                                                  ptrdiff_t row, ptrdiff_t rows, Scratch *scratch)
{
  for (int j = 0; j < step->gauss.stages; j++)
    WITH_RADIUS(step->model.radius, Slopes(numbers->d1, RADIUS, x->work[j] + LANES * row, rows, scratch->slope[j]))
}

SPECIALISED void Combine(int stages, Update update, Numbers numbers, LaneFields x, ptrdiff_t row, ptrdiff_t rows,
                         ptrdiff_t shift, Scratch *scratch)
{
  for (ptrdiff_t k = 0; k < PACKS * rows; k++) {
    const ptrdiff_t at = LANES * row + WIDTH * k;
    Pack            rate[MAX_STAGES];
    EACH(j, stages) rate[j] = scratch->slope[j][k];
    const Pack moved = UpdateEntry(stages, update, &numbers, &x, at, at - LANES * shift, rate);
    if (update != RENEW_FLUX) scratch->moved[k] = moved;
  }
}

/* The update that has so many before it and after it. */
SPECIALISED void TakeUpdate(Update update, int before, int after, const Step *step, const Numbers *numbers,
                            const LaneFields *x, ptrdiff_t start, int spans, const RowSpan span[], Changes changes)
{
  const ptrdiff_t radius = step->model.radius;
  const ptrdiff_t lead   = radius * after;
  const ptrdiff_t from   = Later(start + lead, span->from - lead);
  const ptrdiff_t to     = Earlier(start + CHUNK, span[spans - 1].to) + lead;
  Scratch         scratch;

  if (from >= to) return;
  StageSlopes(step, numbers, x, from - radius * before, to - from, &scratch);
  WITH_STAGES(step->gauss.stages,
              Combine(STAGES, update, *numbers, *x, from, to - from, radius * (before + 1), &scratch))
  if (update == RENEW_FLUX) return;
  for (int s = 0; s < spans; s++)
    for (ptrdiff_t row = Later(from, span[s].from); row < Earlier(to, span[s].to); row++)
      EACH(p, PACKS) changes[s][p] = Max(changes[s][p], scratch.moved[PACKS * (row - from) + p]);
}

/* Without rho, v still needs `radius` more ghost rows than the spans have. The frozen form's flux does not change with
 * r, so one update of r is exact. */
static void WideRelax(const Step *step, const LaneFields *x, int spans, const RowSpan span[], Changes changes)
{
  const Numbers numbers  = NumbersOf(step);
  const int     renewals = step->form != FORM_FROZEN;

  for (ptrdiff_t start = span->from - (ptrdiff_t)4 * step->model.radius; start < span[spans - 1].to; start += CHUNK) {
    if (x->with_rho) {
      TakeUpdate(UPDATE_V, 0, 1 + renewals, step, &numbers, x, start, spans, span, changes);
      if (renewals) TakeUpdate(RENEW_FLUX, 1, 1, step, &numbers, x, start, spans, span, changes);
      TakeUpdate(UPDATE_R, 1 + renewals, 0, step, &numbers, x, start, spans, span, changes);
    } else {
      TakeUpdate(UPDATE_V_ALONE, 0, 1, step, &numbers, x, start, spans, span, changes);
    }
  }
}

static void RelaxKernel(const Step *step, const LaneFields *fields, int spans, const RowSpan span[], double *change)
{
  const bool is_papers = step->model.radius == 1 && step->gauss.stages == 1 && step->form != FORM_FROZEN;
  Changes    changes   = {{{0}}};

  if (is_papers && fields->with_rho) PaperRelax(step, *fields, spans, span, changes);
  else WideRelax(step, fields, spans, span, changes);
  *change = LargestWanted(spans, span, changes);
}

const IterationKernels FOR_UNIT(iteration) = {DefectKernel, RelaxKernel};
