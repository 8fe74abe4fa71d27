#include "solve/explicit/explicit.h"

#include "grid/transfer.h"
#include "solve/explicit/stepping.h"

/* The errors in time and in space are about alike at this Courant number. A search leaves the waves room to grow. */
static const double COURANT = 4, ROOM_TO_GROW = 0.75;

/* Shorter windows spend more on their overlaps than they gain from a nearer cache. */
enum { WINDOW_POINTS = 8192 };

static int Check(const Method *method)
{
  Require(method->order_x > 2, FAULT_INPUT, "it has order_x 4 to 12; for order 2 use scheme conservative");
  Require(method->order_t == EXPLICIT_ORDER, FAULT_INPUT,
          "it is of order 8 in time; use order_t 8 or scheme conservative");
  Require(method->solver == SOLVER_AUTO, FAULT_INPUT,
          "it solves no system, so it has no use for a solver; use solver auto");
  return 0;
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
  return fmin(ROOM_TO_GROW * ExplicitStableStep(method, ranges),
              COURANT * GridSpacing(method->grid) / WaveSpeed(method->coefficients, ranges));
}

static double StepError(const Method *method, double speed)
{
  (void)method, (void)speed;
  return 0;
}

static Quadrature QuadratureOf(const Method *method)
{
  Quadrature rule = {.count = EXPLICIT_STAGES};

  (void)method;
  for (int j = 0; j < EXPLICIT_STAGES; j++)
    rule.node[j] = StageTime(j), rule.weight[j] = dormand_prince[EXPLICIT_STAGES - 1][j];
  return rule;
}

/* A step reaches as far as G's mode, and the stencils of a stable step carry nothing further than a few of
 * their own. */
static Windows WindowsOf(const Model *model, int ranks, ptrdiff_t least, ptrdiff_t count)
{
  const Inverse inverse = InverseCreate(model);

  return WindowsPlan((WindowNeeds){GreenReach(&inverse.green, 0) + 4.0 * (double)StagesGhosts(model), WINDOW_POINTS,
                                   StagesGhosts(model)},
                     ranks, least, count);
}

static Cost CostOf(const Method *method, int ranks)
{
  const Model     model   = MethodModel(method);
  const ptrdiff_t piece   = PetscMax(method->grid.nx / ranks, 1);
  const Windows   windows = WindowsOf(&model, ranks, piece, piece);
  const double    nx      = (double)method->grid.nx,
               doubles    = 2 * FIELDS + STAGES_ARRAYS * (double)windows.points / (double)piece;

  return (Cost){.bytes          = nx * sizeof(double) * doubles,
                .snapshot_bytes = nx * sizeof(double) * FIELDS,
                .redundancy     = WindowsRedundancy(windows, piece),
                .exchanges      = windows.joined ? 2 * EXPLICIT_STAGES : 1,
                .reductions     = ExplicitKeeping(method) == KEEPS_INVARIANTS ? 1.0 / CALM_STEPS : 1};
}

static PetscErrorCode Create(MPI_Comm comm, Stepper *stepper)
{
  const Method  *method = &stepper->method;
  const Kernels *kernels;
  int            size;

  PetscCall(PetscNew((Explicit **)&stepper->data));
  Explicit *e      = stepper->data;
  Domain   *domain = stepper->domain = &e->domain;
  PetscCall(ExplicitDefineTotals(e));
  Try(MethodKernels(comm, stepper, &kernels));
  MPI_Comm_size(comm, &size);
  Try(GridCheck(comm, method, 2LL * method->order_x, 1, CostOf(method, size)));
  PetscCall(DomainCreate(comm, method->grid, 1, method->order_x, method->beside, domain));
  PetscCall(DomainFreeMaps(domain));
  e->windows = WindowsOf(&stepper->model, size, domain->least, domain->count);
  Try(Agree(comm, ArraysCreate(3, FIELDS * domain->count,
                               FIELDS * (PetscMax(e->windows.ghosts, (ptrdiff_t)TRANSFER_GHOSTS) + 1), &e->arrays)));
  stepper->fields = ArraysAt(&e->arrays, 0);
  e->state        = ArraysAt(&e->arrays, 1);
  e->third        = ArraysAt(&e->arrays, 2);
  if (!e->windows.joined) PetscCall(HaloCreate(domain, FIELDS * e->windows.ghosts, &e->halo));
  PetscCall(HaloCreate(domain, (ptrdiff_t)FIELDS * MeasureGhosts(&stepper->model), &e->measuring));
  return StagesCreate(stepper, kernels, e->windows, &e->stages);
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Explicit *e = stepper->data;

  PetscCall(StagesDestroy(&e->stages));
  PetscCall(HaloDestroy(&e->halo));
  PetscCall(HaloDestroy(&e->measuring));
  PetscCall(DomainDestroy(&e->domain));
  PetscCallMPI(MPI_Op_free(&e->totals_merge));
  PetscCallMPI(MPI_Type_free(&e->totals_type));
  ArraysDestroy(&e->arrays);
  return PetscFree(stepper->data);
}

/* The kinetic energy is (u, m) / 2. */
static PetscErrorCode Measure(Stepper *stepper, Measures *measures)
{
  enum { CHUNK = FIELDS * MEASURE_CHUNK };
  Explicit *e = stepper->data;

  PetscCall(ExplicitSample(stepper));
  PetscCall(HaloFields(&e->measuring, MeasureGhosts(&stepper->model), 1, &(Field){stepper->fields, FIELDS}));
  e->stages.stretch.kernels->state->measure(&stepper->model, e->domain.first, e->domain.count, stepper->fields,
                                            measures);
  const Correction c         = e->seen;
  measures->sum[SUM_KINETIC] = (Sum){0};
  for (ptrdiff_t start = 0, end = FIELDS * e->domain.count; start < end; start += CHUNK) {
    const double *u = stepper->fields + start, *m = e->state + start;
    double        sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < PetscMin(end - start, (ptrdiff_t)CHUNK); i += FIELDS)
      sum += u[i] * Corrected(&c, U, m[i]);
    SumAdd(&measures->sum[SUM_KINETIC], sum);
  }
  return 0;
}

static void List(Stepper *stepper, Snapshot *snapshot)
{
  Explicit *e = stepper->data;

  SnapshotAddReals(snapshot, "projection", sizeof e->memory / sizeof(double), (double *)&e->memory);
  SnapshotAddReal(snapshot, "energy_added", &stepper->energy_added);
  SnapshotAddArray(snapshot, (SnapshotArray){"m_and_rho", e->state, FIELDS, DomainShare(&e->domain)});
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  (void)steps;
  return CostOf(&stepper->method, stepper->domain->size).snapshot_bytes;
}

const StepperOps explicit_ops = {.on_grid        = true,
                                 .default_orders = {12, EXPLICIT_ORDER},
                                 .refined_by     = "use a larger nx and a smaller dt",
                                 .check          = Check,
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
