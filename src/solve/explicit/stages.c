#include "solve/explicit/stages.h"

/* Where each stage's slope is kept. Those that are needed only briefly share a place with later ones. */
static const int place_of[EXPLICIT_STAGES] = {0, 2, 3, 1, 2, 3, 4, 5, 6, 7, 8, 1};

static bool IsOpen(const Stepper *stepper)
{
  return stepper->method.forcing.at || LossActs(&stepper->model.loss[U]);
}

PetscErrorCode StagesCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Stages *s)
{
  const ptrdiff_t ghosts = StagesGhosts(&stepper->model);
  Domain         *ring   = windows.joined ? stepper->domain : NULL;
  int             used   = 0;

  *s = (Stages){.stepper = stepper, .inverse = InverseCreate(&stepper->model), .forced_origin = PTRDIFF_MIN};
  PetscCall(StretchCreate(ring, kernels, windows.points, ghosts, FIELDS + 1, &s->stretch));
  Try(Agree(stepper->domain->comm, ArraysCreate(STAGES_ARRAYS + 2 * FIELDS, LANES * LanesHeight(s->stretch.lanes),
                                                LANES * (ghosts + (ptrdiff_t)2 * ROW_GROUP), &s->arrays)));
  s->u = ArraysAt(&s->arrays, used++);
  for (int f = 0; f < FIELDS; f++) {
    s->now[f] = ArraysAt(&s->arrays, used++), s->next[f] = ArraysAt(&s->arrays, used++);
    for (int k = 0; k < SLOPES; k++) s->slope[k][f] = ArraysAt(&s->arrays, used++);
  }
  for (int f = 0; f < FIELDS; f++)
    s->forcing[f] = ArraysAt(&s->arrays, used++), s->source[f] = ArraysAt(&s->arrays, used++);
  return HelmholtzCreate(kernels->lone_recursion, &s->inverse.green, s->stretch.lanes, ring, &s->helmholtz);
}

PetscErrorCode StagesDestroy(Stages *s)
{
  ArraysDestroy(&s->arrays);
  return StretchDestroy(&s->stretch);
}

static ptrdiff_t Entries(const Stages *s)
{
  return LANES * LanesHeight(s->stretch.lanes);
}

void StagesLoad(Stages *s, const double *pairs, const Correction *correction)
{
  StretchGather(&s->stretch, 1, pairs, NULL, &s->now[U], &s->now[RHO]);
  for (int f = 0; f < s->fields && correction; f++) {
    const Correction c      = *correction;
    double          *values = s->now[f];
    for (ptrdiff_t i = 0, n = Entries(s); i < n; i++) values[i] = Corrected(&c, f, values[i]);
  }
}

void StagesStore(Stages *s, double *first, double *pairs)
{
  StretchScatter(&s->stretch, 1, pairs, NULL, &first, &s->now[RHO], s->slope[0][U]);
}

/* Sets u to the mode's part of G m, and fills the ghost rows of all three. */
static PetscErrorCode Prepare(Stages *s, double *const in[FIELDS])
{
  double *const arrays[] = {s->u, in[U], in[RHO]};

  PetscCall(HelmholtzSolve(&s->helmholtz, 1, in, &s->u));
  return StretchFill(&s->stretch, 1 + s->fields, arrays, 1, true);
}

static void Complete(const Stages *s, const double *m, double *u)
{
  s->stretch.kernels->explicit_step->complete(&s->stepper->model, &s->inverse, LanesHeight(s->stretch.lanes), m, u);
}

static void Multiply(const Stages *s, const double *p, double p0, const double *q, double q0, Products *products)
{
  s->stretch.kernels->explicit_step->multiply(s->stretch.spans, s->stretch.span, p, p0, q, q0, products);
}

static void EvaluateForcing(Stages *s, double time)
{
  const Forcing forcing = s->stepper->method.forcing;
  const Domain *domain  = s->stepper->domain;
  const Lanes   lanes   = s->stretch.lanes;

  if (!forcing.at || (forcing.steady && s->forced_origin == s->stretch.origin)) return;
  for (int l = 0; l < LANES; l++)
    for (ptrdiff_t point = LanesStart(lanes, l), i = l; point < LanesStart(lanes, l + 1) && !s->fault;
         point++, i += LANES) {
      const double x = GridPoint(domain->grid, GridWrap(domain->grid, domain->first + s->stretch.origin + point));
      double       pair[FIELDS];
      if (forcing.at(forcing.context, x, time, pair))
        s->fault = Fail(FAULT_SOLVER, "%s and t = %.10g", FaultMessage(), time);
      for (int f = 0; f < FIELDS; f++) s->forcing[f][i] = pair[f];
    }
  s->forced_origin = s->stretch.origin;
}

/* source = forcing - K f, as in model/losses.h. The supply takes the step's own quadrature, and so its order. */
static void FormSources(Stages *s, double *const in[FIELDS], double *spare, double weight, double mean_rho,
                        Supply *supply)
{
  const size_t bytes = (size_t)Entries(s) * sizeof(double);

  for (int f = 0; f < s->fields; f++) {
    Products products = {0};
    memcpy(s->source[f], s->forcing[f], bytes);
    LossAdd(&s->stepper->model.loss[f], -1, LANES, Entries(s), in[f], s->source[f]);
    if (weight == 0) continue;
    if (f == U) Complete(s, in[U], memcpy(spare, s->u, bytes));
    Multiply(s, f == U ? spare : in[RHO], f == U ? 0 : mean_rho, s->source[f], 0, &products);
    SumAdd(&supply->energy[f], weight * SumValue(products.pq));
    if (f == RHO) SumAdd(&supply->mass, weight * SumValue(products.q));
  }
}

static void AddSources(const Stages *s, const ExplicitStage *stage)
{
  for (int f = 0; f < s->fields; f++) {
    double *restrict slope = stage->slope[f], *restrict out = stage->out[f];
    const double unit = 1 / s->stepper->model.d1[1], own = unit * stage->own, *restrict source = s->source[f];
    for (ptrdiff_t i = 0, n = Entries(s); i < n; i++) slope[i] += unit * source[i], out[i] += own * source[i];
  }
}

static ExplicitStage StageOf(const Stages *s, int index, double *const in[FIELDS], double dt)
{
  const double *row = dormand_prince[index], unit = dt * s->stepper->model.d1[1];
  ExplicitStage stage = {.mode = s->u, .own = unit * row[index]};

  for (int f = 0; f < s->fields; f++)
    stage.in[f] = in[f], stage.old[f] = s->now[f], stage.out[f] = s->next[f],
    stage.slope[f] = s->slope[place_of[index]][f];
  for (int j = 0; j < index; j++) {
    if (row[j] == 0) continue;
    for (int f = 0; f < s->fields; f++) stage.earlier[f][stage.terms] = s->slope[place_of[j]][f];
    stage.weight[stage.terms++] = unit * row[j];
  }
  return stage;
}

PetscErrorCode StagesStep(Stages *s, double time, double dt, double mean_rho, Supply *supply)
{
  const bool open = IsOpen(s->stepper);

  for (int index = 0; index < EXPLICIT_STAGES; index++) {
    double *const      *in    = index ? s->next : s->now;
    const ExplicitStage stage = StageOf(s, index, in, dt);
    PetscCall(Prepare(s, in));
    if (open) EvaluateForcing(s, TimeWithin(time, dt, StageTime(index)));
    if (open)
      FormSources(s, in, s->slope[place_of[index]][U], dt * dormand_prince[EXPLICIT_STAGES - 1][index], mean_rho,
                  supply);
    s->stretch.kernels->explicit_step->stage(&s->stepper->model, &s->inverse, LanesHeight(s->stretch.lanes), &stage);
    if (open) AddSources(s, &stage);
  }
  for (int f = 0; f < s->fields; f++) {
    double *result = s->next[f];
    s->next[f]     = s->now[f];
    s->now[f]      = result;
  }
  return 0;
}

PetscErrorCode StagesMeasure(Stages *s, const double mean[FIELDS], Products products[FIELDS])
{
  PetscCall(Prepare(s, s->now));
  Complete(s, s->now[U], s->u);
  for (int f = 0; f < FIELDS && products; f++)
    Multiply(s, f == U ? s->u : s->now[RHO], mean[f], s->now[f], mean[f], &products[f]);
  return 0;
}

/* The rounds are counted for at least this factor, since waves of middle length may be the slowest to converge. */
static const double LEAST_CONTRACTION = 0.1;

/* m += c (I - D2) (u - G m). The two operators differ most on the shortest wave, and c centres their ratio on 1. */
PetscErrorCode StagesInvert(Stages *s)
{
  const Model *m         = &s->stepper->model;
  Loss         helmholtz = {.radius = m->radius, .centre = 1};
  double      *u = s->next[U], *defect = s->u;

  for (int k = 1; k <= m->radius; k++) helmholtz.weight[k] = -m->d2[k];
  const double ratio = LossTopRate(&helmholtz) * InverseSymbol(&s->inverse, M_PI), c = 2 / (1 + ratio);
  const int    rounds = (int)ceil(log(PETSC_MACHINE_EPSILON) / log(fmax(fabs(1 - c), LEAST_CONTRACTION)));
  memcpy(u, s->now[U], (size_t)Entries(s) * sizeof *u);
  for (int round = 0; round < rounds; round++) {
    PetscCall(StagesMeasure(s, NULL, NULL));
    for (ptrdiff_t i = 0, n = Entries(s); i < n; i++) defect[i] = u[i] - defect[i];
    PetscCall(StretchFill(&s->stretch, 1, &defect, 0, true));
    LossAdd(&helmholtz, c, LANES, Entries(s), defect, s->now[U]);
  }
  return 0;
}
