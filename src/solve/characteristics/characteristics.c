#include "solve/characteristics/characteristics.h"

#include "base/memory.h"
#include "grid/transfer.h"
#include "solve/characteristics/breaking.h"
#include "solve/characteristics/features.h"
#include "solve/characteristics/fit.h"
#include "solve/characteristics/readout.h"
#include "solve/characteristics/stepping.h"
#include "solve/method/on_grid.h"
#include "solve/method/releases.h"

/* A twin's tolerance is this many times looser. With the default tol, even the second twin's is still small. */
static const double LOOSER = 64;

/* Each unit of length has at least one panel, which takes this much memory with its work. */
static const double BYTES_A_LENGTH = 8e3;

/* The panels' tolerance, in units of tol. */
static const double TAIL = 100;

enum { ITERATIONS_MOST = 200 };

static int Check(const Method *method)
{
  const Coefficients k = method->coefficients;

  Require(k.sigma == 1 && k.mu == 0, FAULT_INPUT,
          "it needs sigma = 1 and mu = 0, since only then do corners move with the fluid; here sigma = %g and mu = %g. "
          "Use scheme conservative, with filter 1 against ripples",
          k.sigma, k.mu);
  Require(method->solver == SOLVER_AUTO, FAULT_INPUT, "it has one solver; use solver auto");
  return 0;
}

static int CheckRanks(const Method *method, int ranks)
{
  Require(method->grid.nx >= 2LL * ranks && method->grid.nx <= PETSC_MAX_INT / 4, FAULT_INPUT,
          "nx = %lld does not suit the output, which needs 2 points for each rank and at most %lld in all",
          (long long)method->grid.nx, (long long)PETSC_MAX_INT / 4);
  return 0;
}

static void Describe(const Method *method, Buffer *text)
{
  BufferPrint(text, "order %d in t, tol = %g; the grid is used only for the output", method->order_t,
              method->tolerance);
}

static Orders BestOrders(const Method *method)
{
  return (Orders){method->order_x, 8};
}

static double LongestStep(const Method *method, Ranges ranges)
{
  const Coefficients k = method->coefficients;

  return USUAL_STEP * k.alpha /
         fmax(fmax(RangeTop(ranges.of[U]), sqrt(CoefficientsG(k)) * RangeTop(ranges.of[RHO])), fabs(k.kappa) / 2);
}

static void Coarsen(Method *method)
{
  method->dt *= 2;
  method->coarseness *= 2;
  method->tolerance *= LOOSER;
}

static double StepError(const Method *method, double speed)
{
  return fmin(fmax(TAIL * method->tolerance, 1e-13), 1e-2) * (speed > 0 ? speed : 1);
}

/* Every iteration takes two collective calls, and a step about ten iterations. */
static Cost CostOf(const Method *method, int ranks)
{
  const double length = (method->grid.xmax - method->grid.xmin) / method->coefficients.alpha;

  (void)ranks;
  return (Cost){.bytes = (FIELDS * sizeof(double) + DMDA_BYTES) * (double)method->grid.nx + BYTES_A_LENGTH * length,
                .snapshot_bytes = 2 * sizeof(Panel) * length,
                .redundancy     = 1,
                .reductions     = 24};
}

static Quadrature QuadratureOf(const Method *method)
{
  return GaussQuadrature(method->order_t);
}

static PetscErrorCode Create(MPI_Comm comm, Stepper *stepper)
{
  const Method *method = &stepper->method;

  PetscCall(PetscNew((Characteristics **)&stepper->data));
  Characteristics *scheme = stepper->data;
  Try(MethodRequireMemory(comm, stepper));
  PetscCall(DomainCreate(comm, method->grid, FIELDS, 1, NULL, &scheme->domain));
  Try(Agree(comm, ArraysCreate(1, FIELDS * scheme->domain.count, (size_t)FIELDS * TRANSFER_GHOSTS, &scheme->arrays)));
  PetscCall(MeshCreate(&scheme->domain, &stepper->model, StepError(method, 1), &scheme->mesh));
  stepper->domain      = &scheme->domain;
  stepper->fields      = scheme->arrays.first;
  stepper->vector_unit = "plain";

  PetscCall(SNESCreate(comm, &scheme->snes));
  PetscCall(SNESSetOptionsPrefix(scheme->snes, method->beside ? "twin_" : NULL));
  PetscCall(SNESSetTolerances(scheme->snes, method->tolerance, 0, 0, ITERATIONS_MOST, PETSC_DEFAULT));
  PetscCall(SNESSetType(scheme->snes, SNESSHELL));
  PetscCall(SNESSetFromOptions(scheme->snes));
  PetscCall(SNESSetType(scheme->snes, SNESSHELL)); /* -snes_type is for Newton */
  PetscCall(SNESShellSetContext(scheme->snes, stepper));
  return SNESShellSetSolve(scheme->snes, CharacteristicsIterate);
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Characteristics *scheme = stepper->data;

  PetscCall(SNESDestroy(&scheme->snes));
  PetscCall(VecDestroy(&scheme->z));
  PetscCall(PetscFree(scheme->work));
  PetscCall(MeshDestroy(&scheme->mesh));
  PetscCall(DomainDestroy(&scheme->domain));
  ArraysDestroy(&scheme->arrays);
  return PetscFree(stepper->data);
}

static PetscErrorCode Start(Stepper *stepper, const Profile *profile)
{
  Characteristics *scheme = stepper->data;
  Place            steepest;

  scheme->sampled   = false;
  scheme->breakings = 0;
  if (profile->source) Try(MeshCopy(&((const Characteristics *)profile->source->data)->mesh, &scheme->mesh));
  else Try(MeshFit(&scheme->mesh, profile, fabs(stepper->model.kappa) / 2, &stepper->data_error));
  PetscCall(BreakingSteepest(&scheme->mesh, &steepest));
  scheme->first_slope = fmax(steepest.score, 0);
  return 0;
}

static PetscErrorCode Sample(Stepper *stepper)
{
  Characteristics *scheme = stepper->data;

  if (!scheme->sampled) PetscCall(MeshToGrid(&scheme->mesh, stepper->fields));
  scheme->sampled = true;
  return 0;
}

static PetscErrorCode Probe(Stepper *stepper, int64_t count, const double x[], double values[])
{
  return MeshProbe(&((Characteristics *)stepper->data)->mesh, count, x, values);
}

static PetscErrorCode Measure(Stepper *stepper, Measures *measures)
{
  MeshMeasure(&((Characteristics *)stepper->data)->mesh, measures);
  return 0;
}

static PetscErrorCode RefineExtremes(Stepper *stepper, Measures *measures)
{
  return MeshRefineExtremes(&((Characteristics *)stepper->data)->mesh, measures);
}

static PetscErrorCode ListExtremes(Stepper *stepper, Buffer *extremes)
{
  const Model model = CharacteristicsModel(stepper);

  return MeshListExtremes(&((Characteristics *)stepper->data)->mesh, &model, extremes);
}

static PetscErrorCode ListNodes(Stepper *stepper, Buffer *nodes)
{
  return MeshListNodes(&((Characteristics *)stepper->data)->mesh, nodes);
}

_Static_assert(sizeof(Panel) == 50 * sizeof(double), "checkpoints store a panel as its 5 quantities at 10 nodes");

/* When restoring, this makes room for the panels that the numbers call for. */
static void List(Stepper *stepper, Snapshot *snapshot)
{
  Characteristics *scheme = stepper->data;
  const Share      share  = MeshShare(&scheme->mesh, scheme->domain.rank);
  const bool       fits   = !PanelsReserve(&scheme->mesh.own, share.count);

  SnapshotAddInteger(snapshot, "panels", &scheme->mesh.total);
  SnapshotAddReal(snapshot, "origin", &scheme->mesh.origin);
  SnapshotAddInteger(snapshot, "breakings", &scheme->breakings);
  SnapshotAddReal(snapshot, "last_breaking", &scheme->last_breaking);
  snapshot->since = 3;
  SnapshotAddReal(snapshot, "speed", &scheme->mesh.speed);
  SnapshotAddReal(snapshot, "first_slope", &scheme->first_slope);
  scheme->mesh.own.count = fits ? share.count : 0;
  scheme->sampled        = false;
  SnapshotAddArray(snapshot,
                   (SnapshotArray){"panels", fits ? (double *)scheme->mesh.own.at : NULL, PANEL_DOUBLES, share});
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  (void)steps;
  return (double)sizeof(Panel) * (double)((const Characteristics *)stepper->data)->mesh.total;
}

const StepperOps characteristics_ops = {.takes_corners          = true,
                                        .needs_first_checkpoint = true,
                                        .default_orders         = {2, 8},
                                        .refined_by             = "use a smaller dt and tol",
                                        .unused_options         = "characteristics have no linear solver",
                                        .check                  = Check,
                                        .check_ranks            = CheckRanks,
                                        .describe               = Describe,
                                        .best_orders            = BestOrders,
                                        .longest_step           = LongestStep,
                                        .coarsen                = Coarsen,
                                        .step_error             = StepError,
                                        .quadrature             = QuadratureOf,
                                        .cost                   = CostOf,
                                        .create                 = Create,
                                        .destroy                = Destroy,
                                        .start                  = Start,
                                        .step                   = CharacteristicsStep,
                                        .sample                 = Sample,
                                        .probe                  = Probe,
                                        .measure                = Measure,
                                        .snapshot               = List,
                                        .snapshot_bytes         = Bytes,
                                        .list_extremes          = ListExtremes,
                                        .list_nodes             = ListNodes,
                                        .refine_extremes        = RefineExtremes};
