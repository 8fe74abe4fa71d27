#include "solve/tuned/tuned.h"

#include "solve/method/releases.h"
#include "solve/tuned/block.h"

#include <petsc/private/snesimpl.h>

#define TUNED_TYPE "r2ch"

/* Past about this many iterations, Newton is the cheaper. */
enum { BUDGET = 80 };

/* What the ranks reduce: whether some window gave up, and each iteration's largest update. */
enum { GAVE_UP, UPDATES };

typedef struct {
  Problem *problem;
  Windows  windows;
  Block    block;
  Halo     halo;
  int64_t *planned;
  double   report[UPDATES + BUDGET];
  Arrays   unused; /* SNES wants vectors for the residual and the update; pages that nobody touches cost nothing */
} Tuned;

WindowNeeds TunedNeeds(const Green *green, const Step *step)
{
  const double arrays = 2 + 4 * step->gauss.stages;
  double       reach  = 0;

  for (int k = 0; k < green->modes; k++) reach = fmax(reach, GreenReach(green, k));
  /* The advective terms carry an error a few stencils further. */
  return (WindowNeeds){.overlap = reach + 4.0 * (double)BlockGhosts(step),
                       .cached  = CACHED_POINTS * 6.0 / arrays,
                       .ghosts  = BlockGhosts(step),
                       .passes  = TunedIterations(step),
                       .values  = StepUnknowns(step) + FIELDS,
                       .reduces = true,
                       .one_round_from =
                           BlockCanJoinRounds(step) ? HelmholtzOneRoundFrom(green, BlockGhosts(step)) : INFINITY};
}

/* Iterations that the last few suggest are still needed; infinite if they do not contract. */
static double Remaining(SNES snes, const double updates[], PetscInt done)
{
  const Tuned   *tuned = snes->data;
  const PetscInt span  = PetscMin(done - 1, 4);
  const double   last  = updates[done - 1];

  if (!span) return log10(last / ProblemTolerance(tuned->problem, snes->abstol));
  if (last >= updates[done - 1 - span]) return INFINITY;
  return (double)span * log(ProblemTolerance(tuned->problem, snes->abstol) / last) /
         log(last / updates[done - 1 - span]);
}

static SNESConvergedReason Judge(SNES snes, const double updates[], PetscInt done)
{
  const Tuned *tuned = snes->data;

  if (done && updates[done - 1] <= ProblemTolerance(tuned->problem, snes->abstol)) return SNES_CONVERGED_FNORM_ABS;
  if (done && !isfinite(updates[done - 1])) return DIVERGED_NOT_FINITE;
  if (done >= snes->max_its) return SNES_DIVERGED_MAX_IT;
  if (done >= 6 && (double)done + Remaining(snes, updates, done) > BUDGET) return SNES_DIVERGED_DTOL;
  return SNES_CONVERGED_ITERATING;
}

/* Guesses both ends of the piece and sends them; then guesses on to `ahead` while they travel. Returns in *guessed
 * where the guesses from the left end stop. */
static PetscErrorCode Begin(Tuned *tuned, ptrdiff_t ahead, ptrdiff_t *guessed)
{
  Problem        *problem   = tuned->problem;
  const ptrdiff_t ghosts    = tuned->windows.ghosts;
  const ptrdiff_t count     = problem->domain.count;
  const ptrdiff_t right_end = PetscMax(count - ghosts, ghosts);
  const Field     fields[]  = {
           {PredictorUnknowns(&problem->predictor), StepUnknowns(&problem->step)}, problem->levels[0], problem->levels[1]};

  *guessed = PetscMin(ahead, right_end);
  PredictorGuess(&problem->predictor, 0, ghosts);
  PredictorGuess(&problem->predictor, right_end, count);
  PetscCall(HaloFieldsBegin(&tuned->halo, ghosts, 1 + ProblemLevels(problem), fields));
  PredictorGuess(&problem->predictor, ghosts, *guessed);
  PetscCall(HaloFieldsEnd(&tuned->halo, ghosts, 1 + ProblemLevels(problem), fields));
  return 0;
}

static void Finish(Tuned *tuned, ptrdiff_t from, ptrdiff_t to)
{
  Problem *problem = tuned->problem;

  BlockStore(&tuned->block, PredictorUnknowns(&problem->predictor));
  problem->kernels->history->advance(&problem->step, from, to, PredictorUnknowns(&problem->predictor), problem->next);
}

/* All ranks iterate together. They reduce only when they expect to be done, which is nearly always once. */
static PetscErrorCode SolveJoined(SNES snes, Tuned *tuned)
{
  Problem        *problem = tuned->problem;
  const ptrdiff_t count   = problem->domain.count;
  const bool      alone   = problem->domain.size == 1;
  double         *updates = tuned->report + UPDATES;
  double          batch   = (double)*tuned->planned;
  ptrdiff_t       guessed;

  PetscCall(Begin(tuned, count, &guessed));
  BlockLoad(&tuned->block, 0, 0, count, PredictorUnknowns(&problem->predictor));
  while (!snes->reason) {
    const PetscInt until = PetscMin(snes->iter + (alone ? 1 : (PetscInt)fmax(batch, 1)), snes->max_its);
    for (; snes->iter < until; snes->iter++) PetscCall(BlockIterate(&tuned->block, &updates[snes->iter]));
    PetscCall(DomainMax(&problem->domain, UPDATES + (int)snes->iter, tuned->report));
    snes->reason = Judge(snes, updates, snes->iter);
    if (!snes->reason && !alone) batch = fmin(ceil(Remaining(snes, updates, snes->iter)), 2.0 * (double)snes->iter + 6);
  }
  if (snes->reason < 0) return 0;
  PetscInt needed = 1; /* the last batch may have gone on past convergence */
  while (Judge(snes, updates, needed) <= 0) needed++;
  *tuned->planned = needed;
  Finish(tuned, 0, count);
  return 0;
}

/* Each window iterates until it has converged. A window's left overlap starts from its neighbour's result. */
static PetscErrorCode SolveWindows(SNES snes, Tuned *tuned)
{
  Problem        *problem = tuned->problem;
  const Windows   windows = tuned->windows;
  const ptrdiff_t count   = problem->domain.count;
  const ptrdiff_t extent  = windows.points - windows.overlap + BlockGhosts(&problem->step);
  const PetscInt  most    = snes->max_its;
  double         *updates = tuned->report + UPDATES;
  double          own[BUDGET];
  ptrdiff_t       guessed;

  for (PetscInt k = 0; k < most; k++) updates[k] = -1;
  PetscCall(Begin(tuned, extent, &guessed));
  if (problem->idle) tuned->report[GAVE_UP] = -(double)SNES_DIVERGED_DTOL;
  for (ptrdiff_t w = 0; w < windows.count; w++) {
    if (tuned->report[GAVE_UP] != 0) break;
    const ptrdiff_t     from   = count * w / windows.count;
    const ptrdiff_t     to     = count * (w + 1) / windows.count;
    const ptrdiff_t     ahead  = PetscMin(from + extent, count - windows.ghosts);
    SNESConvergedReason reason = Judge(snes, own, 0);

    PredictorGuess(&problem->predictor, guessed, ahead);
    guessed = ahead;
    BlockLoad(&tuned->block, from - windows.overlap, from, to, PredictorUnknowns(&problem->predictor));
    for (PetscInt k = 0; reason == SNES_CONVERGED_ITERATING; k++) {
      PetscCall(BlockIterate(&tuned->block, &own[k]));
      updates[k] = fmax(updates[k], own[k]);
      reason     = Judge(snes, own, k + 1);
    }
    if (reason > 0) Finish(tuned, from, to);
    else tuned->report[GAVE_UP] = -(double)reason;
  }
  if (!problem->provisional) PetscCall(DomainMax(&problem->domain, UPDATES + (int)most, tuned->report));
  while (snes->iter < most && updates[snes->iter] >= 0) snes->iter++;
  snes->reason = tuned->report[GAVE_UP] == 0 ? SNES_CONVERGED_FNORM_ABS : (SNESConvergedReason)-tuned->report[GAVE_UP];
  return 0;
}

static PetscErrorCode Solve(SNES snes)
{
  Tuned *tuned = snes->data;

  snes->iter   = 0;
  snes->reason = SNES_CONVERGED_ITERATING;

  tuned->report[GAVE_UP] = 0;
  PetscCall(tuned->windows.joined ? SolveJoined(snes, tuned) : SolveWindows(snes, tuned));
  PetscCall(PetscObjectStateIncrease((PetscObject)snes->vec_sol));

  snes->nfuncs += snes->iter;
  for (PetscInt k = 0; k < snes->iter; k++) {
    snes->norm = tuned->report[UPDATES + k];
    PetscCall(SNESLogConvergenceHistory(snes, snes->norm, 0));
    if (snes->numbermonitors) PetscCall(SNESMonitor(snes, k + 1, snes->norm));
  }
  return 0;
}

static PetscErrorCode View(SNES snes, PetscViewer viewer)
{
  const Tuned *tuned = snes->data;
  PetscBool    ascii;

  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) return 0;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  matrix-free fixed-point iteration with an exact Helmholtz solve (%s)\n",
                                   tuned->problem->kernels->unit));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the norm is the largest update; first guess from up to %d steps\n",
                                   tuned->problem->predictor.depth));
  if (tuned->windows.joined)
    return PetscViewerASCIIPrintf(viewer, "  one block a rank, joined by a scan of %d rounds\n",
                                  tuned->block.helmholtz.ring.rounds + 1);
  return PetscViewerASCIIPrintf(viewer, "  %td windows of %td points on rank 0, overlapping by %td a side\n",
                                tuned->windows.count, tuned->windows.points, tuned->windows.overlap);
}

static PetscErrorCode Destroy(SNES snes)
{
  Tuned *tuned = snes->data;

  PetscCall(BlockDestroy(&tuned->block));
  PetscCall(HaloDestroy(&tuned->halo));
  ArraysDestroy(&tuned->unused);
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
  return PetscNew((Tuned **)&snes->data);
}

PetscErrorCode TunedCreate(Problem *problem, const Green *green, Windows windows, double tolerance, int64_t *planned,
                           SNES *snes)
{
  const int values = StepUnknowns(&problem->step) + FIELDS * ProblemLevels(problem);

  PetscCall(SNESCreate(problem->domain.comm, snes));
  PetscCall(SNESSetOptionsPrefix(*snes, problem->prefix));
  PetscCall(SNESRegister(TUNED_TYPE, Construct));
  PetscCall(SNESSetDM(*snes, problem->domain.da));
  PetscCall(SNESSetType(*snes, TUNED_TYPE));
  PetscCall(SNESSetTolerances(*snes, tolerance, 0, 0, BUDGET, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(*snes));
  PetscCall(SNESSetType(*snes, TUNED_TYPE)); /* -snes_type is for Newton */
  (*snes)->max_its = PetscMin((*snes)->max_its, BUDGET);
  PetscCall(SNESSetFunction(*snes, NULL, ProblemResidual, problem));

  Tuned *tuned   = (*snes)->data;
  tuned->problem = problem;
  tuned->windows = windows;
  tuned->planned = planned;
  Try(Agree(problem->domain.comm,
            ArraysCreate(2, StepUnknowns(&problem->step) * problem->domain.count, 0, &tuned->unused)));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&tuned->unused, 0), &(*snes)->vec_func));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&tuned->unused, 1), &(*snes)->vec_sol_update));
  PetscCall(HaloCreate(&problem->domain, windows.ghosts * values, &tuned->halo));
  return BlockCreate(&problem->domain, windows.joined, windows.points, problem->kernels, green, &problem->step,
                     &tuned->block);
}
