#include "solve/fixed_point/fixed_point.h"

#include "solve/fixed_point/iteration.h"
#include "solve/method/releases.h"

#include <petsc/private/snesimpl.h>

#define FIXED_POINT_TYPE "r2ch"

/* Past about this many iterations, Newton is the cheaper. */
enum { BUDGET = 80 };

/* A step that began as a short one looks at the range of u again after so many iterations. */
enum { RECONSIDER_EVERY = 4 };

/* GreenReach is so many lengths of decay. */
static const double GREEN_DECAYS = 40;

/* What the ranks reduce: whether some window gave up, the range of u, and each iteration's largest update. */
enum { GAVE_UP, MINUS_LEAST_U, GREATEST_U, UPDATES };

typedef struct {
  Problem  *problem;
  Windows   windows;
  Iteration iteration;
  Halo      halo;
  int64_t  *planned;
  double    decays; /* that the overlap must hold */
  double    report[UPDATES + BUDGET];
  Arrays    unused; /* SNES wants vectors for the residual and the update; pages that nobody touches cost nothing */
} FixedPoint;

/* What a window's end gets wrong is about as large as the step's increment. The overlap brings that to a thousandth of
 * the tolerance, or to rounding, and by at least half of the way to rounding. This is the logarithm of its fall. */
static double Decays(double tolerance)
{
  return fmin(fmax(log(1e3 / tolerance), GREEN_DECAYS / 2), GREEN_DECAYS);
}

/* The points over which that error falls by a factor e. The state is not known yet, so this allows for speeds of 2 on
 * top of the linear ones. */
static double DecayLength(const Green *green, const Step *step)
{
  const double speed      = fabs(AdvectionSpeed(step, U).at_rest) + fabs(step->model.kappa) + 2;
  const double of_stencil = 4.0 * (double)IterationGhosts(step) / GREEN_DECAYS;
  double       of_modes   = 0;

  for (int k = 0; k < green->modes; k++) of_modes = fmax(of_modes, GreenReach(green, k) / GREEN_DECAYS);
  return fmax(of_modes + fmax(of_stencil, AdvectionDecayOfWaves(step, speed)), AdvectionDecayOfRipples(step, speed));
}

WindowNeeds FixedPointNeeds(const Green *green, const Step *step, double tolerance)
{
  const double arrays = 2 + 4 * step->gauss.stages;

  return (WindowNeeds){
      .overlap        = ceil(Decays(tolerance) * DecayLength(green, step)),
      .cached         = CACHED_POINTS * 6.0 / arrays,
      .ghosts         = IterationGhosts(step),
      .passes         = 2 * step->gauss.stages, /* from a good guess */
      .values         = StepUnknowns(step) + FIELDS,
      .reduces        = true,
      .one_round_from = IterationCanJoinRounds(step) ? HelmholtzOneRoundFrom(green, IterationGhosts(step)) : INFINITY};
}

/* The state is not known, so this is for the speeds that the coefficients alone give. */
FixedPointCost FixedPointCostOf(const Step *step, WindowNeeds needs, Windows windows, int ranks)
{
  /* A long step takes about so many iterations. Each joins the inverse of I - D2, and exchanges v and r. */
  enum { LONG_ITERATIONS = 8, LONG_ROUNDS = 3 };
  const double   at_rest[2] = {0, 0};
  const bool     is_joined  = windows.joined && ranks > 1;
  FixedPointCost cost       = {.arrays = 2 + 4 * step->gauss.stages};
  ChebyshevPlan  plan[FIELDS];

  if (windows.joined) cost.exchanges = WindowsRounds(needs, windows.points) * needs.passes;
  if (!IterationIsLong(step, at_rest, true, is_joined)) return cost;
  cost.arrays += 1 + 3 * SystemsOf(step->gauss.stages);
  if (!windows.joined || !AdvectionPlan(step, at_rest, plan)) return cost;
  cost.exchanges  = LONG_ITERATIONS * (LONG_ROUNDS + AdvectionExchanges(step, plan, needs.ghosts));
  cost.reductions = LONG_ITERATIONS;
  return cost;
}

/* Waves may make the iteration contract by a half, which leaves the twins room too. With several stages, advection may
 * be so many times as fast: the preconditioner then takes a unit of time as quickly as it ever does. */
static const double CHEAP_CONTRACTION = 0.5;
static const double CHEAP_ADVECTION   = 3;

double FixedPointCheapShare(const Step *step, Ranges ranges)
{
  const Model *m         = &step->model;
  const double of_flow   = fmax(AdvectionStiffness(step, U, ranges.of[U]), AdvectionStiffness(step, RHO, ranges.of[U]));
  const double of_waves  = step->gauss.radius * (SystemRateOfWaves(m, ranges) + fabs(m->loss[U].centre));
  const double allowance = step->gauss.stages > 1 ? CHEAP_ADVECTION : 1;

  return CHEAP_CONTRACTION / (of_flow / allowance + of_waves);
}

/* A long step contracts more slowly, so its last update leaves more behind. It aims at this share of the tolerance. */
static const double LONG_STEP_SHARE = 0.1;

/* The update that ends the iteration. */
static double Aim(SNES snes)
{
  const FixedPoint *solver = snes->data;

  return ProblemTolerance(solver->problem, (solver->iteration.is_long ? LONG_STEP_SHARE : 1) * snes->abstol);
}

/* Iterations that the last few suggest are still needed; infinite if they do not contract. */
static double Remaining(SNES snes, const double updates[], PetscInt done)
{
  const PetscInt span = PetscMin(done - 1, 4);
  const double   last = updates[done - 1];

  if (!span) return log10(last / Aim(snes));
  if (last >= updates[done - 1 - span]) return INFINITY;
  return (double)span * log(Aim(snes) / last) / log(last / updates[done - 1 - span]);
}

static SNESConvergedReason Judge(SNES snes, const double updates[], PetscInt done)
{
  const FixedPoint *solver = snes->data;

  if (!done) return snes->max_its > 0 ? SNES_CONVERGED_ITERATING : SNES_DIVERGED_MAX_IT;
  const double last = updates[done - 1];
  if (last <= Aim(snes)) return SNES_CONVERGED_FNORM_ABS;

  const bool is_spent  = done >= snes->max_its;
  const bool is_stuck  = done >= 6 && (double)done + Remaining(snes, updates, done) > BUDGET;
  const bool has_risen = done > 1 && last >= updates[done - 2];
  const bool will_do   = solver->iteration.is_long && last <= fmax(snes->abstol, ProblemNoise(solver->problem));

  if (will_do && (has_risen || is_stuck || is_spent)) return SNES_CONVERGED_FNORM_ABS;
  if (!isfinite(last)) return DIVERGED_NOT_FINITE;
  if (is_spent) return SNES_DIVERGED_MAX_IT;
  return is_stuck ? SNES_DIVERGED_DTOL : SNES_CONVERGED_ITERATING;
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

/* False if the step is too long for the iteration, or for the windows' overlap. */
static bool Choose(FixedPoint *solver, const double range[2])
{
  const Advection *advection = &solver->iteration.advection;

  if (!IterationChoose(&solver->iteration, range)) return false;
  if (!solver->iteration.is_long || solver->windows.joined) return true;
  const double fastest = fmax(advection->plan[U].fastest, advection->plan[RHO].fastest);
  return solver->decays * AdvectionDecayOfRipples(&solver->problem->step, fastest) <= (double)solver->windows.overlap;
}

/* Iterates on what is loaded, with no word to other ranks. *done is the number of updates. */
static PetscErrorCode Converge(SNES snes, double updates[], PetscInt *done, SNESConvergedReason *reason)
{
  FixedPoint *solver = snes->data;
  double      range[2];

  *done   = 0;
  *reason = Judge(snes, updates, 0);
  while (*reason == SNES_CONVERGED_ITERATING) {
    if (solver->iteration.is_long || *done % RECONSIDER_EVERY == 0) {
      IterationRange(&solver->iteration, range);
      if (!Choose(solver, range)) *reason = SNES_DIVERGED_DTOL;
      if (*reason) break;
    }
    PetscCall(IterationTake(&solver->iteration, &updates[*done]));
    *reason = Judge(snes, updates, ++*done);
  }
  return 0;
}

/* All ranks iterate together. In a short step they reduce only when they expect to be done, which is nearly always
 * once. A long one needs the range of u before each iteration, so it plans none. */
static PetscErrorCode ConvergeTogether(SNES snes, FixedPoint *solver)
{
  double *updates = solver->report + UPDATES;
  double  batch   = (double)*solver->planned;
  double  range[2];

  while (!snes->reason) {
    const PetscInt until = PetscMin(snes->iter + (PetscInt)batch, snes->max_its);
    for (; snes->iter < until; snes->iter++) PetscCall(IterationTake(&solver->iteration, &updates[snes->iter]));
    IterationRange(&solver->iteration, range);
    solver->report[MINUS_LEAST_U] = -range[0];
    solver->report[GREATEST_U]    = range[1];
    PetscCall(DomainMax(&solver->problem->domain, UPDATES + (int)snes->iter, solver->report));

    const bool can_go_on = Choose(solver, (double[]){-solver->report[MINUS_LEAST_U], solver->report[GREATEST_U]});
    snes->reason         = Judge(snes, updates, snes->iter);
    if (!snes->reason && !can_go_on) snes->reason = SNES_DIVERGED_DTOL;
    if (snes->reason || !snes->iter || solver->iteration.is_long) batch = 1;
    else batch = fmax(fmin(ceil(Remaining(snes, updates, snes->iter)), 2.0 * (double)snes->iter + 6), 1);
  }
  *solver->planned = 0;
  if (snes->reason < 0 || solver->iteration.is_long) return 0;
  while (Judge(snes, updates, (PetscInt)*solver->planned) <= 0)
    ++*solver->planned; /* the last batch may have gone further */
  return 0;
}

static PetscErrorCode SolveBlock(SNES snes, FixedPoint *solver)
{
  Problem        *problem = solver->problem;
  const ptrdiff_t count   = problem->domain.count;
  ptrdiff_t       guessed;

  PetscCall(Begin(solver, count, &guessed));
  IterationLoad(&solver->iteration, 0, 0, count, PredictorUnknowns(&problem->predictor));
  if (problem->domain.size > 1) PetscCall(ConvergeTogether(snes, solver));
  else PetscCall(Converge(snes, solver->report + UPDATES, &snes->iter, &snes->reason));
  if (snes->reason > 0) Finish(solver, 0, count);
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
  ptrdiff_t       guessed;

  for (PetscInt k = 0; k < most; k++) updates[k] = -1;
  PetscCall(Begin(solver, extent, &guessed));
  if (problem->idle) solver->report[GAVE_UP] = -(double)SNES_DIVERGED_DTOL;
  for (ptrdiff_t w = 0; w < windows.count; w++) {
    if (solver->report[GAVE_UP] != 0) break;
    const ptrdiff_t     from  = count * w / windows.count;
    const ptrdiff_t     to    = count * (w + 1) / windows.count;
    const ptrdiff_t     ahead = PetscMin(from + extent, count - windows.ghosts);
    SNESConvergedReason reason;
    PetscInt            done;
    double              own[BUDGET];

    PredictorGuess(&problem->predictor, guessed, ahead);
    guessed = ahead;
    IterationLoad(&solver->iteration, from - windows.overlap, from, to, PredictorUnknowns(&problem->predictor));
    PetscCall(Converge(snes, own, &done, &reason));
    for (PetscInt k = 0; k < done; k++) updates[k] = fmax(updates[k], own[k]);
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

  solver->report[GAVE_UP]           = 0;
  solver->iteration.scale           = solver->problem->scale;
  solver->iteration.fields.with_rho = solver->problem->with_rho;
  PetscCall(solver->windows.joined ? SolveBlock(snes, solver) : SolveWindows(snes, solver));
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
  solver->decays     = Decays(tolerance);
  Try(Agree(problem->domain.comm,
            ArraysCreate(2, StepUnknowns(&problem->step) * problem->domain.count, 0, &solver->unused)));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&solver->unused, 0), &(*snes)->vec_func));
  PetscCall(DomainWrap(&problem->domain, ArraysAt(&solver->unused, 1), &(*snes)->vec_sol_update));
  PetscCall(HaloCreate(&problem->domain, windows.ghosts * values, &solver->halo));
  return IterationCreate(&problem->domain, windows.joined, windows.points, problem->kernels, green, &problem->step,
                         &solver->iteration);
}
