#include "solve/characteristics/flow.h"

_Static_assert(3 * MAX_STAGES <= GATHERED_MOST, "a rank sends two carries and a decay for each stage");

/* A stage's values, with a and omega rho^2. */
typedef struct {
  double u[NODES], q[NODES], w[NODES], e[NODES], a[NODES], spin[NODES];
} Values;

static inline void ValuesOf(const Model *m, const Panel *panel, const Increment *z, Values *restrict v)
{
  for (int n = 0; n < NODES; n++) {
    v->u[n]    = panel->at[VELOCITY][n] + z->of[VELOCITY][n];
    v->q[n]    = panel->at[JACOBIAN][n] + z->of[JACOBIAN][n];
    v->w[n]    = panel->at[SHEAR][n] + z->of[SHEAR][n];
    v->e[n]    = panel->at[ENERGY][n] + z->of[ENERGY][n];
    v->spin[n] = 0;
  }
  if (m->omega != 0)
    for (int n = 0; n < NODES; n++) {
      const double rho = PanelRho(panel->at[MASS][n], v->q[n]);
      v->spin[n]       = m->omega * rho * rho;
    }
  for (int n = 0; n < NODES; n++) v->a[n] = (v->u[n] - m->kappa - v->spin[n]) * v->u[n];
}

static void SweepPanel(const Legendre *rule, const Values *v, Sweep *restrict sweep)
{
  const double length = LegendreDot(rule->weight, v->q);
  const double half   = exp(-length / 2);
  double       y[NODES], rise[NODES], fall[NODES], scaled[SIDES][NODES], running[SIDES][NODES];

  LegendreApply(rule->running, v->q, y);
  for (int n = 0; n < NODES; n++) rise[n] = exp(y[n] - length / 2);
  for (int n = 0; n < NODES; n++) {
    const double even    = v->a[n] * v->q[n] + v->e[n] / 2;
    const double odd     = v->spin[n] * v->w[n];
    fall[n]              = 1 / rise[n];
    scaled[RIGHTWARD][n] = (even + odd) * rise[n];
    scaled[LEFTWARD][n]  = (even - odd) * fall[n];
  }
  const double total[SIDES] = {LegendreDot(rule->weight, scaled[0]), LegendreDot(rule->weight, scaled[1])};
  for (int side = 0; side < SIDES; side++) {
    LegendreApply(rule->running, scaled[side], running[side]);
    sweep->out[side] = half * total[side];
  }
  for (int n = 0; n < NODES; n++) {
    sweep->local[RIGHTWARD][n] = fall[n] * running[RIGHTWARD][n];
    sweep->local[LEFTWARD][n]  = rise[n] * (total[LEFTWARD] - running[LEFTWARD][n]);
    sweep->fade[RIGHTWARD][n]  = fall[n] * half;
    sweep->fade[LEFTWARD][n]   = rise[n] * half;
  }
  sweep->decay = half * half;
}

/* Carries one stage's integral through this rank's panels, from what enters them; returns what leaves. */
static double Carry(Sweep work[], int64_t count, int stages, int side, double carry)
{
  for (int64_t k = 0; k < count; k++) {
    Sweep *sweep    = &work[stages * (side == RIGHTWARD ? k : count - 1 - k)];
    sweep->in[side] = carry;
    carry           = sweep->decay * carry + sweep->out[side];
  }
  return carry;
}

/* Joins the ranks. What enters a rank is what one lap brings it, and all the laps before that. */
static PetscErrorCode Connect(Mesh *mesh, int stages, Sweep work[])
{
  const int size                = mesh->domain->size;
  const int count               = 3 * stages;
  double    own[3 * MAX_STAGES] = {0};

  for (ptrdiff_t j = 0; j < stages; j++) {
    own[3 * j + SIDES] = 1;
    for (int64_t p = 0; p < mesh->own.count; p++) own[3 * j + SIDES] *= work[stages * p + j].decay;
    for (int side = 0; side < SIDES; side++) own[3 * j + side] = Carry(work + j, mesh->own.count, stages, side, 0);
  }
  PetscCall(MeshGather(mesh, count, own));
  for (ptrdiff_t j = 0; j < stages; j++)
    for (int side = 0; side < SIDES; side++) {
      double carry = 0;
      double decay = 1;
      for (int k = 0; k < size; k++) {
        const int     rank  = (mesh->domain->rank + (side == RIGHTWARD ? k : size - k)) % size;
        const double *other = mesh->gathered + (ptrdiff_t)count * rank + 3 * j;
        carry               = other[SIDES] * carry + other[side];
        decay *= other[SIDES];
      }
      Carry(work + j, mesh->own.count, stages, side, carry / (1 - decay));
    }
  return 0;
}

static void Rates(const Values *v, const Sweep *sweep, Increment *restrict rate)
{
  for (int n = 0; n < NODES; n++) {
    const double from_left  = sweep->local[RIGHTWARD][n] + sweep->fade[RIGHTWARD][n] * sweep->in[RIGHTWARD];
    const double from_right = sweep->local[LEFTWARD][n] + sweep->fade[LEFTWARD][n] * sweep->in[LEFTWARD];
    const double b          = v->a[n] - (from_left + from_right) / 2;
    rate->of[VELOCITY][n]   = (from_left - from_right) / 2;
    rate->of[JACOBIAN][n]   = v->w[n];
    rate->of[SHEAR][n]      = b * v->q[n] + v->e[n] / 2;
    rate->of[ENERGY][n]     = 2 * b * v->w[n];
  }
}

/* Returns the largest change, or a NaN. */
static double Update(int stages, const double a[], const Increment rate[], Increment *z)
{
  Increment next   = {{{0}}};
  double    change = 0;
  double    check  = 0;

  for (int j = 0; j < stages; j++)
    for (int k = 0; k < MOVING; k++)
      for (int n = 0; n < NODES; n++) next.of[k][n] += a[j] * rate[j].of[k][n];
  for (int k = 0; k < MOVING; k++) {
#pragma omp simd reduction(max : change) reduction(+ : check)
    for (int n = 0; n < NODES; n++) {
      const double moved = fabs(next.of[k][n] - z->of[k][n]);
      change             = moved > change ? moved : change;
      check += moved;
    }
  }
  *z = next;
  return isnan(check) ? INFINITY : change;
}

PetscErrorCode FlowIterate(Mesh *mesh, const Model *model, const Gauss *gauss, Increment z[], Sweep work[],
                           double *change)
{
  const Legendre *rule   = LegendreRule();
  const int       stages = gauss->stages;
  Values          values;

  for (int64_t k = 0; k < stages * mesh->own.count; k++) {
    ValuesOf(model, &mesh->own.at[k / stages], &z[k], &values);
    SweepPanel(rule, &values, &work[k]);
  }
  PetscCall(Connect(mesh, stages, work));
  *change = 0;
  for (int64_t p = 0; p < mesh->own.count; p++) {
    Increment rate[MAX_STAGES];
    for (int j = 0; j < stages; j++) {
      ValuesOf(model, &mesh->own.at[p], &z[stages * p + j], &values);
      Rates(&values, &work[stages * p + j], &rate[j]);
    }
    for (int i = 0; i < stages; i++) *change = fmax(*change, Update(stages, gauss->a[i], rate, &z[stages * p + i]));
  }
  return DomainMax(mesh->domain, 1, change);
}

PetscErrorCode FlowRates(Mesh *mesh, const Model *model, Sweep work[], Increment rates[])
{
  const Increment none = {{{0}}};
  Values          values;

  for (int64_t p = 0; p < mesh->own.count; p++) {
    ValuesOf(model, &mesh->own.at[p], &none, &values);
    SweepPanel(LegendreRule(), &values, &work[p]);
  }
  PetscCall(Connect(mesh, 1, work));
  for (int64_t p = 0; p < mesh->own.count; p++) {
    ValuesOf(model, &mesh->own.at[p], &none, &values);
    Rates(&values, &work[p], &rates[p]);
  }
  return 0;
}
