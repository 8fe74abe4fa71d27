#include "solve/explicit/stages.h"

/* Where each stage's slope is kept. Those that are needed only briefly share a place with later ones. */
static const int place_of[EXPLICIT_STAGES] = {0, 2, 3, 1, 2, 3, 4, 5, 6, 7, 8, 1};

PetscErrorCode StagesCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Stages *stages)
{
  const ptrdiff_t ghosts = StagesGhosts(&stepper->model);
  Domain         *ring   = windows.joined ? stepper->domain : NULL;
  int             used   = 0;

  *stages = (Stages){.stepper = stepper, .inverse = InverseCreate(&stepper->model), .forced_origin = PTRDIFF_MIN};
  PetscCall(StretchCreate(ring, kernels, windows.points, ghosts, FIELDS + 1, &stages->stretch));
  Try(Agree(stepper->domain->comm, ArraysCreate(STAGES_ARRAYS + 2 * FIELDS, LANES * LanesHeight(stages->stretch.lanes),
                                                LANES * (ghosts + (ptrdiff_t)2 * ROW_GROUP), &stages->arrays)));
  stages->u = ArraysAt(&stages->arrays, used++);
  for (int f = 0; f < FIELDS; f++) {
    stages->now[f]  = ArraysAt(&stages->arrays, used++);
    stages->next[f] = ArraysAt(&stages->arrays, used++);
    for (int k = 0; k < SLOPES; k++) stages->slope[k][f] = ArraysAt(&stages->arrays, used++);
  }
  for (int f = 0; f < FIELDS; f++) {
    stages->forcing[f] = ArraysAt(&stages->arrays, used++);
    stages->source[f]  = ArraysAt(&stages->arrays, used++);
  }
  return HelmholtzCreate(kernels->lone_recursion, &stages->inverse.green, stages->stretch.lanes, ring,
                         &stages->helmholtz);
}

PetscErrorCode StagesDestroy(Stages *stages)
{
  ArraysDestroy(&stages->arrays);
  return StretchDestroy(&stages->stretch);
}

static ptrdiff_t Entries(const Stages *stages)
{
  return LANES * LanesHeight(stages->stretch.lanes);
}

void StagesLoad(Stages *stages, const double *pairs, const Correction *correction)
{
  StretchGather(&stages->stretch, 1, pairs, NULL, &stages->now[U], &stages->now[RHO]);
  if (!correction) return;
  for (int f = 0; f < stages->fields; f++) {
    const Correction c      = *correction; /* a copy, which no store below can alias */
    double          *values = stages->now[f];
    for (ptrdiff_t i = 0; i < Entries(stages); i++) values[i] = Corrected(&c, f, values[i]);
  }
}

void StagesStore(Stages *stages, double *first, double *pairs)
{
  StretchScatter(&stages->stretch, 1, pairs, NULL, &first, &stages->now[RHO], stages->slope[0][U]);
}

/* Sets u to the mode's part of G m, and fills the ghost rows of all three. */
static PetscErrorCode Prepare(Stages *stages, double *const in[FIELDS])
{
  double *const arrays[] = {stages->u, in[U], in[RHO]};

  PetscCall(HelmholtzSolve(&stages->helmholtz, 1, in, &stages->u));
  return StretchFill(&stages->stretch, 1 + stages->fields, arrays, 1, BEYOND_LEVEL);
}

static void Complete(const Stages *stages, const double *m, double *u)
{
  stages->stretch.kernels->explicit_step->complete(&stages->stepper->model, &stages->inverse,
                                                   LanesHeight(stages->stretch.lanes), m, u);
}

static void Multiply(const Stages *stages, const double *p, double p0, const double *q, double q0, Products *products)
{
  stages->stretch.kernels->explicit_step->multiply(stages->stretch.spans, stages->stretch.span, p, p0, q, q0, products);
}

static void EvaluateForcing(Stages *stages, double time)
{
  const Forcing *forcing = &stages->stepper->method.forcing;
  const Domain  *domain  = stages->stepper->domain;
  const Lanes    lanes   = stages->stretch.lanes;
  const bool     is_kept = forcing->steady && stages->forced_origin == stages->stretch.origin;

  if (!forcing->at || is_kept) return;
  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t     start  = LanesStart(lanes, lane);
    const ptrdiff_t     count  = LanesStart(lanes, lane + 1) - start;
    const ForcingTarget target = {{stages->forcing[U] + lane, stages->forcing[RHO] + lane}, LANES};
    if (stages->fault) break;
    stages->fault =
        ForcingFill(forcing, domain->grid, domain->first + stages->stretch.origin + start, count, time, target);
  }
  stages->forced_origin = stages->stretch.origin;
}

/* source = forcing - K f, as in model/losses.h. */
static void FormSources(Stages *stages, double *const in[FIELDS])
{
  for (int f = 0; f < stages->fields; f++) {
    memcpy(stages->source[f], stages->forcing[f], (size_t)Entries(stages) * sizeof(double));
    LossAdd(&stages->stepper->model.loss[f], -1, LANES, Entries(stages), in[f], stages->source[f]);
  }
}

/* Adds the sources' power at this stage to the supply, with the stage's weight in the step. So the supply has the
 * step's own order. `spare` is an array to hold u. */
static void AddSupply(Stages *stages, double *const in[FIELDS], double *spare, double weight, double mean_rho,
                      Supply *supply)
{
  Products of_u   = {0};
  Products of_rho = {0};

  if (weight == 0) return;
  memcpy(spare, stages->u, (size_t)Entries(stages) * sizeof(double));
  Complete(stages, in[U], spare);
  Multiply(stages, spare, 0, stages->source[U], 0, &of_u);
  SumAdd(&supply->energy[U], weight * SumValue(of_u.pq));
  if (stages->fields < FIELDS) return;
  Multiply(stages, in[RHO], mean_rho, stages->source[RHO], 0, &of_rho);
  SumAdd(&supply->energy[RHO], weight * SumValue(of_rho.pq));
  SumAdd(&supply->mass, weight * SumValue(of_rho.q));
}

/* Adds the sources to the slope that the kernel has left, and to the next stage that it has made from that. */
static void AddSources(const Stages *stages, const ExplicitStage *stage)
{
  const ptrdiff_t entries  = Entries(stages);
  const double    in_slope = 1 / stages->stepper->model.d1[1];
  const double    in_next  = in_slope * stage->own;

  for (int f = 0; f < stages->fields; f++) {
    const double *restrict source = stages->source[f];
    double *restrict slope        = stage->slope[f];
    double *restrict out          = stage->out[f];
    for (ptrdiff_t i = 0; i < entries; i++) {
      slope[i] += in_slope * source[i];
      out[i] += in_next * source[i];
    }
  }
}

static ExplicitStage StageOf(const Stages *stages, int index, double *const in[FIELDS], double dt)
{
  const double *row   = dormand_prince[index];
  const double  unit  = dt * stages->stepper->model.d1[1];
  ExplicitStage stage = {.mode = stages->u, .own = unit * row[index]};

  for (int f = 0; f < stages->fields; f++) {
    stage.in[f]    = in[f];
    stage.old[f]   = stages->now[f];
    stage.out[f]   = stages->next[f];
    stage.slope[f] = stages->slope[place_of[index]][f];
  }
  for (int j = 0; j < index; j++) {
    if (row[j] == 0) continue;
    for (int f = 0; f < stages->fields; f++) stage.earlier[f][stage.terms] = stages->slope[place_of[j]][f];
    stage.weight[stage.terms++] = unit * row[j];
  }
  return stage;
}

PetscErrorCode StagesStep(Stages *stages, double time, double dt, double mean_rho, Supply *supply)
{
  const bool open = MethodIsOpen(&stages->stepper->method);

  for (int index = 0; index < EXPLICIT_STAGES; index++) {
    double *const      *in    = index ? stages->next : stages->now;
    const ExplicitStage stage = StageOf(stages, index, in, dt);
    PetscCall(Prepare(stages, in));
    if (open) {
      const double weight = dt * dormand_prince[EXPLICIT_STAGES - 1][index];
      EvaluateForcing(stages, TimeWithin(time, dt, StageTime(index)));
      FormSources(stages, in);
      AddSupply(stages, in, stage.slope[U], weight, mean_rho, supply);
    }
    stages->stretch.kernels->explicit_step->stage(&stages->stepper->model, &stages->inverse,
                                                  LanesHeight(stages->stretch.lanes), &stage);
    if (open) AddSources(stages, &stage);
  }
  for (int f = 0; f < stages->fields; f++) {
    double *result  = stages->next[f];
    stages->next[f] = stages->now[f];
    stages->now[f]  = result;
  }
  return 0;
}

PetscErrorCode StagesMeasure(Stages *stages, const double mean[FIELDS], Products products[FIELDS])
{
  PetscCall(Prepare(stages, stages->now));
  Complete(stages, stages->now[U], stages->u);
  if (!products) return 0;
  Multiply(stages, stages->u, mean[U], stages->now[U], mean[U], &products[U]);
  Multiply(stages, stages->now[RHO], mean[RHO], stages->now[RHO], mean[RHO], &products[RHO]);
  return 0;
}

/* The rounds are counted for at least this factor, since waves of middle length may be the slowest to converge. */
static const double LEAST_CONTRACTION = 0.1;

/* Iterates m += c (I - D2) (u - G m), since I - D2 is nearly G's inverse. The two operators differ most on the shortest
 * wave, and c centres their ratio on 1. */
PetscErrorCode StagesInvert(Stages *stages)
{
  const Model *m         = &stages->stepper->model;
  Loss         helmholtz = {.radius = m->radius, .centre = 1};
  double      *u         = stages->next[U];
  double      *defect    = stages->u;

  for (int k = 1; k <= m->radius; k++) helmholtz.weight[k] = -m->d2[k];
  const double ratio  = LossTopRate(&helmholtz) * InverseSymbol(&stages->inverse, M_PI);
  const double c      = 2 / (1 + ratio);
  const int    rounds = (int)ceil(log(PETSC_MACHINE_EPSILON) / log(fmax(fabs(1 - c), LEAST_CONTRACTION)));
  memcpy(u, stages->now[U], (size_t)Entries(stages) * sizeof *u);
  for (int round = 0; round < rounds; round++) {
    PetscCall(StagesMeasure(stages, NULL, NULL));
    for (ptrdiff_t i = 0; i < Entries(stages); i++) defect[i] = u[i] - defect[i];
    PetscCall(StretchFill(&stages->stretch, 1, &defect, 0, BEYOND_LEVEL));
    LossAdd(&helmholtz, c, LANES, Entries(stages), defect, stages->now[U]);
  }
  return 0;
}
