#include "solve/characteristics/stepping.h"

#include "solve/characteristics/breaking.h"
#include "solve/method/releases.h"

/* The time after which errors have grown enough to restore the panels, and to adapt them. */
static const double UPKEEP = 0.25;

enum { BREAKINGS_REPORTED = 10 };

static double UnitOfTime(const Characteristics *scheme)
{
  return scheme->mesh.alpha / scheme->mesh.speed;
}

PetscErrorCode CharacteristicsIterate(SNES snes, Vec z)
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
                scheme->breakings == BREAKINGS_REPORTED
                    ? "; later breakings are not listed, but show in the series min_ux"
                    : "");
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

Model CharacteristicsModel(const Stepper *stepper)
{
  const Characteristics *scheme = stepper->data;
  Model                  model  = stepper->model;

  model.kappa /= scheme->mesh.speed;
  model.omega *= scheme->mesh.speed;
  return model;
}

PetscErrorCode CharacteristicsStep(Stepper *stepper)
{
  Characteristics *scheme = stepper->data;
  const double     dt     = stepper->method.dt * scheme->mesh.speed / scheme->mesh.alpha;
  /* A twin takes as many steps between upkeeps as its run, so that their errors are coarser too. */
  const int64_t       every = (int64_t)fmin(fmax(UPKEEP * stepper->method.coarseness / dt + 1e-6, 1), 1e15);
  SNESConvergedReason reason;
  const double       *z;

  scheme->gauss = GaussCreate(stepper->method.order_t, dt);
  scheme->model = CharacteristicsModel(stepper);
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
