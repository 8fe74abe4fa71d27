/* The terms N of model/equations.h, on lanes. */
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

/* The same for wider stencils, whose loads would take longer than their arithmetic. So each pass works on a few rows
 * together, which share them. */
SPECIALISED void WideTerms(const Model *model, int radius, ptrdiff_t rows, const double *v, const double *r,
                           double *out)
{
  enum { CHUNK = 64, GROUP = 4, HEIGHT = CHUNK + 2 * MAX_RADIUS + 2 * GROUP };
  const Model m = *model;
  Pack        local[HEIGHT], flux[HEIGHT], head[HEIGHT];

  for (ptrdiff_t start = 0, formed = 0; start < rows; start += CHUNK) {
    const ptrdiff_t n = rows - start < CHUNK ? rows - start : CHUNK;
    if (formed)
      EACH(k, (ptrdiff_t)2 * radius) local[k] = local[CHUNK + k], flux[k] = flux[CHUNK + k], head[k] = head[CHUNK + k];
    for (ptrdiff_t i = formed; i < n + (ptrdiff_t)2 * radius; i += GROUP) {
      const ptrdiff_t top = LANES * (start + i - radius);
      EACH(g, GROUP) {
        const double *at   = v + top + LANES * g;
        const Pack    here = Load(at), twice = here + here;
        Pack          slope = {0}, bend = {0};
        EACH(k, radius) {
          const Pack ahead = Load(at + LANES * (k + 1)), behind = Load(at - LANES * (k + 1));
          slope += m.d1[k + 1] * (ahead - behind);
          bend += m.d2[k + 1] * ((ahead + behind) - twice);
        }
        const Pack w = here - m.sigma * bend;
        local[i + g] = w * slope;
        flux[i + g]  = (w - m.kappa) * here + m.mu * bend;
        head[i + g]  = (m.g - 2 * m.omega * here) * Load(r + top + LANES * g);
      }
    }
    formed = (ptrdiff_t)2 * radius;
    for (ptrdiff_t i = 0; i < n; i += GROUP)
      EACH(g, GROUP) {
        const ptrdiff_t row = i + g + radius;
        Pack            sum = local[row], push = {0};
        if (i + g >= n) break;
        EACH(k, radius) {
          sum += m.d1[k + 1] * (flux[row + k + 1] - flux[row - k - 1]);
          push += m.d1[k + 1] * (head[row + k + 1] - head[row - k - 1]);
        }
        Store(out + LANES * (start + i + g), sum + Load(r + LANES * (start + i + g)) * push);
      }
  }
}

static void TermsKernel(const Step *step, ptrdiff_t rows, Stage stage, double *out)
{
  const Model    *m     = &step->model;
  const ptrdiff_t chunk = m->radius == 1 ? 64
                          : PACKS > 1    ? 256
                                         : rows; /* rows, which the later columns find in cache */

  if (step->form == FORM_FROZEN) {
    WITH_RADIUS(m->radius, MomentumTerms(m, FORM_FROZEN, RADIUS, LANES, LANES * rows, stage, out))
  } else if (step->form == FORM_ADVECTIVE) {
    WITH_RADIUS(m->radius, MomentumTerms(m, FORM_ADVECTIVE, RADIUS, LANES, LANES * rows, stage, out))
  } else {
    for (ptrdiff_t row = 0; row < rows; row += chunk)
      for (ptrdiff_t at = LANES * row, n = rows - row < chunk ? rows - row : chunk; at < LANES * (row + 1); at += WIDTH)
        WITH_RADIUS(m->radius, RADIUS == 1 ? PaperTerms(m, n, stage.v + at, stage.r + at, out + at)
                                           : WideTerms(m, RADIUS, n, stage.v + at, stage.r + at, out + at))
  }
}

/* base_i = rho + sum_j a_ij (forcing_rho - K_rho r)_j, through `work` */
static void ForceKernel(const Step *step, const LaneFields *x, ptrdiff_t rows)
{
  const ptrdiff_t count = LANES * rows;

  for (int j = 0; j < step->gauss.stages && step->forcing; j++)
    for (ptrdiff_t at = 0; at < count; at += WIDTH)
      Store(x->terms[j] + at, Load(x->terms[j] + at) - Load(x->forcing[U][j] + at));
  if (x->base[0] == x->rho) return;
  for (int j = 0; j < step->gauss.stages; j++) {
    for (ptrdiff_t at = 0; at < count; at += WIDTH)
      Store(x->work[j] + at, step->forcing ? Load(x->forcing[RHO][j] + at) : (Pack){0});
    LossAdd(&step->model.loss[RHO], -1, LANES, count, x->r[j], x->work[j]);
  }
  for (ptrdiff_t at = 0; at < count; at += WIDTH)
    for (int i = 0; i < step->gauss.stages; i++) {
      Pack added = {0};
      for (int j = 0; j < step->gauss.stages; j++) added += step->gauss.a[i][j] * Load(x->work[j] + at);
      Store(x->base[i] + at, Load(x->rho + at) + added);
    }
}

static void DampKernel(const Step *step, const LaneFields *x, ptrdiff_t rows)
{
  for (int j = 0; j < step->gauss.stages; j++)
    LossAdd(&step->model.loss[U], 1, LANES, LANES * rows, x->v[j], x->work[j]);
}

const TermsKernels FOR_UNIT(terms) = {TermsKernel, ForceKernel, DampKernel};
