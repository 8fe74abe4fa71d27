#include "solve/explicit/explicit.h"

#include "grid/transfer.h"
#include "solve/explicit/stepping.h"
#include "solve/method/on_grid.h"

/* A search uses this share of the stable step, which leaves the waves room to grow. */
static const double ROOM_TO_GROW = 0.75;

static int Check(const Method *method)
{
  const char *otherwise = MethodHasTerms(method) ? "" : ", or scheme conservative"; /* which takes no terms */

  Require(method->order_x > 2, FAULT_INPUT, "it has order_x 4 to 12; use one of those%s", otherwise);
  Require(method->order_t == EXPLICIT_ORDER, FAULT_INPUT, "it is of order 8 in time; use order_t 8%s", otherwise);
  Require(method->solver == SOLVER_AUTO, FAULT_INPUT,
          "it solves no system, so it has no use for a solver; use solver auto");
  return 0;
}

static int CheckRanks(const Method *method, int ranks)
{
  return GridCheckRanks(method, ranks, 2LL * method->order_x, 1);
}

static void Describe(const Method *method, Buffer *text)
{
  BufferPrint(text, "order %d in x and %d in t, projected onto the invariants", method->order_x, method->order_t);
}

static Orders BestOrders(const Method *method)
{
  (void)method;
  return explicit_ops.default_orders;
}

static double LongestStep(const Method *method, Ranges ranges)
{
  return ROOM_TO_GROW * StabilityLongestStep(method, ranges);
}

static double StepError(const Method *method, double speed)
{
  (void)method;
  (void)speed;
  return 0;
}

static Quadrature QuadratureOf(const Method *method)
{
  Quadrature rule = {.count = EXPLICIT_STAGES};

  (void)method;
  for (int j = 0; j < EXPLICIT_STAGES; j++) {
    rule.node[j]   = StageTime(j);
    rule.weight[j] = dormand_prince[EXPLICIT_STAGES - 1][j];
  }
  return rule;
}

/* A step reaches as far as G's mode does, and a few stencils further. Windows shorter than CACHED_POINTS would spend
 * more on their overlaps than they gain from a nearer cache. */
static WindowNeeds NeedsOf(const Model *model, double latency)
{
  const Inverse inverse = InverseCreate(model);

  return (WindowNeeds){.overlap        = GreenReach(&inverse.green, 0) + 4.0 * (double)StagesGhosts(model),
                       .cached         = CACHED_POINTS,
                       .ghosts         = StagesGhosts(model),
                       .passes         = EXPLICIT_STAGES,
                       .values         = FIELDS,
                       .latency        = latency,
                       .one_round_from = HelmholtzOneRoundFrom(&inverse.green, StagesGhosts(model))};
}

static Cost CostOf(const Method *method, int ranks)
{
  const Model       model   = MethodModel(method);
  const ptrdiff_t   piece   = PetscMax(method->grid.nx / ranks, 1);
  const WindowNeeds needs   = NeedsOf(&model, method->latency);
  const Windows     windows = WindowsPlan(needs, ranks, piece, piece);
  const int         of_map  = STAGES_ARRAYS + (MethodIsOpen(method) ? FIELDS + 1 : 0);
  const double      nx      = (double)method->grid.nx;
  const double      doubles = 2 * FIELDS + of_map * (double)windows.points / (double)piece +
                         MethodTabulatedArrays(method) * WindowsRedundancy(windows, piece);

  return (Cost){.bytes          = nx * sizeof(double) * doubles,
                .snapshot_bytes = nx * sizeof(double) * FIELDS,
                .redundancy     = WindowsRedundancy(windows, piece),
                .exchanges      = windows.joined ? WindowsRounds(needs, piece) * EXPLICIT_STAGES : 1,
                .reductions     = ExplicitKeeping(method) == KEEPS_INVARIANTS ? 1.0 / CALM_STEPS : 1};
}

static PetscErrorCode Create(MPI_Comm comm, Stepper *stepper)
{
  const Method  *method = &stepper->method;
  const Kernels *kernels;
  int            size;

  PetscCall(PetscNew((Explicit **)&stepper->data));
  Explicit *scheme = stepper->data;
  Domain   *domain = &scheme->domain;
  stepper->domain  = domain;
  Try(MethodKernels(comm, stepper, &kernels));
  MPI_Comm_size(comm, &size);
  Try(MethodRequireMemory(comm, stepper));
  PetscCall(DomainCreate(comm, method->grid, 1, method->order_x, method->beside, domain));
  PetscCall(DomainFreeMaps(domain));

  const Windows   windows = WindowsPlan(NeedsOf(&stepper->model, method->latency), size, domain->least, domain->count);
  const ptrdiff_t margin  = PetscMax(windows.ghosts, (ptrdiff_t)TRANSFER_GHOSTS) + 1;
  Try(Agree(comm, ArraysCreate(3, FIELDS * domain->count, FIELDS * margin, &scheme->arrays)));
  stepper->fields        = ArraysAt(&scheme->arrays, 0);
  scheme->state          = ArraysAt(&scheme->arrays, 1);
  scheme->scratch        = ArraysAt(&scheme->arrays, 2);
  scheme->rated.of[U][0] = NAN;
  StabilityCreate(method, &scheme->stability);
  PetscCall(HaloCreate(domain, (ptrdiff_t)FIELDS * MeasureGhosts(&stepper->model), &scheme->measuring));
  return SweeperCreate(stepper, kernels, windows, &scheme->sweeper);
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Explicit *scheme = stepper->data;

  PetscCall(SweeperDestroy(&scheme->sweeper));
  PetscCall(HaloDestroy(&scheme->measuring));
  PetscCall(DomainDestroy(&scheme->domain));
  ArraysDestroy(&scheme->arrays);
  return PetscFree(stepper->data);
}

/* The sum of u m, with the scheme's own m in place of u - D2 u. */
static Sum Kinetic(const Stepper *stepper)
{
  enum { CHUNK = FIELDS * MEASURE_CHUNK };
  const Explicit  *scheme     = stepper->data;
  const Correction correction = scheme->sample_correction;
  const ptrdiff_t  end        = FIELDS * scheme->domain.count;
  Sum              total      = {0};

  for (ptrdiff_t start = 0; start < end; start += CHUNK) {
    const double *u   = stepper->fields + start;
    const double *m   = scheme->state + start;
    double        sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < PetscMin(end - start, (ptrdiff_t)CHUNK); i += FIELDS)
      sum += u[i] * Corrected(&correction, U, m[i]);
    SumAdd(&total, sum);
  }
  return total;
}

static PetscErrorCode Measure(Stepper *stepper, Measures *measures)
{
  Explicit      *scheme  = stepper->data;
  const Kernels *kernels = scheme->sweeper.stages.map.kernels;

  PetscCall(ExplicitSample(stepper));
  PetscCall(HaloFields(&scheme->measuring, MeasureGhosts(&stepper->model), 1, &(Field){stepper->fields, FIELDS}));
  kernels->state->measure(&stepper->model, scheme->domain.first, scheme->domain.count, stepper->fields, measures);
  measures->sum[SUM_KINETIC] = Kinetic(stepper);
  return 0;
}

static void List(Stepper *stepper, Snapshot *snapshot)
{
  Explicit       *scheme       = stepper->data;
  ExplicitMemory *memory       = &scheme->memory;
  double *const   projection[] = {&memory->targets.mean[U],
                                  &memory->targets.mean[RHO],
                                  &memory->targets.variance_rho,
                                  &memory->targets.energy,
                                  &memory->pending.growth,
                                  &memory->pending.centre[U],
                                  &memory->pending.centre[RHO],
                                  &memory->pending.shift[U],
                                  &memory->pending.shift[RHO],
                                  &memory->ranges.of[U][0],
                                  &memory->ranges.of[U][1],
                                  &memory->ranges.of[RHO][0],
                                  &memory->ranges.of[RHO][1],
                                  &memory->steps_since_projection,
                                  &memory->steps_between_projections,
                                  &memory->growth,
                                  &stepper->corrected};

  SnapshotAddList(snapshot, "projection", COUNT(projection), projection);
  SnapshotAddReal(snapshot, "energy_added", &stepper->energy_added);
  snapshot->since = 4;
  snapshot->until = 4;
  SnapshotAddReals(snapshot, "projection_largest_change", FIELDS, scheme->retired);
  snapshot->until = 0;
  SnapshotAddReal(snapshot, "rate_of_terms", &memory->rate_of_terms);
  snapshot->since = 1;
  SnapshotAddArray(snapshot, (SnapshotArray){"m_and_rho", scheme->state, FIELDS, DomainShare(&scheme->domain)});
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  (void)steps;
  return CostOf(&stepper->method, stepper->domain->size).snapshot_bytes;
}

const StepperOps explicit_ops = {.on_grid        = true,
                                 .default_orders = {12, EXPLICIT_ORDER},
                                 .refined_by     = "use a larger nx and a smaller dt",
                                 .unused_options = "the explicit scheme solves no system",
                                 .check          = Check,
                                 .check_ranks    = CheckRanks,
                                 .describe       = Describe,
                                 .best_orders    = BestOrders,
                                 .longest_step   = LongestStep,
                                 .coarsen        = GridCoarsen,
                                 .step_error     = StepError,
                                 .quadrature     = QuadratureOf,
                                 .cost           = CostOf,

                                 .create         = Create,
                                 .destroy        = Destroy,
                                 .start          = ExplicitStart,
                                 .step           = ExplicitStep,
                                 .sample         = ExplicitSample,
                                 .probe          = GridProbe,
                                 .measure        = Measure,
                                 .snapshot       = List,
                                 .snapshot_bytes = Bytes};
