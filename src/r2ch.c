/* The public interface. */
#include "r2ch.h"

#include "case/assign.h"
#include "case/casefile.h"
#include "formula/formula.h"
#include "record/version.h"
#include "run/loop.h"
#include "run/plan.h"
#include "run/report.h"
#include "simulation/libraries.h"

/* Evaluates `call` with our error handlers in place. Errors of PETSc itself become `otherwise`. */
#define RETURN_GUARDED(call, otherwise)                    \
  do {                                                     \
    const Handlers handlers_ = HandlersPush();             \
    const int      result_   = (call);                     \
    HandlersPop(handlers_);                                \
    if (result_ > FAULT_BASE) return result_ - FAULT_BASE; \
    return result_ ? (otherwise) : R2CH_OK;                \
  } while (0)

#define REQUIRE_UNUSED(solver)                                                                                   \
  Require((solver) && !(solver)->used, R2CH_ERROR_INPUT, "%s needs a solver that is created and not yet set up", \
          __func__)
#define REQUIRE_READY(solver) \
  Require((solver) && (solver)->ready, R2CH_ERROR_INPUT, "%s needs R2CHSetUp first", __func__)
#define REQUIRE_GIVEN(pointers) Require(pointers, R2CH_ERROR_INPUT, "%s was passed NULL", __func__)

const char *R2CHErrorMessage(void)
{
  return FaultMessage();
}

const char *R2CHVersion(void)
{
  return VersionText();
}

void R2CHPrintKeys(FILE *stream)
{
  KeysPrint(stream);
  fputc('\n', stream);
  FormulaPrintFunctions(stream);
}

int R2CHCreate(MPI_Comm comm, R2CH *solver)
{
  int running = 0;

  REQUIRE_GIVEN(solver);
  *solver = NULL;
  MPI_Initialized(&running);
  Require(running && comm != MPI_COMM_NULL, R2CH_ERROR_INPUT, "R2CHCreate needs MPI_Init first, and a communicator");
  Simulation *simulation = calloc(1, sizeof *simulation);
  if (Agree(comm, simulation ? CaseCreate(&simulation->keys) : Fail(FAULT_INPUT, "out of memory"))) {
    if (simulation) CaseDestroy(&simulation->keys);
    free(simulation);
    return R2CH_ERROR_INPUT;
  }
  MPI_Comm_dup(comm, &simulation->comm);
  MPI_Comm_rank(comm, &simulation->rank);
  simulation->started = MPI_Wtime();
  *solver             = simulation;
  return R2CH_OK;
}

static int Destroy(Simulation *simulation)
{
  const int fault = simulation->stranded ? 0 : SimulationDestroySteppers(simulation);

  if (!simulation->stranded) MPI_Comm_free(&simulation->comm);
  CaseDestroy(&simulation->keys);
  PetscWordsFree(&simulation->petsc);
  free(simulation->warnings.text);
  free(simulation);
  return fault;
}

int R2CHDestroy(R2CH *solver)
{
  if (!solver || !*solver) return R2CH_OK;
  Simulation *simulation = *solver;
  *solver                = NULL;
  RETURN_GUARDED(Destroy(simulation), R2CH_ERROR_SOLVER);
}

int R2CHFinalize(void)
{
  RETURN_GUARDED(LibrariesStop(), R2CH_ERROR_FILE);
}

int R2CHSet(R2CH solver, const char *key, const char *value)
{
  REQUIRE_UNUSED(solver);
  REQUIRE_GIVEN(key && value);
  CaseNewSource(&solver->keys);
  return CaseSet(&solver->keys, key, value, NULL) ? R2CH_ERROR_INPUT : R2CH_OK;
}

int R2CHSetReal(R2CH solver, const char *key, double value)
{
  return R2CHSet(solver, key, TextReal(value).text);
}

int R2CHReadCase(R2CH solver, const char *path)
{
  REQUIRE_UNUSED(solver);
  REQUIRE_GIVEN(path);
  return CaseReadFile(solver->comm, path, &solver->keys) ? R2CH_ERROR_INPUT : R2CH_OK;
}

int R2CHReadArguments(R2CH solver, int argc, char *const argv[])
{
  REQUIRE_UNUSED(solver);
  REQUIRE_GIVEN(argv);
  return ArgumentsRead(solver->comm, argc, argv, &solver->keys, &solver->petsc) ? R2CH_ERROR_INPUT : R2CH_OK;
}

static int RunGuarded(Simulation *simulation, const volatile sig_atomic_t *stop, bool *stopped)
{
  RETURN_GUARDED(CaseInteger(&simulation->keys, plan) ? Plan(simulation) : RunToEnd(simulation, stop, stopped),
                 R2CH_ERROR_INPUT);
}

int R2CHRun(R2CH solver, const volatile sig_atomic_t *stop)
{
  bool stopped = false;

  REQUIRE_UNUSED(solver);
  solver->used = true;
  Try(RunGuarded(solver, stop, &stopped));
  solver->ready = solver->stepper;
  return stopped ? R2CH_STOPPED : R2CH_OK;
}

static int SetUp(Simulation *simulation)
{
  Require(!CaseHas(&simulation->keys, accuracy), FAULT_INPUT,
          "accuracy may start a run again, so it needs R2CHRun; to step by hand, give nx and dt");
  Require(!CaseInteger(&simulation->keys, plan), FAULT_INPUT, "plan is for R2CHRun, which prints it");
  simulation->used = true;
  Try(SimulationStart(simulation));
  simulation->ready = true;
  return 0;
}

int R2CHSetUp(R2CH solver)
{
  REQUIRE_UNUSED(solver);
  RETURN_GUARDED(SetUp(solver), R2CH_ERROR_INPUT);
}

int R2CHGetRange(R2CH solver, int64_t *first, int64_t *count)
{
  REQUIRE_READY(solver);
  if (first) *first = solver->stepper->domain->first;
  if (count) *count = solver->stepper->domain->count;
  return R2CH_OK;
}

int R2CHGetGrid(R2CH solver, double x[])
{
  REQUIRE_READY(solver);
  REQUIRE_GIVEN(x);
  const Domain *domain = solver->stepper->domain;
  for (ptrdiff_t i = 0; i < domain->count; i++) x[i] = GridPoint(domain->grid, domain->first + i);
  return R2CH_OK;
}

int R2CHGetState(R2CH solver, double u[], double rho[])
{
  REQUIRE_READY(solver);
  const double *state = solver->stepper->fields;
  for (ptrdiff_t i = 0; i < solver->stepper->domain->count; i++) {
    if (u) u[i] = state[FIELDS * i + U];
    if (rho) rho[i] = state[FIELDS * i + RHO];
  }
  return R2CH_OK;
}

static int CheckState(const Domain *domain, const double u[], const double rho[])
{
  Require(u && rho, FAULT_INPUT, "R2CHSetState was passed NULL");
  for (ptrdiff_t i = 0; i < domain->count; i++)
    Require(isfinite(u[i]) && isfinite(rho[i]), FAULT_INPUT, "the state is not finite at x = %.10g",
            GridPoint(domain->grid, domain->first + i));
  return 0;
}

int R2CHSetState(R2CH solver, const double u[], const double rho[])
{
  REQUIRE_READY(solver);
  const Domain *domain = solver->stepper->domain;
  double       *state  = solver->stepper->fields;
  if (Agree(solver->comm, CheckState(domain, u, rho))) return R2CH_ERROR_INPUT;
  for (ptrdiff_t i = 0; i < domain->count; i++) {
    state[FIELDS * i + U]   = u[i];
    state[FIELDS * i + RHO] = rho[i];
  }
  RETURN_GUARDED(SimulationRestart(solver, false), R2CH_ERROR_SOLVER);
}

/* Prints the warnings that have gathered, as a run does. */
static void Warn(const Simulation *simulation, Buffer *lines)
{
  if (!simulation->rank) ReportWarnings(lines);
  lines->length = 0;
}

static int TakeSteps(Simulation *simulation, int64_t steps)
{
  Stepper  *stepper = simulation->stepper;
  const int fault   = SimulationAdvance(simulation, stepper->counts.steps + steps);

  stepper->notes.length = 0;
  Warn(simulation, &stepper->warnings);
  if (!simulation->stranded) PetscCall(StepperSample(stepper));
  return fault;
}

int R2CHStep(R2CH solver, int64_t steps)
{
  REQUIRE_READY(solver);
  Require(steps >= 0, R2CH_ERROR_INPUT, "R2CHStep cannot take %lld steps", (long long)steps);
  RETURN_GUARDED(TakeSteps(solver, steps), R2CH_ERROR_SOLVER);
}

int R2CHGetTime(R2CH solver, double *time)
{
  REQUIRE_READY(solver);
  REQUIRE_GIVEN(time);
  *time = SimulationTime(solver);
  return R2CH_OK;
}

static int Measure(Simulation *simulation, R2CHInvariants *out)
{
  Invariants now;

  Try(SimulationInvariants(simulation, &now));
  *out = (R2CHInvariants){now.energy, now.momentum, now.mass, now.wave_energy};
  return 0;
}

int R2CHGetInvariants(R2CH solver, R2CHInvariants *invariants)
{
  REQUIRE_READY(solver);
  REQUIRE_GIVEN(invariants);
  RETURN_GUARDED(Measure(solver, invariants), R2CH_ERROR_SOLVER);
}

int R2CHGetErrorEstimate(R2CH solver, double *u, double *rho, int *at_least)
{
  REQUIRE_READY(solver);
  const Estimate *estimate = &solver->estimate;
  if (u) *u = estimate->verdict.error[U] * EstimateGrowthSince(estimate);
  if (rho) *rho = estimate->verdict.error[RHO] * EstimateGrowthSince(estimate);
  if (at_least) *at_least = EstimateIsInDoubt(estimate);
  return R2CH_OK;
}

int R2CHGetErrorBound(R2CH solver, double *u, double *rho)
{
  REQUIRE_READY(solver);
  const Estimate *estimate = &solver->estimate;
  if (u) *u = estimate->verdict.bound[U] * EstimateGrowthSince(estimate);
  if (rho) *rho = estimate->verdict.bound[RHO] * EstimateGrowthSince(estimate);
  return R2CH_OK;
}

int R2CHGetReal(R2CH solver, const char *key, double *value)
{
  REQUIRE_READY(solver);
  REQUIRE_GIVEN(key && value);
  return CaseGetReal(&solver->keys, key, value) ? R2CH_ERROR_INPUT : R2CH_OK;
}
