#include "solve/fixed_point/fixed_point.h"

#include "solve/fixed_point/iteration.h"
#include "solve/method/releases.h"

#include <petsc/private/snesimpl.h>

#define FIXED_POINT_TYPE "r2ch"

/* Past about this many iterations, Newton is the cheaper. */
enum { BUDGET = 80 };

/* What the ranks reduce: whether some window gave up, and each iteration's largest update. */
enum { GAVE_UP, UPDATES };

typedef struct {
  Problem  *problem;
  Windows   windows;
  Iteration iteration;
  Halo      halo;
  int64_t  *planned;
  double    report[UPDATES + BUDGET];
  Arrays    unused; /* SNES wants vectors for the residual and the update; pages that nobody touches cost nothing */
} FixedPoint;

WindowNeeds FixedPointNeeds(const Green *green, const Step *step)
{
  const double arrays = 2 + 4 * step->gauss.stages;
  double       reach  = 0;

  for (int k = 0; k < green->modes; k++) reach = fmax(reach, GreenReach(green, k));
  /* The advective terms carry an error a few stencils further. */
  return (WindowNeeds){
      .overlap        = reach + 4.0 * (double)IterationGhosts(step),
      .cached         = CACHED_POINTS * 6.0 / arrays,
      .ghosts         = IterationGhosts(step),
      .passes         = FixedPointIterations(step),
      .values         = StepUnknowns(step) + FIELDS,
      .reduces        = true,
      .one_round_from = IterationCanJoinRounds(step) ? HelmholtzOneRoundFrom(green, IterationGhosts(step)) : INFINITY};
}

/* Iterations that the last few suggest are still needed; infinite if they do not contract. */
static double Remaining(SNES snes, const double updates[], PetscInt done)
{
  const FixedPoint *solver = snes->data;
  const PetscInt    span   = PetscMin(done - 1, 4);
  const double      last   = updates[done - 1];

  if (!span) return log10(last / ProblemTolerance(solver->problem, snes->abstol));
  if (last >= updates[done - 1 - span]) return INFINITY;
  return (double)span * log(ProblemTolerance(solver->problem, snes->abstol) / last) /
         log(last / updates[done - 1 - span]);
}

static SNESConvergedReason Judge(SNES snes, const double updates[], PetscInt done)
{
  const FixedPoint *solver = snes->data;

  if (done && updates[done - 1] <= ProblemTolerance(solver->problem, snes->abstol)) return SNES_CONVERGED_FNORM_ABS;
  if (done && !isfinite(updates[done - 1])) return DIVERGED_NOT_FINITE;
  if (done >= snes->max_its) return SNES_DIVERGED_MAX_IT;
  if (done >= 6 && (double)done + Remaining(snes, updates, done) > BUDGET) return SNES_DIVERGED_DTOL;
  return SNES_CONVERGED_ITERATING;
}

/* Guesses both ends of the piece and sends them; then guesses on to `ahead` while they travel. Returns in *guessed
 * where the guesses from the left end stop. */
static PetscErrorCode Begin(FixedPoint *solver, ptrdiff_t ahead, ptrdiff_t *guessed)
{
  Problem        *problem   = solver->problem;
  const ptrdiff_t ghosts    = solver->windows.ghosts;
  const ptrdiff_t count     = problem->domain.count;
  const ptrdiff_t right_end = PetscMax(count - ghosts, ghosts);
  const Field     fields[]  = {
           {PredictorUnknowns(&problem->predictor), StepUnknowns(&problem->step)}, problem->levels[0], problem->levels[1]};

  *guessed = PetscMin(ahead, right_end);
  PredictorGuess(&problem->predictor, 0, ghosts);
  PredictorGuess(&problem->predictor, right_end, count);
  PetscCall(HaloFieldsBegin(&solver->halo, ghosts, 1 + ProblemLevels(problem), fields));
  PredictorGuess(&problem->predictor, ghosts, *guessed);
  PetscCall(HaloFieldsEnd(&solver->halo, ghosts, 1 + ProblemLevels(problem), fields));
  return 0;
}

static void Finish(FixedPoint *solver, ptrdiff_t from, ptrdiff_t to)
{
  Problem *problem = solver->problem;

  IterationStore(&solver->iteration, PredictorUnknowns(&problem->predictor));
  problem->kernels->history->advance(&problem->step, from, to, PredictorUnknowns(&problem->predictor), problem->next);
}

/* All ranks iterate together. They reduce only when they expect to be done, which is nearly always once. */
static PetscErrorCode SolveJoined(SNES snes, FixedPoint *solver)
{
  Problem        *problem = solver->problem;
  const ptrdiff_t count   = problem->domain.count;
  const bool      alone   = problem->domain.size == 1;
  double         *updates = solver->report + UPDATES;
  double          batch   = (double)*solver->planned;
  ptrdiff_t       guessed;

  PetscCall(Begin(solver, count, &guessed));
  IterationLoad(&solver->iteration, 0, 0, count, PredictorUnknowns(&problem->predictor));
  while (!snes->reason) {
    const PetscInt until = PetscMin(snes->iter + (alone ? 1 : (PetscInt)fmax(batch, 1)), snes->max_its);
    for (; snes->iter < until; snes->iter++) PetscCall(IterationTake(&solver->iteration, &updates[snes->iter]));
    PetscCall(DomainMax(&problem->domain, UPDATES + (int)snes->iter, solver->report));
    snes->reason = Judge(snes, updates, snes->iter);
    if (!snes->reason && !alone) batch = fmin(ceil(Remaining(snes, updates, snes->iter)), 2.0 * (double)snes->iter + 6);
  }
  if (snes->reason < 0) return 0;
  PetscInt needed = 1; /* the last batch may have gone on past convergence */
  while (Judge(snes, updates, needed) <= 0) needed++;
  *solver->planned = needed;
  Finish(solver, 0, count);
  return 0;
}

/* Each window iterates until it has converged. A window's left overlap starts from its neighbour's result. */
static PetscErrorCode SolveWindows(SNES snes, FixedPoint *solver)
{
  Problem        *problem = solver->problem;
  const Windows   windows = solver->windows;
  const ptrdiff_t count   = problem->domain.count;
  const ptrdiff_t extent  = windows.points - windows.overlap + IterationGhosts(&problem->step);
  const PetscInt  most    = snes->max_its;
  double         *updates = solver->report + UPDATES;
  double          own[BUDGET];
  ptrdiff_t       guessed;

  for (PetscInt k = 0; k < most; k++) updates[k] = -1;
  PetscCall(Begin(solver, extent, &guessed));
  if (problem->idle) solver->report[GAVE_UP] = -(double)SNES_DIVERGED_DTOL;
  for (ptrdiff_t w = 0; w < windows.count; w++) {
    if (solver->report[GAVE_UP] != 0) break;
    const ptrdiff_t     from   = count * w / windows.count;
    const ptrdiff_t     to     = count * (w + 1) / windows.count;
    const ptrdiff_t     ahead  = PetscMin(from + extent, count - windows.ghosts);
    SNESConvergedReason reason = Judge(snes, own, 0);

    PredictorGuess(&problem->predictor, guessed, ahead);
    guessed = ahead;
    IterationLoad(&solver->iteration, from - windows.overlap, from, to, PredictorUnknowns(&problem->predictor));
    for (PetscInt k = 0; reason == SNES_CONVERGED_ITERATING; k++) {
      PetscCall(IterationTake(&solver->iteration, &own[k]));
      updates[k] = fmax(updates[k], own[k]);
      reason     = Judge(snes, own, k + 1);
    }
    if (reason > 0) Finish(solver, from, to);
    else solver->report[GAVE_UP] = -(double)reason;
  }
  if (!problem->provisional) PetscCall(DomainMax(&problem->domain, UPDATES + (int)most, solver->report));
  while (snes->iter < most && updates[snes->iter] >= 0) snes->iter++;
  snes->reason =
      solver->report[GAVE_UP] == 0 ? SNES_CONVERGED_FNORM_ABS : (SNESConvergedReason)-solver->report[GAVE_UP];
  return 0;
}

static PetscErrorCode Solve(SNES snes)
{
  FixedPoint *solver = snes->data;

  snes->iter   = 0;
  snes->reason = SNES_CONVERGED_ITERATING;

  solver->report[GAVE_UP] = 0;
  PetscCall(solver->windows.joined ? SolveJoined(snes, solver) : SolveWindows(snes, solver));
  PetscCall(PetscObjectStateIncrease((PetscObject)snes->vec_sol));

  snes->nfuncs += snes->iter;
  for (PetscInt k = 0; k < snes->iter; k++) {
    snes->norm = solver->report[UPDATES + k];
    PetscCall(SNESLogConvergenceHistory(snes, snes->norm, 0));
    if (snes->numbermonitors) PetscCall(SNESMonitor(snes, k + 1, snes->norm));
  }
  return 0;
}

static PetscErrorCode View(SNES snes, PetscViewer viewer)
{
  const FixedPoint *solver = snes->data;
  PetscBool         ascii;

  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) return 0;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  matrix-free fixed-point iteration with an exact Helmholtz solve (%s)\n",
                                   solver->problem->kernels->unit));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the norm is the largest update; first guess from up to %d steps\n",
                                   solver->problem->predictor.depth));
  if (solver->windows.joined)
    return PetscViewerASCIIPrintf(viewer, "  one block a rank, joined by a scan of %d rounds\n",
                                  solver->iteration.helmholtz.ring.rounds + 1);
  return PetscViewerASCIIPrintf(viewer, "  %td windows of %td points on rank 0, overlapping by %td a side\n",
                                solver->windows.count, solver->windows.points, solver->windows.overlap);
}

static PetscErrorCode Destroy(SNES snes)
{
  FixedPoint *solver = snes->data;

  PetscCall(IterationDestroy(&solver->iteration));
  PetscCall(HaloDestroy(&solver->halo));
  ArraysDestroy(&solver->unused);
  PetscCall(PetscFree(snes->data));
  return 0;
}

static PetscErrorCode Construct(SNES snes)
{
  snes->ops->solve   = Solve;
  snes->ops->view    = View;
  snes->ops->destroy = Destroy;
  snes->usesksp      = PETSC_FALSE;
  snes->usesnpc      = PETSC_FALSE;
  return PetscNew((FixedPoint **)&snes->data);
}

PetscErrorCode FixedPointCreate(Problem *problem, const Green *green, Windows windows, double tolerance,
                                int64_t *planned, SNES *snes)
{
  const int values = StepUnknowns(&problem->step) + FIELDS * ProblemLevels(problem);

  PetscCall(SNESCreate(problem->domain.comm, snes));
  PetscCall(SNESSetOptionsPrefix(*snes, problem->prefix));
  PetscCall(SNESRegister(FIXED_POINT_TYPE, Construct));
  PetscCall(SNESSetDM(*snes, problem->domain.da));
  PetscCall(SNESSetType(*snes, FIXED_POINT_TYPE));
  PetscCall(SNESSetTolerances(*snes, tolerance, 0, 0, BUDGET, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(*snes));
  PetscCall(SNESSetType(*snes, FIXED_POINT_TYPE)); /* -snes_type is for Newton */
  (*snes)->max_its = PetscMin((*snes)->max_its, BUDGET);
  PetscCall(SNESSetFunction(*snes, NULL, ProblemResidual, problem));

  FixedPoint *solver = (*snes)->data;
  solver->problem    = problem;
  solver->windows    = windows;
  solver->planned    = planned;
  Try(Agree(problem->domain.comm,
            ArraysCreate(2, StepUnknowns(&problem->step) * problem->domain.count, 0, &solver->unused)));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&solver->unused, 0), &(*snes)->vec_func));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&solver->unused, 1), &(*snes)->vec_sol_update));
  PetscCall(HaloCreate(&problem->domain, windows.ghosts * values, &solver->halo));
  return IterationCreate(&problem->domain, windows.joined, windows.points, problem->kernels, green, &problem->step,
                         &solver->iteration);
}
