#include "solve/newton/newton.h"

#include "solve/method/releases.h"
#include "solve/newton/assemble.h"
#include "solve/newton/partition.h"

/* A new Jacobian costs about as much as this many iterations with an old one. */
enum { JACOBIAN_COST = 10 };

static ptrdiff_t Ghosts(const Newton *newton)
{
  return StepReach(&newton->problem->step, U, U);
}

/* Moves the anchor to old + z. The frozen form's Jacobian depends on the frozen level alone, so that is its anchor. */
static PetscErrorCode Anchor(Newton *newton, Vec z)
{
  const Step     *step     = &newton->problem->step;
  const ptrdiff_t unknowns = StepUnknowns(step);
  const double   *values;

  PetscCall(VecGetArrayRead(z, &values));
  for (ptrdiff_t i = 0; i < newton->problem->domain.count; i++)
    for (ptrdiff_t c = 0; c < unknowns; c++) {
      const ptrdiff_t own = FIELDS * i + c % FIELDS;
      newton->anchor[unknowns * i + c] =
          step->form == FORM_FROZEN ? step->frozen[own] : step->old[own] + values[unknowns * i + c];
    }
  PetscCall(VecRestoreArrayRead(z, &values));
  newton->memory    = (NewtonMemory){.anchored = true};
  newton->assembled = newton->stale = false;
  return 0;
}

/* Leaves the matrix alone, and with it the factors, while the old one serves. */
static PetscErrorCode Jacobian(SNES snes, Vec z, Mat outer, Mat matrix, void *context)
{
  Newton *newton = context;

  (void)snes;
  if (newton->stale || newton->careful || newton->two_level || !newton->memory.anchored) PetscCall(Anchor(newton, z));
  if (!newton->assembled) {
    Step        step   = newton->problem->step;
    const Field anchor = {newton->anchor, StepUnknowns(&step)};
    step.old           = newton->zeros;
    step.frozen        = newton->anchor;
    PetscCall(HaloFields(&newton->problem->halo, Ghosts(newton), 1, &anchor));
    PetscCall(JacobianAssemble(&newton->problem->domain, &step, newton->two_level, newton->anchor, matrix));
    newton->assembled = true;
  }
  if (outer != matrix) { /* -snes_mf_operator */
    PetscCall(MatAssemblyBegin(outer, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(outer, MAT_FINAL_ASSEMBLY));
  }
  return 0;
}

/* The largest change since the last call. */
static PetscErrorCode LargestUpdate(Newton *newton, bool first, double *update)
{
  Problem        *problem = newton->problem;
  const ptrdiff_t count   = StepUnknowns(&problem->step) * problem->domain.count;
  double          largest = 0;
  double         *last;
  const double   *now;
  Vec             z;

  PetscCall(SNESGetSolution(newton->snes, &z));
  PetscCall(VecGetArrayRead(z, &now));
  PetscCall(VecGetArray(newton->last, &last));
#pragma omp simd reduction(max : largest)
  for (ptrdiff_t i = 0; i < count; i++) {
    const double change = fabs(now[i] - last[i]);
    largest             = change > largest ? change : largest;
    last[i]             = now[i];
  }
  PetscCall(VecRestoreArray(newton->last, &last));
  PetscCall(VecRestoreArrayRead(z, &now));

  *update = first ? INFINITY : largest;
  return first ? 0 : DomainMax(&problem->domain, 1, update);
}

/* Bounds on the factors of D2 and D1, at any order, in units of 1 / h^2 and 1 / h. The second has room for the several
 * terms of N that take it. */
static const double TOP_OF_D2 = 8;
static const double TOP_OF_D1 = 8;

/* The bound only has to expose a solver that has stopped moving, so it can be this generous. */
static const double GENEROSITY = 10;

/* A bound on the residual's 2-norm when every unknown is off by 1. */
static double Amplification(const Problem *problem)
{
  const Model *m             = &problem->step.model;
  const double speed_of_flow = (2 + fabs(m->sigma)) * problem->scale; /* u carries both fields, and sigma u drifts */
  const double speed         = speed_of_flow + fabs(m->mu) + fabs(m->kappa) + 1; /* 1 is the speed of long waves */
  const double of_helmholtz  = 1 + TOP_OF_D2 / (m->h * m->h);
  const double of_advection  = 1 + TOP_OF_D1 * problem->step.gauss.a[0][0] * speed / m->h;

  return GENEROSITY * of_helmholtz * of_advection * sqrt((double)problem->domain.grid.nx);
}

/* Converging, an update is at most this share of the one before. A slower one calls for a new Jacobian. */
static const double SLOWEST_CONTRACTION = 0.25;

/* An update of so many times the state's size will not come back. */
static const double RUNAWAY = 1e6;

static PetscErrorCode Converged(SNES snes, PetscInt iteration, PetscReal size, PetscReal step, PetscReal residual,
                                SNESConvergedReason *reason, void *context)
{
  Newton        *newton  = context;
  const Problem *problem = newton->problem;
  const double   before  = newton->update;
  double         atol, stol;

  (void)size;
  (void)step;
  PetscCall(SNESGetTolerances(snes, &atol, NULL, &stol, NULL, NULL));
  PetscCall(LargestUpdate(newton, iteration == 0, &newton->update));
  const bool   slow      = iteration > 1 && newton->update > SLOWEST_CONTRACTION * before;
  const bool   stalled   = slow && newton->update >= before;
  const double tolerance = fmax(ProblemTolerance(problem, stol), stalled ? ProblemNoise(problem) : 0);

  *reason = SNES_CONVERGED_ITERATING;
  /* A method that merely stops moving has not converged, hence the look at the residual. */
  if (!isfinite(residual)) *reason = DIVERGED_NOT_FINITE;
  else if (iteration && residual < atol) *reason = SNES_CONVERGED_FNORM_ABS;
  else if (newton->update <= tolerance && residual <= Amplification(problem) * tolerance)
    *reason = SNES_CONVERGED_SNORM_RELATIVE;
  else if (iteration && newton->update > RUNAWAY * (1 + problem->scale)) *reason = SNES_DIVERGED_DTOL;
  else if (slow) newton->stale = true;
  return 0;
}

/* Shortens a careful step to what could be right, which keeps Newton's method near the solution that continues the old
 * state. */
static PetscErrorCode Restrain(SNESLineSearch search, Vec z, Vec direction, PetscBool *changed, void *context)
{
  const Newton *newton = context;
  const double  limit  = newton->problem->scale / 10;
  double        length = 0;

  (void)search;
  (void)z;
  if (newton->careful) PetscCall(VecNorm(direction, NORM_INFINITY, &length));
  *changed = length > limit ? PETSC_TRUE : PETSC_FALSE;
  if (*changed) PetscCall(VecScale(direction, limit / length));
  return 0;
}

PetscErrorCode NewtonCreate(Problem *problem, bool two_level, double tolerance, Newton *newton)
{
  Domain        *domain   = &problem->domain;
  const int      unknowns = StepUnknowns(&problem->step);
  SNESLineSearch search;
  KSP            ksp;
  PC             pc;

  *newton = (Newton){.problem = problem, .two_level = two_level};
  Try(Agree(domain->comm, ArraysCreate(2, unknowns * domain->count, unknowns * Ghosts(newton), &newton->arrays)));
  newton->anchor = ArraysAt(&newton->arrays, 0);
  newton->zeros  = ArraysAt(&newton->arrays, 1);
  PetscCall(HaloCreate(domain, Ghosts(newton) * FIELDS * ProblemLevels(problem), &newton->halo));

  PetscCall(SNESCreate(domain->comm, &newton->snes));
  PetscCall(SNESSetOptionsPrefix(newton->snes, problem->prefix));
  PetscCall(SNESSetDM(newton->snes, domain->da));
  PetscCall(SNESSetType(newton->snes, SNESNEWTONLS));
  PetscCall(SNESSetFunction(newton->snes, NULL, ProblemResidual, problem));
  PetscCall(SNESSetTolerances(newton->snes, 0, 0, tolerance, two_level ? 200 : 50, PETSC_MAX_INT));
  PetscCall(SNESSetConvergenceTest(newton->snes, Converged, newton, NULL));
  PetscCall(SNESGetLineSearch(newton->snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHBASIC));
  PetscCall(SNESLineSearchSetPreCheck(search, Restrain, newton));
  PetscCall(SNESGetKSP(newton->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PartitionInstall(pc, domain, JacobianWidth(&problem->step)));

  /* Another preconditioner may be inexact, and then needs PETSc's usual Krylov method around it. */
  PetscBool chosen;
  PetscCall(PetscOptionsHasName(NULL, problem->prefix, "-pc_type", &chosen));
  if (!chosen) PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(SNESSetFromOptions(newton->snes));
  return 0;
}

PetscErrorCode NewtonDestroy(Newton *newton)
{
  PetscCall(SNESDestroy(&newton->snes));
  PetscCall(MatDestroy(&newton->jacobian));
  PetscCall(VecDestroy(&newton->last));
  PetscCall(HaloDestroy(&newton->halo));
  ArraysDestroy(&newton->arrays);
  return 0;
}

double NewtonBytesPerPoint(const Step *step)
{
  const double vectors = 12;
  const double band    = 2.0 * (double)JacobianWidth(step) + 1;

  return (double)JacobianEntries(step) * (sizeof(double) + sizeof(PetscInt)) +
         StepUnknowns(step) * (vectors + band) * sizeof(double);
}

PetscErrorCode NewtonAllocate(Newton *newton)
{
  const Problem *problem = newton->problem;
  const double   entries = (double)JacobianEntries(&problem->step) * (double)(problem->domain.least + 1);

  if (newton->jacobian) return 0;
  Require(entries <= (double)PETSC_MAX_INT, FAULT_SOLVER,
          "Newton's matrix needs %.0f entries a rank, past PETSc's largest index; use more ranks or 64-bit indices",
          entries);
  Try(MemoryRequireMore(problem->domain.comm, NewtonBytesPerPoint(&problem->step) * (double)problem->domain.count,
                        FAULT_SOLVER, "Newton's method"));
  PetscCall(JacobianCreate(problem, &newton->jacobian));
  PetscCall(SNESSetJacobian(newton->snes, newton->jacobian, newton->jacobian, Jacobian, newton));
  PetscCall(DMCreateGlobalVector(problem->domain.da, &newton->last));
  return 0;
}

static PetscErrorCode Attempt(Newton *newton, bool careful, SNESConvergedReason *reason, int64_t *iterations)
{
  Predictor *predictor = &newton->problem->predictor;
  Vec        z         = PredictorVector(predictor);
  PetscInt   taken;

  if (careful || newton->two_level) {
    PetscCall(VecZeroEntries(z));
  } else { /* borrowing the array tells PETSc that the vector changes */
    double *values;
    PetscCall(VecGetArrayWrite(z, &values));
    PredictorGuess(predictor, 0, newton->problem->domain.count);
    PetscCall(VecRestoreArrayWrite(z, &values));
  }
  newton->careful = careful;
  newton->stale   = newton->memory.excess >= JACOBIAN_COST;

  PetscCall(SNESSolve(newton->snes, NULL, z));

  PetscCall(SNESGetConvergedReason(newton->snes, reason));
  PetscCall(SNESGetIterationNumber(newton->snes, &taken));
  newton->memory.excess += PetscMax(taken - 2, 0);
  *iterations += taken;
  return 0;
}

PetscErrorCode NewtonSolve(Newton *newton, SNESConvergedReason *reason, int64_t *iterations)
{
  Problem *problem = newton->problem;

  PetscCall(HaloFields(&newton->halo, Ghosts(newton), ProblemLevels(problem), problem->levels));
  PetscCall(Attempt(newton, false, reason, iterations));
  /* The guess or the old Jacobian may have misled it: start again from the old state, with neither. */
  if (*reason < 0 && !newton->two_level) PetscCall(Attempt(newton, true, reason, iterations));
  if (*reason > 0)
    problem->kernels->history->advance(&problem->step, 0, problem->domain.count, PredictorUnknowns(&problem->predictor),
                                       problem->next);
  return 0;
}

PetscErrorCode NewtonWorstPoint(Newton *newton, int64_t *point)
{
  Problem *problem  = newton->problem;
  Vec      z        = PredictorVector(&problem->predictor);
  Vec      residual = newton->last;
  PetscInt index, count;
  double   size, *values;

  /* An iterate that blew up has lost the place; the old state still shows where change is fastest. */
  PetscCall(VecNorm(z, NORM_2, &size));
  if (!(size < problem->scale * sqrt((double)problem->domain.grid.nx))) PetscCall(VecZeroEntries(z));
  PetscCall(ProblemResidual(newton->snes, z, residual, problem));
  PetscCall(VecGetLocalSize(residual, &count));
  PetscCall(VecGetArray(residual, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = isfinite(values[i]) ? fabs(values[i]) : PETSC_MAX_REAL;
  PetscCall(VecRestoreArray(residual, &values));
  PetscCall(VecMax(residual, &index, &size));
  *point = index / StepUnknowns(&problem->step);
  return 0;
}
