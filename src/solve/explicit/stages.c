#include "solve/explicit/stages.h"

/* Where each stage's slope is kept. Those that are needed only briefly share a place with later ones. A place is taken
 * as soon as its stage's pair begins. */
static const int place_of[EXPLICIT_STAGES] = {0, 2, 3, 1, 2, 3, 4, 5, 6, 7, 1, 2};

_Static_assert(EXPLICIT_STAGES % PAIRED == 0, "every stage is one of a pair");

PetscErrorCode StagesCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Stages *stages)
{
  const ptrdiff_t ghosts = StagesGhosts(&stepper->model);
  Domain         *ring   = windows.joined ? stepper->domain : NULL;
  int             used   = 0;

  *stages = (Stages){.stepper = stepper, .inverse = InverseCreate(&stepper->model)};
  stages->in_one_round =
      ring && ring->size > 1 && (double)ring->least >= HelmholtzOneRoundFrom(&stages->inverse.green, ghosts);

  /* m and rho, with the mode's carry or its own ghost points. */
  const ptrdiff_t message = FIELDS * ghosts + (stages->in_one_round ? 1 : ghosts);
  PetscCall(LaneMapCreate(ring, kernels, windows.points, ghosts, message, &stages->map));
  Try(Agree(stepper->domain->comm, ArraysCreate(STAGES_ARRAYS, LANES * LanesHeight(stages->map.lanes),
                                                LANES * (ghosts + (ptrdiff_t)2 * ROW_GROUP), &stages->arrays)));
  stages->u = ArraysAt(&stages->arrays, used++);
  for (int f = 0; f < FIELDS; f++) {
    stages->now[f]   = ArraysAt(&stages->arrays, used++);
    stages->stage[f] = ArraysAt(&stages->arrays, used++);
    stages->next[f]  = ArraysAt(&stages->arrays, used++);
    for (int k = 0; k < SLOPES; k++) stages->slope[k][f] = ArraysAt(&stages->arrays, used++);
  }
  Try(DriveCreate(stepper, &stages->map, &stages->inverse, windows, &stages->drive));
  return HelmholtzCreate(kernels->lone_recursion, &stages->inverse.green, stages->map.lanes, ring, &stages->helmholtz);
}

PetscErrorCode StagesDestroy(Stages *stages)
{
  DriveDestroy(&stages->drive);
  ArraysDestroy(&stages->arrays);
  return LaneMapDestroy(&stages->map);
}

static ptrdiff_t Entries(const Stages *stages)
{
  return LANES * LanesHeight(stages->map.lanes);
}

void StagesLoad(Stages *stages, const double *pairs, const Correction *correction)
{
  LaneMapGather(&stages->map, 1, pairs, NULL, &stages->now[U], &stages->now[RHO]);
  if (!correction) return;
  for (int f = 0; f < stages->fields; f++) {
    const Correction c      = *correction; /* a copy, which no store below can alias */
    double          *values = stages->now[f];
    for (ptrdiff_t i = 0; i < Entries(stages); i++) values[i] = Corrected(&c, f, values[i]);
  }
}

void StagesStore(Stages *stages, double *first, double *pairs)
{
  LaneMapScatter(&stages->map, 1, pairs, NULL, &first, &stages->now[RHO], stages->slope[0][U]);
}

/* Begins what FinishPreparing does. Where a stage takes one round of messages, this sends them. */
static PetscErrorCode BeginPreparing(Stages *stages, double *const in[FIELDS], Sending *sending)
{
  return stages->in_one_round ? HelmholtzSend(&stages->helmholtz, &stages->map, stages->fields, in, sending) : 0;
}

/* Sets u to the mode's part of G m, and fills the ghost rows of all three. */
static PetscErrorCode FinishPreparing(Stages *stages, double *const in[FIELDS], Sending *sending)
{
  double *const arrays[] = {stages->u, in[U], in[RHO]};

  if (stages->in_one_round)
    return HelmholtzReceive(&stages->helmholtz, &stages->map, stages->fields, in, sending, stages->u);
  PetscCall(HelmholtzSolve(&stages->helmholtz, 1, in, &stages->u));
  return LaneMapFill(&stages->map, 1 + stages->fields, arrays, 1, BEYOND_LEVEL);
}

static PetscErrorCode Prepare(Stages *stages, double *const in[FIELDS])
{
  Sending sending;

  PetscCall(BeginPreparing(stages, in, &sending));
  return FinishPreparing(stages, in, &sending);
}

static void Complete(const Stages *stages, const double *m, double *u)
{
  stages->map.kernels->explicit_step->complete(&stages->stepper->model, &stages->inverse,
                                               LanesHeight(stages->map.lanes), m, u);
}

static void Multiply(const Stages *stages, const double *p, double p0, const double *q, double q0, Products *products)
{
  stages->map.kernels->explicit_step->multiply(stages->map.spans, stages->map.span, p, p0, q, q0, products);
}

/* The weight of a field's slope in the stage that follows `index`. */
static double WeightOf(const Stages *stages, int field, int index, int slope, double dt)
{
  return dt * SlopeUnit(&stages->stepper->model, field) * dormand_prince[index][slope];
}

/* For the stage `first` and the one after: sums what their next stages get from the state and from the slopes before
 * `first`. Each sum waits in the place of its stage's own slope. */
static void BeginPair(const Stages *stages, int first, double dt)
{
  for (int f = 0; f < stages->fields; f++) {
    Combination pair;
    pair.old   = stages->now[f];
    pair.terms = 0;
    for (int j = 0; j < first; j++) {
      if (dormand_prince[first][j] == 0 && dormand_prince[first + 1][j] == 0) continue;
      pair.slope[pair.terms] = stages->slope[place_of[j]][f];
      for (int n = 0; n < PAIRED; n++) pair.weight[pair.terms][n] = WeightOf(stages, f, first + n, j, dt);
      pair.terms++;
    }
    for (int n = 0; n < PAIRED; n++) pair.sum[n] = stages->slope[place_of[first + n]][f];
    stages->map.kernels->explicit_step->combine(&pair, LanesHeight(stages->map.lanes));
  }
}

/* The first pair has no earlier slopes, so its sums are the state itself. */
static void DescribeStage(const Stages *stages, int index, double *const in[FIELDS], double dt, ExplicitStage *stage)
{
  const bool is_second = index % PAIRED;

  for (int f = 0; f < stages->fields; f++) {
    stage->in[f]       = in[f];
    stage->next[f]     = stages->next[f];
    stage->slope[f]    = stages->slope[place_of[index]][f];
    stage->begun[f]    = index < PAIRED ? stages->now[f] : stage->slope[f];
    stage->previous[f] = is_second ? stages->slope[place_of[index - 1]][f] : NULL;

    stage->weight[f]          = WeightOf(stages, f, index, index, dt);
    stage->previous_weight[f] = is_second ? WeightOf(stages, f, index, index - 1, dt) : 0;
  }
}

static void SwapArrays(const Stages *stages, double *first[FIELDS], double *second[FIELDS])
{
  for (int f = 0; f < stages->fields; f++) {
    double *kept = first[f];
    first[f]     = second[f];
    second[f]    = kept;
  }
}

static void TakeStage(const Stages *stages, const ExplicitStage *stage)
{
  stages->map.kernels->stage->take(&stages->stepper->model, &stages->inverse, LanesHeight(stages->map.lanes), stage);
}

/* Adds the sources' power at this stage to the supply, with the stage's weight in the step. So the supply has the
 * step's own order. */
static void TakeOpenStage(const Stages *stages, ExplicitStage *stage, StageSources sources, double weight,
                          Supply *supply)
{
  Power power = {0};

  sources.power  = weight != 0 ? &power : NULL;
  stage->sources = &sources;
  TakeStage(stages, stage);
  stage->sources = NULL;
  for (int f = 0; f < FIELDS; f++) SumAdd(&supply->energy[f], weight * power.energy[f]);
  SumAdd(&supply->mass, weight * power.mass);
}

PetscErrorCode StagesStep(Stages *stages, double time, double dt, double mean_rho, Supply *supply)
{
  const bool    open  = MethodIsOpen(&stages->stepper->method);
  ExplicitStage stage = {.mode = stages->u};

  for (int index = 0; index < EXPLICIT_STAGES; index++) {
    double *const *in = index ? stages->stage : stages->now;
    Sending        sending;
    DescribeStage(stages, index, in, dt, &stage);
    PetscCall(BeginPreparing(stages, in, &sending));
    if (index > 0 && index % PAIRED == 0) BeginPair(stages, index, dt); /* while the messages travel */
    PetscCall(FinishPreparing(stages, in, &sending));
    if (open) {
      StageSources sources = DriveSources(&stages->drive, in, stages->u, TimeWithin(time, dt, StageTime(index)));
      sources.mean_rho     = mean_rho;
      TakeOpenStage(stages, &stage, sources, dt * dormand_prince[EXPLICIT_STAGES - 1][index], supply);
    } else {
      TakeStage(stages, &stage);
    }
    SwapArrays(stages, stages->stage, stages->next);
  }
  SwapArrays(stages, stages->now, stages->stage);
  return 0;
}

PetscErrorCode StagesFindU(Stages *stages)
{
  PetscCall(Prepare(stages, stages->now));
  Complete(stages, stages->now[U], stages->u);
  return 0;
}

PetscErrorCode StagesMeasure(Stages *stages, const double mean[FIELDS], double size, Findings *findings)
{
  PetscCall(Prepare(stages, stages->now));
  if (MethodHasTerms(&stages->stepper->method))
    DriveSensitivity(&stages->drive, stages->now, stages->u, size, findings->sensitivity);
  Complete(stages, stages->now[U], stages->u);
  Multiply(stages, stages->u, mean[U], stages->now[U], mean[U], &findings->products[U]);
  Multiply(stages, stages->now[RHO], mean[RHO], stages->now[RHO], mean[RHO], &findings->products[RHO]);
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
    PetscCall(StagesFindU(stages));
    for (ptrdiff_t i = 0; i < Entries(stages); i++) defect[i] = u[i] - defect[i];
    PetscCall(LaneMapFill(&stages->map, 1, &defect, 0, BEYOND_LEVEL));
    LossAdd(&helmholtz, c, LANES, Entries(stages), defect, stages->now[U]);
  }
  return 0;
}
