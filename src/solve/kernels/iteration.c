/* The local parts of the tuned iteration. block.h has the whole. */
#include "solve/kernels/pack.h"

/* The paper's scheme, N = w D1 v + D1((w - kappa) v + mu D2 v) + r D1(g r - 2 omega r v) with w = v - sigma D2 v, down
 * one column of packs. Each row's three parts are formed once, times d1, and wait in registers. */
SPECIALISED void PaperTerms(const Model *m, ptrdiff_t rows, const double *v, const double *r, double *out)
{
  const double d1 = m->d1[1], sigma = d1 * m->sigma * m->d2[1], mu = d1 * m->mu * m->d2[1], kappa = d1 * m->kappa;
  const double g = d1 * m->g, spin = d1 * 2 * m->omega;
  Pack         here = Load(v - LANES), behind = here - Load(v - (ptrdiff_t)2 * LANES);
  Pack         flux[2] = {{0}}, head[2] = {{0}}, local = {0}, height = {0}; /* of the last two rows, and the last */

#pragma GCC unroll 2
  for (ptrdiff_t row = -1; row <= rows; row++) {
    const Pack next = Load(v + LANES * (row + 1)), ahead = next - here, bend = ahead - behind,
               rho = Load(r + LANES * row);
    const Pack w = d1 * here - sigma * bend, new_flux = (w - kappa) * here + mu * bend,
               new_head = (g - spin * here) * rho;
    if (row >= 1) Store(out + LANES * (row - 1), local + (new_flux - flux[0]) + height * (new_head - head[0]));
    flux[0] = flux[1], flux[1] = new_flux;
    head[0] = head[1], head[1] = new_head;
    local = w * (ahead + behind), height = rho;
    here = next, behind = ahead;
  }
}

static void TermsKernel(const Step *step, ptrdiff_t rows, Stage stage, double *out)
{
  enum { CHUNK = 64 }; /* rows, which the later columns find in the first cache */

  if (step->model.radius > 1 || step->form != FORM_CONSERVATIVE) {
    MomentumTermsOf(&step->model, step->form, LANES, LANES * rows, stage, out);
    return;
  }
  for (ptrdiff_t row = 0; row < rows; row += CHUNK)
    for (ptrdiff_t at = LANES * row; at < LANES * (row + 1); at += WIDTH)
      PaperTerms(&step->model, rows - row < CHUNK ? rows - row : CHUNK, stage.v + at, stage.r + at, out + at);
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

/* The three updates of `relax` run down the rows in one loop, each `radius` rows behind the one before. What passes
 * between them waits in rings, which stay in the first cache. */
enum { RING = 4 * MAX_RADIUS };

typedef struct {
  Pack flux[2][RING][MAX_STAGES][PACKS]; /* b v, before and after the first update of r */
  Pack moved[RING][PACKS];               /* how far v moved */
} Rings;

typedef struct {
  double a[MAX_STAGES][MAX_STAGES]; /* times d1[1] */
  double ratio[MAX_RADIUS + 1];     /* d1[k] / d1[1] */
  double sigma, mu;
} Factors;

SPECIALISED ptrdiff_t Slot(int radius, ptrdiff_t row)
{
  return row & (radius == 1 ? 3 : RING - 1);
}

/* v_i += delta_i - sum_j a_ij (sigma v_j - mu) D1 delta_j */
SPECIALISED void UpdateV(int stages, int radius, const Factors *c, const LaneFields *x, ptrdiff_t row, Rings *rings)
{
  EACH(p, PACKS) {
    const ptrdiff_t at = LANES * row + WIDTH * p;
    Pack            v[MAX_STAGES], carried[MAX_STAGES], moved = {0};
    EACH(j, stages) {
      const double *delta = x->work[j] + at;
      Pack          slope = Load(delta + LANES) - Load(delta - LANES);
      EACH(k, radius - 1) slope += c->ratio[k + 2] * (Load(delta + LANES * (k + 2)) - Load(delta - LANES * (k + 2)));
      v[j]       = Load(x->v[j] + at);
      carried[j] = (c->sigma * v[j] - c->mu) * slope;
    }
    EACH(i, stages) {
      const Pack step = Load(x->work[i] + at) - Mix(stages, c->a[i], carried);
      moved           = i ? Max(moved, Abs(step)) : Abs(step);
      Store(x->v[i] + at, v[i] + step);
      rings->flux[0][Slot(radius, row)][i][p] = Load(x->b[i] + at) * (v[i] + step);
    }
    rings->moved[Slot(radius, row)][p] = moved;
  }
}

/* r_i = rho - sum_j a_ij D1 flux_j. The first pass only renews the flux; the second also tracks the largest update. */
SPECIALISED void UpdateR(int stages, int radius, bool frozen, int pass, const Factors *c, const LaneFields *x,
                         ptrdiff_t row, Rings *rings, Pack top[])
{
  EACH(p, PACKS) {
    const ptrdiff_t at = LANES * row + WIDTH * p, slot = Slot(radius, row);
    const Pack      rho = Load(x->rho + at);
    Pack            rate[MAX_STAGES], moved = rings->moved[slot][p];
    EACH(j, stages)
      EACH(k, radius) {
        const Pack across =
            rings->flux[pass][Slot(radius, row + k + 1)][j][p] - rings->flux[pass][Slot(radius, row - k - 1)][j][p];
        rate[j] = k ? rate[j] + c->ratio[k + 1] * across : across;
      }
    EACH(i, stages) {
      const Pack r = rho - Mix(stages, c->a[i], rate);
      if (pass) {
        moved = Max(moved, Abs(r - Load(x->r[i] + at)));
        Store(x->r[i] + at, r);
      } else {
        rings->flux[1][slot][i][p] = frozen ? rings->flux[0][slot][i][p] : r * Load(x->v[i] + at);
      }
    }
    if (pass) top[p] = Max(top[p], moved);
  }
}

/* A running maximum forgets a NaN, but the recursions spread one to all of a lane, and so to each span's last row. */
SPECIALISED double Relax(int stages, int radius, bool frozen, Factors c, LaneFields x, int spans, const RowSpan span[])
{
  const ptrdiff_t lag = radius, first = span[0].from;
  double          largest = 0;
  Rings           rings   = {0};

  for (ptrdiff_t row = first - 2 * lag; row < first + 2 * lag; row++) {
    UpdateV(stages, radius, &c, &x, row, &rings);
    if (row >= first) UpdateR(stages, radius, frozen, 0, &c, &x, row - lag, &rings, NULL);
  }
  for (const RowSpan *b = span; b < span + spans; b++) {
    Pack top[PACKS] = {{0}};
    for (ptrdiff_t row = b->from, end = b->to; row < end; row++) {
      UpdateV(stages, radius, &c, &x, row + 2 * lag, &rings);
      UpdateR(stages, radius, frozen, 0, &c, &x, row + lag, &rings, NULL);
      UpdateR(stages, radius, frozen, 1, &c, &x, row, &rings, top);
    }
    EACH(l, LANES) {
      const double change = top[l / WIDTH][l % WIDTH];
      if (b->wanted[l] && !(change <= largest)) largest = isnan(change) ? INFINITY : change;
    }
  }
  return largest;
}

static void RelaxKernel(const Step *step, const LaneFields *fields, int spans, const RowSpan span[], double *change)
{
  const Model *m      = &step->model;
  const bool   frozen = step->form == FORM_FROZEN;
  Factors      c      = {.sigma = frozen ? 0 : m->sigma, .mu = m->mu};

  for (int k = 1; k <= m->radius; k++) c.ratio[k] = m->d1[k] / m->d1[1];
  for (int i = 0; i < step->gauss.stages; i++)
    for (int j = 0; j < step->gauss.stages; j++) c.a[i][j] = step->gauss.a[i][j] * m->d1[1];
  WITH_RADIUS(m->radius, {
    if (frozen) *change = Relax(1, RADIUS, true, c, *fields, spans, span);
    else WITH_STAGES(step->gauss.stages, *change = Relax(STAGES, RADIUS, false, c, *fields, spans, span))
  })
}

const IterationKernels FOR_UNIT(iteration) = {TermsKernel, DefectKernel, RelaxKernel};
