/* The vectorised copies of the term N in model/equations.h, on lanes. */
#include "solve/kernels/pack.h"

/* The paper's scheme, down one column of packs. Each row's three terms are formed once, times d1, and wait in
 * registers until the rows beside it are done. */
SPECIALISED void PaperTerms(const Model *m, bool with_rho, ptrdiff_t rows, const double *v, const double *r,
                            double *out)
{
  const double d1        = m->d1[1];
  const double carry     = d1 * m->carry[0];
  const double sigma     = d1 * m->sigma * m->d2[1];
  const double mu        = d1 * m->mu * m->d2[1];
  const double kappa     = d1 * m->kappa;
  const double g         = d1 * m->g;
  const double two_omega = d1 * 2 * m->omega;
  Pack         here      = Load(v - LANES);
  Pack         behind    = here - Load(v - (ptrdiff_t)2 * LANES); /* the difference to the row before */
  Pack         flux[2]   = {{0}};                                 /* of the last two rows, the newer at [1] */
  Pack         head[2]   = {{0}};
  Pack         carried   = {0}; /* carrier D1 v, of the last row */
  Pack         last_rho  = {0};

#pragma GCC unroll 2
  for (ptrdiff_t row = -1; row <= rows; row++) {
    const Pack next              = Load(v + LANES * (row + 1));
    const Pack ahead             = next - here;
    const Pack second_difference = ahead - behind;
    const Pack rho               = with_rho ? Load(r + LANES * row) : (Pack){0};
    const Pack carrier           = carry * here - sigma * second_difference;
    const Pack new_flux          = (carrier - kappa) * here + mu * second_difference;
    const Pack new_head          = (g - two_omega * here) * rho;
    const Pack of_u              = carried + (new_flux - flux[0]);
    if (row >= 1) Store(out + LANES * (row - 1), with_rho ? of_u + last_rho * (new_head - head[0]) : of_u);
    flux[0]  = flux[1];
    flux[1]  = new_flux;
    head[0]  = head[1];
    head[1]  = new_head;
    carried  = carrier * (ahead + behind);
    last_rho = rho;
    here     = next;
    behind   = ahead;
  }
}

/* The same for wider stencils, whose loads would take longer than their arithmetic. So each pass works on a few rows
 * together, which share them. */
SPECIALISED void WideTerms(const Model *model, int radius, bool with_rho, ptrdiff_t rows, const double *v,
                           const double *r, double *out)
{
  enum { CHUNK = 64, GROUP = 4, HEIGHT = CHUNK + 2 * MAX_RADIUS + 2 * GROUP };
  const Model m = *model;
  Pack        local[HEIGHT], flux[HEIGHT], head[HEIGHT];

  for (ptrdiff_t start = 0; start < rows; start += CHUNK) {
    const ptrdiff_t formed = start ? 2 * radius : 0; /* rows that the last chunk has left */
    const ptrdiff_t n      = rows - start < CHUNK ? rows - start : CHUNK;
    if (formed)
      EACH(k, (ptrdiff_t)2 * radius) {
        local[k] = local[CHUNK + k];
        flux[k]  = flux[CHUNK + k];
        if (with_rho) head[k] = head[CHUNK + k];
      }
    for (ptrdiff_t i = formed; i < n + (ptrdiff_t)2 * radius; i += GROUP) {
      const ptrdiff_t top = LANES * (start + i - radius);
      EACH(g, GROUP) {
        const double *at                = v + top + LANES * g;
        const Pack    here              = Load(at);
        const Pack    twice             = here + here;
        Pack          slope             = {0};
        Pack          second_difference = {0};
        EACH(k, radius) {
          const Pack ahead  = Load(at + LANES * (k + 1));
          const Pack behind = Load(at - LANES * (k + 1));
          slope += m.d1[k + 1] * (ahead - behind);
          second_difference += m.d2[k + 1] * ((ahead + behind) - twice);
        }
        const Pack carrier = m.carry[0] * here - m.sigma * second_difference;
        local[i + g]       = carrier * slope;
        flux[i + g]        = (carrier - m.kappa) * here + m.mu * second_difference;
        if (with_rho) head[i + g] = (m.g - 2 * m.omega * here) * Load(r + top + LANES * g);
      }
    }

    for (ptrdiff_t i = 0; i < n; i += GROUP)
      EACH(g, GROUP) {
        const ptrdiff_t row  = i + g + radius;
        Pack            sum  = local[row];
        Pack            push = {0};
        if (i + g >= n) break;
        EACH(k, radius) {
          sum += m.d1[k + 1] * (flux[row + k + 1] - flux[row - k - 1]);
          if (with_rho) push += m.d1[k + 1] * (head[row + k + 1] - head[row - k - 1]);
        }
        if (with_rho) sum += Load(r + LANES * (start + i + g)) * push;
        Store(out + LANES * (start + i + g), sum);
      }
  }
}

/* The rows that each column of packs takes in turn, so that the later columns find them in cache. */
static ptrdiff_t RowsAtATime(int radius, ptrdiff_t rows)
{
  if (radius == 1) return 64;
  return PACKS > 1 ? 256 : rows;
}

SPECIALISED void ConservativeTerms(const Model *m, bool with_rho, ptrdiff_t rows, Stage stage, double *out)
{
  const ptrdiff_t chunk = RowsAtATime(m->radius, rows);

  for (ptrdiff_t row = 0; row < rows; row += chunk) {
    const ptrdiff_t height = rows - row < chunk ? rows - row : chunk;
    for (ptrdiff_t at = LANES * row; at < LANES * (row + 1); at += WIDTH)
      WITH_RADIUS(m->radius, RADIUS == 1 ? PaperTerms(m, with_rho, height, stage.v + at, stage.r + at, out + at)
                                         : WideTerms(m, RADIUS, with_rho, height, stage.v + at, stage.r + at, out + at))
  }
}

static void TermsKernel(const Step *step, bool with_rho, ptrdiff_t rows, Stage stage, double *out)
{
  const Model *m = &step->model;

  if (step->form == FORM_FROZEN) {
    WITH_RADIUS(m->radius, MomentumTerms(m, FORM_FROZEN, RADIUS, LANES, LANES * rows, stage, out))
  } else if (step->form == FORM_ADVECTIVE) {
    WITH_RADIUS(m->radius, MomentumTerms(m, FORM_ADVECTIVE, RADIUS, LANES, LANES * rows, stage, out))
  } else {
    if (with_rho) ConservativeTerms(m, true, rows, stage, out);
    else ConservativeTerms(m, false, rows, stage, out);
    AddPowers(m, LANES, LANES * rows, stage.v, out);
  }
}

/* base_i = rho + sum_j a_ij (forcing_rho - K_rho r)_j, through `work` */
static void ForceKernel(const Step *step, const LaneFields *x, ptrdiff_t rows)
{
  const ptrdiff_t count = LANES * rows;

  if (step->forcing)
    for (int j = 0; j < step->gauss.stages; j++)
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
