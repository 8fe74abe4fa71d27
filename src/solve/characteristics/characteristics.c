#include "solve/characteristics/characteristics.h"

#include "base/memory.h"
#include "grid/transfer.h"
#include "solve/characteristics/fit.h"
#include "solve/characteristics/flow.h"
#include "solve/characteristics/readout.h"
#include "solve/common/releases.h"

#include <petscsnes.h>

/* The time after which errors have grown enough to restore the panels, and to adapt them. */
static const double UPKEEP = 0.25;

/* The panels' tolerance, in units of tol. */
static const double TAIL = 100;

enum { ITERATIONS_MOST = 200, BREAKINGS_REPORTED = 10 };

typedef struct {
  Domain  domain;
  Arrays  arrays;
  Mesh    mesh;
  Gauss   gauss;
  SNES    snes;
  Vec     z;
  Sweep  *work;
  bool    sampled;       /* whether the fields are this step's */
  double  last_breaking; /* its time */
  int64_t breakings;
} Characteristics;

/* The fixed-point iteration, as the solve of a SNES shell. It has no limit from the panels' size. */
static PetscErrorCode Solve(SNES snes, Vec z)
{
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscInt            most, done = 0;
  Stepper            *stepper;
  double              tolerance, change, before = INFINITY, *values;

  PetscCall(SNESShellGetContext(snes, (void **)&stepper));
  Characteristics *c = stepper->data;
  PetscCall(SNESGetTolerances(snes, &tolerance, NULL, NULL, &most, NULL));
  PetscCall(VecZeroEntries(z));
  PetscCall(VecGetArray(z, &values));
  while (!reason) {
    PetscCall(FlowIterate(&c->mesh, &stepper->model, &c->gauss, (Increment *)values, c->work, &change));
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

static PetscErrorCode Create(MPI_Comm comm, Stepper *stepper)
{
  const Method *method = &stepper->method;
  int           size;

  PetscCall(PetscNew((Characteristics **)&stepper->data));
  Characteristics *c = stepper->data;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  Require(method->grid.nx >= 2LL * size && method->grid.nx <= PETSC_MAX_INT / 4, FAULT_INPUT,
          "nx = %lld does not suit the output, which needs 2 points for each rank and at most %lld in all",
          (long long)method->grid.nx, (long long)PETSC_MAX_INT / 4);
  /* The grid's fields and maps, and a panel with its work for each unit of length at least. */
  const double bytes = (40 * (double)method->grid.nx + 4e3 * (method->grid.xmax - method->grid.xmin)) / size;
  Try((method->beside ? MemoryRequireMore : MemoryRequire)(comm, bytes, FAULT_INPUT,
                                                           method->beside ? "it" : "the domain"));
  PetscCall(DomainCreate(comm, method->grid, FIELDS, 1, NULL, &c->domain));
  Try(Agree(comm, ArraysCreate(1, FIELDS * c->domain.count, (size_t)FIELDS * TRANSFER_GHOSTS, &c->arrays)));
  PetscCall(MeshCreate(&c->domain, stepper->model.g, fmin(fmax(TAIL * method->tolerance, 1e-13), 1e-2), &c->mesh));
  c->gauss             = GaussCreate(method->order_t, method->dt);
  stepper->domain      = &c->domain;
  stepper->fields      = c->arrays.first;
  stepper->vector_unit = "plain";

  PetscCall(SNESCreate(comm, &c->snes));
  PetscCall(SNESSetOptionsPrefix(c->snes, method->beside ? "twin_" : NULL));
  PetscCall(SNESSetTolerances(c->snes, method->tolerance, 0, 0, ITERATIONS_MOST, PETSC_DEFAULT));
  PetscCall(SNESSetType(c->snes, SNESSHELL));
  PetscCall(SNESSetFromOptions(c->snes));
  PetscCall(SNESSetType(c->snes, SNESSHELL)); /* -snes_type is for Newton */
  PetscCall(SNESShellSetContext(c->snes, stepper));
  return SNESShellSetSolve(c->snes, Solve);
}

static PetscErrorCode Destroy(Stepper *stepper)
{
  Characteristics *c = stepper->data;

  PetscCall(SNESDestroy(&c->snes));
  PetscCall(VecDestroy(&c->z));
  PetscCall(PetscFree(c->work));
  PetscCall(MeshDestroy(&c->mesh));
  PetscCall(DomainDestroy(&c->domain));
  ArraysDestroy(&c->arrays);
  return PetscFree(stepper->data);
}

static PetscErrorCode Start(Stepper *stepper, const Profile *profile)
{
  Characteristics *c = stepper->data;

  c->sampled   = false;
  c->breakings = 0;
  return MeshFit(&c->mesh, profile);
}

/* Fits the unknowns to the panels. */
static PetscErrorCode Prepare(Characteristics *c)
{
  bool changed;

  PetscCall(MeshLayOut(&c->mesh, c->gauss.stages * MOVING * NODES, &changed));
  if (!changed) return 0;
  PetscCall(SNESReset(c->snes));
  PetscCall(VecDestroy(&c->z));
  PetscCall(PetscFree(c->work));
  PetscCall(SNESSetDM(c->snes, c->mesh.da));
  PetscCall(DMCreateGlobalVector(c->mesh.da, &c->z));
  return PetscMalloc1(c->gauss.stages * c->mesh.own.count, &c->work);
}

/* The best of the places that the ranks offer: the one with the highest score. */
typedef struct {
  double score, x;
} Place;

static void OfferPlace(Place *best, double score, const Panel *panel, int n, double left)
{
  double y[NODES];

  if (score <= best->score) return;
  LegendreApply(LegendreRule()->running, panel->at[STRETCH], y);
  *best = (Place){score, left + y[n]};
}

/* On entry, x counts from this rank's first panel. */
static PetscErrorCode ChoosePlace(Mesh *mesh, Place *best)
{
  const Grid grid = mesh->domain->grid;
  double     from, to;

  PetscCall(MeshSpan(mesh, &from, &to));
  PetscCall(MeshGather(mesh, 2, (double[]){best->score, from + best->x}));
  *best = (Place){mesh->gathered[0], mesh->gathered[1]};
  for (ptrdiff_t rank = 1; rank < mesh->domain->size; rank++)
    if (mesh->gathered[2 * rank] > best->score) *best = (Place){mesh->gathered[2 * rank], mesh->gathered[2 * rank + 1]};
  best->x -= floor((best->x - grid.xmin) / (grid.xmax - grid.xmin)) * (grid.xmax - grid.xmin);
  return 0;
}

static PetscErrorCode Explain(Stepper *stepper, SNESConvergedReason reason)
{
  Mesh  *mesh     = &((Characteristics *)stepper->data)->mesh;
  Place  steepest = {-INFINITY, 0};
  double left     = 0;

  for (const Panel *panel = mesh->own.at; panel < mesh->own.at + mesh->own.count; left += PanelTotal(panel++, STRETCH))
    for (int n = 0; n < NODES; n++)
      if (panel->at[MASS][n] != 0 || stepper->model.omega == 0)
        OfferPlace(&steepest, -panel->at[SHEAR][n] / panel->at[STRETCH][n], panel, n, left);
  PetscCall(ChoosePlace(mesh, &steepest));
  const double time = (double)stepper->counts.steps * stepper->method.dt;
  Require(stepper->model.omega == 0 || steepest.score < 3, FAULT_SOLVER,
          "at t = %.10g a wave is breaking near x = %.10g, where rho is not 0. With rotation the equations end at "
          "breaking; try a smaller dt, which may show it turning back, or scheme conservative with filter 1",
          time, steepest.x);
  return Fail(FAULT_SOLVER, "the step from t = %.10g could not be solved (%s); try a smaller dt", time,
              SNESConvergedReasons[reason]);
}

static double Advanced(const Gauss *gauss, const Panel *panel, const Increment z[], int quantity, int n)
{
  double change = 0;

  for (int j = 0; j < gauss->stages; j++) change += gauss->weight[j] * z[j].of[quantity][n];
  return panel->at[quantity][n] + change;
}

/* Fluid breaks when q touches 0: there w, which is then about e (t - t_break) / 2, turns from falling to rising. The
 * score is the share of the step that is left. */
static void FindBreaking(const Characteristics *c, double dt, const Increment z[], Place *first)
{
  const Mesh *mesh = &c->mesh;
  double      left = 0;

  for (const Panel *panel = mesh->own.at; panel < mesh->own.at + mesh->own.count;
       left += PanelTotal(panel++, STRETCH), z += c->gauss.stages)
    for (int n = 0; n < NODES; n++) {
      const double w = panel->at[SHEAR][n], e = panel->at[ENERGY][n];
      if (w >= 0 || e < panel->at[STRETCH][n] || e < 1e3 * mesh->tolerance || fabs(panel->at[MASS][n]) > 1e-6 * e)
        continue;
      const double after = Advanced(&c->gauss, panel, z, SHEAR, n) / Advanced(&c->gauss, panel, z, ENERGY, n),
                   rest  = after / (after - w / e);
      const double u = panel->at[VELOCITY][n], gained = Advanced(&c->gauss, panel, z, VELOCITY, n) - u;
      const double moved = (1 - rest) * dt * (u + (1 - rest) * gained / 2);
      if (after >= 0) OfferPlace(first, rest, panel, n, left + moved);
    }
}

/* A front breaks a particle at a time, so a note needs a quiet unit of time before it. */
static PetscErrorCode ReportBreaking(Stepper *stepper, const Increment z[])
{
  Characteristics *c     = stepper->data;
  Place            first = {-1, 0};

  FindBreaking(c, stepper->method.dt, z, &first);
  PetscCall(ChoosePlace(&c->mesh, &first));
  if (first.score < 0) return 0;
  const double time = ((double)stepper->counts.steps + 1 - first.score) * stepper->method.dt;
  if ((!c->breakings || time > c->last_breaking + 1) && ++c->breakings <= BREAKINGS_REPORTED)
    BufferPrint(&stepper->notes, "at t = %.5g a wave breaks near x = %.5g, and goes on with its energy%s\n", time,
                fabs(first.x) < 1e-6 ? 0 : first.x,
                c->breakings == BREAKINGS_REPORTED ? "; later ones show only in min_ux" : "");
  c->last_breaking = time;
  return 0;
}

/* The origin moves with the first panel's left edge. */
static PetscErrorCode MoveOrigin(Characteristics *c, const Increment z[])
{
  const Grid grid   = c->domain.grid;
  double     origin = c->mesh.origin;

  for (int j = 0; j < c->gauss.stages && !c->domain.rank; j++) {
    Panel stage = c->mesh.own.at[0];
    for (int k = 0; k < MOVING; k++)
      for (int n = 0; n < NODES; n++) stage.at[k][n] += z[j].of[k][n];
    origin += c->gauss.quadrature[j] * PanelExpand(&stage).left_u;
  }
  PetscCall(MeshGather(&c->mesh, 1, &origin));
  origin         = c->mesh.gathered[0];
  c->mesh.origin = origin - floor((origin - grid.xmin) / (grid.xmax - grid.xmin)) * (grid.xmax - grid.xmin);
  return 0;
}

static PetscErrorCode Accept(Stepper *stepper, const Increment z[])
{
  Characteristics *c = stepper->data;

  PetscCall(ReportBreaking(stepper, z));
  PetscCall(MoveOrigin(c, z));
  for (Panel *panel = c->mesh.own.at; panel < c->mesh.own.at + c->mesh.own.count; panel++, z += c->gauss.stages)
    for (int k = 0; k < MOVING; k++)
      for (int n = 0; n < NODES; n++) panel->at[k][n] = Advanced(&c->gauss, panel, z, k, n);
  stepper->counts.steps++;
  c->sampled = false;
  return 0;
}

static PetscErrorCode TakeStep(Stepper *stepper)
{
  Characteristics    *c     = stepper->data;
  const int64_t       every = (int64_t)fmin(fmax(UPKEEP / stepper->method.dt, 1), 1e15);
  SNESConvergedReason reason;
  const double       *z;

  if (stepper->counts.steps && stepper->counts.steps % every == 0) {
    PetscCall(MeshAdapt(&c->mesh, c->mesh.tolerance));
    PetscCall(MeshRestore(&c->mesh));
  }
  while (c->mesh.total < c->domain.size)
    PetscCall(MeshAdapt(&c->mesh, -1)); /* resumed on more ranks than it has panels */
  PetscCall(Prepare(c));
  PetscCall(SNESSolve(c->snes, NULL, c->z));
  PetscCall(SNESGetConvergedReason(c->snes, &reason));
  if (reason < 0) return Explain(stepper, reason);
  PetscCall(VecGetArrayRead(c->z, &z));
  PetscCall(Accept(stepper, (const Increment *)z));
  return VecRestoreArrayRead(c->z, &z);
}

static PetscErrorCode Sample(Stepper *stepper)
{
  Characteristics *c = stepper->data;

  if (!c->sampled) PetscCall(MeshToGrid(&c->mesh, stepper->fields));
  c->sampled = true;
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

/* When restoring, this makes room for the panels that the numbers call for. */
static void List(Stepper *stepper, Snapshot *snapshot)
{
  Characteristics *c     = stepper->data;
  const Share      share = MeshShare(&c->mesh, c->domain.rank);
  const bool       fits  = !PanelsReserve(&c->mesh.own, share.count);

  SnapshotAddInteger(snapshot, "panels", &c->mesh.total);
  SnapshotAddReal(snapshot, "origin", &c->mesh.origin);
  SnapshotAddInteger(snapshot, "breakings", &c->breakings);
  SnapshotAddReal(snapshot, "last_breaking", &c->last_breaking);
  c->mesh.own.count = fits ? share.count : 0;
  c->sampled        = false;
  SnapshotAddArray(snapshot, (SnapshotArray){"panels", fits ? (double *)c->mesh.own.at : NULL, PANEL_DOUBLES, share});
}

static double Bytes(const Stepper *stepper, int64_t steps)
{
  (void)steps;
  return (double)sizeof(Panel) * (double)((const Characteristics *)stepper->data)->mesh.total;
}

const StepperOps characteristics_ops = {.create         = Create,
                                        .destroy        = Destroy,
                                        .start          = Start,
                                        .step           = TakeStep,
                                        .sample         = Sample,
                                        .probe          = Probe,
                                        .measure        = Measure,
                                        .snapshot       = List,
                                        .snapshot_bytes = Bytes};
