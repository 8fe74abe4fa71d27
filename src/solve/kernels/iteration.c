/* The pointwise parts of the tuned iteration.
 * A running maximum forgets a NaN, but the recursions spread one to a lane's last row, which is taken last. */
#include "solve/kernels/pack.h"

void KERNEL(terms)(const Step *step, ptrdiff_t rows, Stage stage, double *out)
{
  MomentumTermsOf(&step->model, step->form, LANES, LANES * rows, stage, out);
}

/* base - sum_j a_j rate_j */
SPECIALISED Pack Combine(int stages, const double a[], Pack base, const Pack rate[])
{
  if (stages == 1) return base - a[0] * rate[0];
  Pack sum = a[0] * rate[0];
  EACH(j, stages - 1) sum += a[j + 1] * rate[j + 1];
  return base - sum;
}

/* v_i = u - sum_j a_ij work_j;  work_i = b_i v_i */
SPECIALISED void UpdateU(int stages, Gauss gauss, LaneFields x, ptrdiff_t from, ptrdiff_t to, double change[])
{
  Pack top[PACKS] = {{0}};

  for (ptrdiff_t row = from; row < to; row++) EACH(p, PACKS)
    {
      const ptrdiff_t at = LANES * row + WIDTH * p;
      const Pack      u  = Load(x.u + at);
      Pack            rate[MAX_STAGES], moved = {0};
      EACH(j, stages) rate[j] = Load(x.work[j] + at);
      EACH(i, stages)
      {
        const Pack v = Combine(stages, gauss.a[i], u, rate), step = Abs(v - Load(x.v[i] + at));
        moved = i ? Max(moved, step) : step;
        Store(x.v[i] + at, v);
        Store(x.work[i] + at, Load(x.b[i] + at) * v);
      }
      top[p] = Max(top[p], moved);
    }
  EACH(p, PACKS) Store(change + WIDTH * p, top[p]);
}

void KERNEL(update_u)(const Step *step, const LaneFields *fields, ptrdiff_t from, ptrdiff_t to, double change[]){
    WITH_STAGES(step->gauss.stages, UpdateU(STAGES, step->gauss, *fields, from, to, change))}

/* r_i = rho - sum_j a_ij D1 work_j */
SPECIALISED
    void UpdateRho(int stages, int radius, Step step, LaneFields x, ptrdiff_t from, ptrdiff_t to, double change[])
{
  Pack top[PACKS] = {{0}};

  for (ptrdiff_t row = from; row < to; row++) EACH(p, PACKS)
    {
      const ptrdiff_t at  = LANES * row + WIDTH * p;
      const Pack      rho = Load(x.rho + at);
      Pack            rate[MAX_STAGES], moved = {0};
      EACH(j, stages) EACH(k, radius)
      {
        const double *flux = x.work[j] + at;
        const Pack    term = step.model.d1[k + 1] * (Load(flux + LANES * (k + 1)) - Load(flux - LANES * (k + 1)));
        rate[j]            = k ? rate[j] + term : term;
      }
      EACH(i, stages)
      {
        const Pack r = Combine(stages, step.gauss.a[i], rho, rate), size = Abs(r - Load(x.r[i] + at));
        moved = i ? Max(moved, size) : size;
        Store(x.r[i] + at, r);
      }
      top[p] = Max(top[p], moved);
    }
  EACH(p, PACKS) Store(change + WIDTH * p, top[p]);
}

void KERNEL(update_rho)(const Step *step, const LaneFields *fields, ptrdiff_t from, ptrdiff_t to, double change[])
{
  WITH_RADIUS(step->model.radius,
              WITH_STAGES(step->gauss.stages, UpdateRho(STAGES, RADIUS, *step, *fields, from, to, change)))
}
