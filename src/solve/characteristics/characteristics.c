#include "solve/characteristics/characteristics.h"

#include "base/memory.h"
#include "grid/transfer.h"
#include "solve/characteristics/breaking.h"
#include "solve/characteristics/features.h"
#include "solve/characteristics/fit.h"
#include "solve/characteristics/readout.h"
#include "solve/method/on_grid.h"
#include "solve/method/releases.h"

#include <petscsnes.h>

/* The panels hold u and rho in a unit of speed that comes from the data, so that they are at most about 1. Lengths are
 * in alpha. In the unit of time that goes with these, errors grow like e^t. Times and tolerances here are in these
 * units. */

/* The time after which errors have grown enough to restore the panels, and to adapt them. */
static const double UPKEEP = 0.25;

/* The iteration solves a step of this length readily, and also the second twin's, which is four times as long. */
static const double USUAL_STEP = 0.2;

/* A twin's tolerance is this many times looser. With the default tol, even the second twin's is still small. */
static const double LOOSER = 64;

/* Each unit of length has at least one panel, which takes this much memory with its work. */
static const double BYTES_A_LENGTH = 8e3;

/* The panels' tolerance, in units of tol. */
static const double TAIL = 100;

enum { ITERATIONS_MOST = 200, BREAKINGS_REPORTED = 10 };

typedef struct {
  Domain  domain;
  Arrays  arrays;
  Mesh    mesh;
  Model   model;
  Gauss   gauss;
  double  first_slope; /* the steepest descent at the start */
  SNES    snes;
  Vec     z;
  Sweep  *work;
  bool    sampled;       /* whether the fields are this step's */
  double  last_breaking; /* its time */
  int64_t breakings;
} Characteristics;

static double UnitOfTime(const Characteristics *scheme)
{
  return scheme->mesh.alpha / scheme->mesh.speed;
}

/* The fixed-point iteration, as the solve of a SNES shell. It has no limit from the panels' size. */
static PetscErrorCode Solve(SNES snes, Vec z)
{
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscInt            most;
  PetscInt            done = 0;
  Stepper            *stepper;
  double              tolerance;
  double              change;
  double              before = INFINITY;
  double             *values;

  PetscCall(SNESShellGetContext(snes, (void **)&stepper));
  Characteristics *scheme = stepper->data;
  PetscCall(SNESGetTolerances(snes, &tolerance, NULL, NULL, &most, NULL));
  PetscCall(VecZeroEntries(z));
  PetscCall(VecGetArray(z, &values));
  while (!reason) {
    PetscCall(FlowIterate(&scheme->mesh, &scheme->model, &scheme->gauss, (Increment *)values, scheme->work, &change));
    PetscCall(SNESMonitor(snes, ++done, change));
    if (change <= tolerance || (change >= before && change < 1e-13)) reason = SNES_CONVERGED_FNORM_ABS;
    else if (!isfinite(change)) reason = DIVERGED_NOT_FINITE;
    else if (done >= most) reason = SNES_DIVERGED_MAX_IT;
    before = change;
  }
  PetscCall(VecRestoreArray(z, &values));
  stepper->counts.iterations += done;
  PetscCall(SNESSetIterationNumber(snes, done));
  return SNESSetConvergedReason(snes, reason);
}

/* The name of a term that makes the system open. */
static const char *OpenTerm(const Method *method)
{
  if (method->forcing.at) return "forcing";
  if (MethodHasTerms(method)) return "terms_u or terms_rho";
  if (method->dissipation.damping != 0) return "damping";
  return method->dissipation.viscosity != 0 ? "viscosity" : "filter";
}

bool CharacteristicsSolve(const Method *method)
{
  return !MethodIsOpen(method) && method->coefficients.sigma == 1 && method->coefficients.mu == 0 &&
         CoefficientsHaveUsualTerm(method->coefficients);
}

static int Check(const Method *method)
{
  Require(!MethodIsOpen(method), FAULT_INPUT, "it cannot take %s; use scheme %s", OpenTerm(method),
          MethodHasTerms(method) ? "explicit" : "conservative");
  Require(CoefficientsHaveUsualTerm(method->coefficients), FAULT_INPUT,
          "it needs nonlinearity 3; use scheme conservative or explicit");
  Require(CharacteristicsSolve(method), FAULT_INPUT,
          "it needs sigma = 1 and mu = 0, since only then do corners move with the fluid; here sigma = %g and mu = %g. "
          "Use scheme conservative, with filter 1 against ripples",
          method->coefficients.sigma, method->coefficients.mu);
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
  BufferPrint(text, "order %d in t, tol = %g; the grid is the output's alone", method->order_t, method->tolerance);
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
  return (Cost){.bytes = FIELDS * (sizeof(double) + DMDA_BYTES) * (double)method->grid.nx + BYTES_A_LENGTH * length,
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
  return SNESShellSetSolve(scheme->snes, Solve);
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

/* Fits the unknowns to the panels. */
static PetscErrorCode Prepare(Characteristics *scheme)
{
  bool changed;

  PetscCall(MeshLayOut(&scheme->mesh, scheme->gauss.stages * MOVING * NODES, &changed));
  if (!changed) return 0;
  PetscCall(SNESReset(scheme->snes));
  PetscCall(VecDestroy(&scheme->z));
  PetscCall(PetscFree(scheme->work));
  PetscCall(SNESSetDM(scheme->snes, scheme->mesh.da));
  PetscCall(DMCreateGlobalVector(scheme->mesh.da, &scheme->z));
  return PetscMalloc1(scheme->gauss.stages * scheme->mesh.own.count, &scheme->work);
}

static PetscErrorCode Explain(Stepper *stepper, SNESConvergedReason reason)
{
  Characteristics *scheme = stepper->data;
  Place            steepest;

  PetscCall(BreakingSteepest(&scheme->mesh, &steepest));
  /* A slope s is unbounded within the time 2 / s. It must also have grown, or the step is merely too long. */
  const bool blows_up    = steepest.score * stepper->method.dt / UnitOfTime(scheme) >= 0.5;
  const bool has_grown   = steepest.score >= 3 * fmax(scheme->first_slope, 1);
  const bool is_breaking = scheme->model.omega != 0 && blows_up && has_grown;
  if (is_breaking && isnan(stepper->breaking_time)) stepper->breaking_time = StepperTime(stepper);
  Require(!is_breaking, FAULT_SOLVER,
          "at t = %.10g a wave is breaking near x = %.10g, where rho is not 0. With rotation the equations end at "
          "breaking; try a smaller dt, which may show it turning back, or scheme conservative with filter 1",
          StepperTime(stepper), steepest.x);
  return Fail(FAULT_SOLVER, "the step from t = %.10g could not be solved (%s); try a smaller dt, such as %.1g",
              StepperTime(stepper), SNESConvergedReasons[reason],
              fmin(stepper->method.dt / 2, USUAL_STEP * UnitOfTime(scheme)));
}

static double Advanced(const Gauss *gauss, const Panel *panel, const Increment z[], int quantity, int n)
{
  double change = 0;

  for (int j = 0; j < gauss->stages; j++) change += gauss->weight[j] * z[j].of[quantity][n];
  return panel->at[quantity][n] + change;
}

/* A front breaks a particle at a time, so a note needs a quiet unit of time before it. */
static PetscErrorCode ReportBreaking(Stepper *stepper, const Increment z[])
{
  Characteristics *scheme = stepper->data;
  Place            first;

  if (stepper->method.leader) return 0;
  PetscCall(BreakingFirst(&scheme->mesh, &scheme->gauss, z, &first));
  if (first.score < 0) return 0;
  const double time    = StepperTime(stepper) + (1 - first.score) * stepper->method.dt;
  const bool   is_new  = !scheme->breakings || time > scheme->last_breaking + UnitOfTime(scheme);
  const bool   may_end = scheme->model.omega != 0; /* with rotation, the equations end where rho is not 0 */
  if (!scheme->breakings) stepper->breaking_time = time;
  if (is_new) scheme->breakings++;
  if (is_new && scheme->breakings <= BREAKINGS_REPORTED)
    BufferPrint(&stepper->notes, "at t = %.5g a wave breaks near x = %.5g%s%s\n", time,
                fabs(first.x) < 1e-6 * scheme->mesh.alpha ? 0 : first.x, may_end ? "" : ", and goes on with its energy",
                scheme->breakings == BREAKINGS_REPORTED ? "; later ones show only in min_ux" : "");
  scheme->last_breaking = time;
  return 0;
}

/* The origin moves with the first panel's left edge. */
static PetscErrorCode MoveOrigin(Characteristics *scheme, const Increment z[])
{
  const Grid grid   = scheme->mesh.grid;
  double     origin = scheme->mesh.origin;

  if (scheme->domain.rank == 0)
    for (int j = 0; j < scheme->gauss.stages; j++) {
      Panel stage = scheme->mesh.own.at[0];
      for (int k = 0; k < MOVING; k++)
        for (int n = 0; n < NODES; n++) stage.at[k][n] += z[j].of[k][n];
      origin += scheme->gauss.quadrature[j] * PanelExpand(&stage).left_u;
    }
  PetscCall(MeshGather(&scheme->mesh, 1, &origin));
  origin              = scheme->mesh.gathered[0];
  scheme->mesh.origin = origin - floor((origin - grid.xmin) / (grid.xmax - grid.xmin)) * (grid.xmax - grid.xmin);
  return 0;
}

static PetscErrorCode Accept(Stepper *stepper, const Increment z[])
{
  Characteristics *scheme = stepper->data;

  PetscCall(ReportBreaking(stepper, z));
  PetscCall(MoveOrigin(scheme, z));
  for (int64_t p = 0; p < scheme->mesh.own.count; p++) {
    Panel *panel = &scheme->mesh.own.at[p];
    for (int k = 0; k < MOVING; k++)
      for (int n = 0; n < NODES; n++)
        panel->at[k][n] = Advanced(&scheme->gauss, panel, z + p * scheme->gauss.stages, k, n);
  }
  stepper->counts.steps++;
  scheme->sampled = false;
  return 0;
}

/* In the panels' units. */
static Model ScaledModel(const Stepper *stepper)
{
  const Characteristics *scheme = stepper->data;
  Model                  model  = stepper->model;

  model.kappa /= scheme->mesh.speed;
  model.omega *= scheme->mesh.speed;
  return model;
}

static PetscErrorCode TakeStep(Stepper *stepper)
{
  Characteristics *scheme = stepper->data;
  const double     dt     = stepper->method.dt * scheme->mesh.speed / scheme->mesh.alpha;
  /* A twin takes as many steps between upkeeps as its run, so that their errors are coarser too. */
  const int64_t       every = (int64_t)fmin(fmax(UPKEEP * stepper->method.coarseness / dt + 1e-6, 1), 1e15);
  SNESConvergedReason reason;
  const double       *z;

  scheme->gauss = GaussCreate(stepper->method.order_t, dt);
  scheme->model = ScaledModel(stepper);
  if (stepper->counts.steps && stepper->counts.steps % every == 0) {
    PetscCall(MeshAdapt(&scheme->mesh, scheme->mesh.tolerance));
    PetscCall(MeshRestore(&scheme->mesh));
  }
  while (scheme->mesh.total < scheme->domain.size)
    PetscCall(MeshAdapt(&scheme->mesh, -1)); /* resumed on more ranks than it has panels */
  PetscCall(Prepare(scheme));
  PetscCall(SNESSolve(scheme->snes, NULL, scheme->z));
  PetscCall(SNESGetConvergedReason(scheme->snes, &reason));
  if (reason < 0) return Explain(stepper, reason);
  PetscCall(VecGetArrayRead(scheme->z, &z));
  PetscCall(Accept(stepper, (const Increment *)z));
  return VecRestoreArrayRead(scheme->z, &z);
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

static PetscErrorCode ListExtremes(Stepper *stepper, Buffer *extremes)
{
  const Model model = ScaledModel(stepper);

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

const StepperOps characteristics_ops = {.default_orders = {2, 8},
                                        .refined_by     = "use a smaller dt and tol",
                                        .unused_options = "characteristics have no linear solver",
                                        .check          = Check,
                                        .check_ranks    = CheckRanks,
                                        .describe       = Describe,
                                        .best_orders    = BestOrders,
                                        .longest_step   = LongestStep,
                                        .coarsen        = Coarsen,
                                        .step_error     = StepError,
                                        .quadrature     = QuadratureOf,
                                        .cost           = CostOf,
                                        .create         = Create,
                                        .destroy        = Destroy,
                                        .start          = Start,
                                        .step           = TakeStep,
                                        .sample         = Sample,
                                        .probe          = Probe,
                                        .measure        = Measure,
                                        .snapshot       = List,
                                        .snapshot_bytes = Bytes,
                                        .list_extremes  = ListExtremes,
                                        .list_nodes     = ListNodes};
