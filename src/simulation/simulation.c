#include "simulation/simulation.h"

#include "base/memory.h"
#include "case/options.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "grid/transfer.h"
#include "initial/initial.h"
#include "simulation/libraries.h"

/* Without t_end, the forcing is scanned over so many steps. */
enum { SCANNED_STEPS = 1000 };

/* An even grid needs more points than a table has rows, to hold what lies where those are close. */
enum { POINTS_AN_UNEVEN_ROW = 16 };

/* Refuses a forcing that is not finite in the first step, before anything is written. */
static int CheckForcing(const Stepper *stepper)
{
  const Domain *domain  = stepper->domain;
  const Forcing forcing = stepper->method.forcing;
  double        pair[FIELDS];

  if (!forcing.at) return 0;
  for (ptrdiff_t i = 0; i < domain->count; i++)
    Try(forcing.at(forcing.context, GridPoint(domain->grid, domain->first + i), stepper->method.dt / 2, pair));
  return 0;
}

EstimateOptions SimulationEstimateOptions(const Case *c, Buffer *notes)
{
  const Selection saved = CaseSelection(c);

  return (EstimateOptions){.wanted        = CaseInteger(c, estimate),
                           .target        = CaseReal(c, accuracy),
                           .t_end         = CaseHas(c, t_end) ? CaseReal(c, t_end) : SCANNED_STEPS * CaseReal(c, dt),
                           .single_frames = saved.single && saved.count,
                           .notes         = notes};
}

int SimulationCreateSteppers(Simulation *simulation)
{
  Case        *c      = &simulation->keys;
  const Method method = CaseMethod(c);

  Try(LibrariesStart(simulation->comm, &simulation->petsc));
  Try(StepperCreate(simulation->comm, &method, &simulation->stepper));
  Try(Agree(simulation->comm, CheckForcing(simulation->stepper)));
  Try(EstimateCreate(simulation->stepper, SimulationEstimateOptions(c, &c->notes), &simulation->estimate));
  return simulation->petsc.count ? OptionsCheck() : 0;
}

int SimulationDestroySteppers(Simulation *simulation)
{
  if (!simulation->stepper) return 0;
  Try(EstimateEnd(&simulation->estimate, NULL));
  return StepperDestroy(&simulation->stepper);
}

static int StartFrom(Simulation *simulation, const Profile *profile)
{
  Estimate  *estimate  = &simulation->estimate;
  const bool has_ended = !EstimateTwins(estimate) && estimate->compared > 0;

  PetscCall(StepperStart(simulation->stepper, profile));
  if (has_ended) Try(EstimateCreate(simulation->stepper, estimate->options, estimate));
  Try(EstimateStart(&simulation->estimate, profile, (double[FIELDS]){0}));
  return StepperSample(simulation->stepper);
}

int SimulationRestart(Simulation *simulation, bool initial)
{
  const Value  *corners  = CaseValue(&simulation->keys, KEY_corners);
  Initial       formulas = {.keys = &simulation->keys};
  const Profile profile  = {.domain  = simulation->stepper->domain,
                            .fields  = simulation->stepper->fields,
                            .at      = initial && InitialIsExact(&simulation->keys) ? InitialAt : NULL,
                            .context = &formulas,
                            .corners = corners->integer,
                            .corner  = corners->list};
  const int     fault    = StartFrom(simulation, &profile);

  InitialClose(&formulas);
  return fault;
}

/* For a method that has no grid: the output's may be coarser than the data. */
static int StartFromDataGrid(Simulation *simulation, const Initial *initial, bool uneven, Domain *domain,
                             Arrays *arrays)
{
  Grid grid = InitialGrid(initial);

  if (uneven) grid.nx *= POINTS_AN_UNEVEN_ROW;
  grid.nx = PetscMax(grid.nx, (int64_t)TRANSFER_GHOSTS * simulation->stepper->domain->size);
  Require(grid.nx <= PETSC_MAX_INT / 4, FAULT_INPUT, "the initial data has too many points for this PETSc's indices");
  PetscCall(DomainCreate(simulation->comm, grid, FIELDS, 1, NULL, domain));
  Try(Agree(simulation->comm, ArraysCreate(1, FIELDS * domain->count, (size_t)FIELDS * TRANSFER_GHOSTS, arrays)));
  Resampling resampling;
  Try(InitialValues(simulation->comm, initial, (Piece){grid, domain->first, domain->count, arrays->first},
                    &resampling));
  Try(StartFrom(simulation, &(Profile){.domain = domain, .fields = arrays->first}));
  EstimateCountInitialData(&simulation->estimate, &(Unseen){0}, &resampling);
  return 0;
}

/* What the grid misses of the data is an error from the start. The scan comes first, so that its memory is free again
 * before the steps take theirs. */
static int StartOnGrid(Simulation *simulation, const Initial *initial, const Resampling *resampling)
{
  Estimate *estimate = &simulation->estimate;
  Unseen    unseen   = {0};

  /* A formula need be finite only at the grid's points, so a scan that fails counts for nothing. */
  if (EstimateTwins(estimate) && UnseenInData(simulation->comm, initial, CaseInteger(&simulation->keys, nx), &unseen))
    unseen = (Unseen){0};
  Try(SimulationRestart(simulation, true));
  EstimateCountInitialData(estimate, &unseen, resampling);
  return 0;
}

static int Load(Simulation *simulation, Initial *initial)
{
  Case         *c      = &simulation->keys;
  const Domain *domain = simulation->stepper->domain;
  const Piece   piece  = {domain->grid, domain->first, domain->count, simulation->stepper->fields};

  Resampling resampling;
  Try(InitialFill(simulation->comm, initial, c, piece, &resampling, &simulation->warnings));
  if (simulation->stepper->ops->on_grid) return StartOnGrid(simulation, initial, &resampling);
  if (InitialIsExact(c)) return SimulationRestart(simulation, true);

  Domain    data   = {0};
  Arrays    arrays = {0};
  const int fault  = StartFromDataGrid(simulation, initial, resampling.uneven, &data, &arrays);
  ArraysDestroy(&arrays);
  PetscCall(DomainDestroy(&data));
  return fault;
}

static int Start(Simulation *simulation, Initial *initial)
{
  Case *c = &simulation->keys;

  Try(CaseExpandPaths(simulation->comm, c));
  Try(CaseResolveMethod(c));
  Try(InitialOpen(simulation->comm, c, initial));
  Try(CaseResolveGrid(c));
  if (CaseHas(c, t_end)) Try(CaseResolveTime(c));
  Try(SimulationCreateSteppers(simulation));
  return Load(simulation, initial);
}

int SimulationStart(Simulation *simulation)
{
  Initial   initial = {0};
  const int fault   = Start(simulation, &initial);

  InitialClose(&initial);
  return fault;
}

int SimulationReload(Simulation *simulation)
{
  Initial initial = {0};
  int     fault   = InitialOpen(simulation->comm, &simulation->keys, &initial);

  if (!fault) fault = Load(simulation, &initial);
  InitialClose(&initial);
  return fault;
}

int SimulationInvariants(Simulation *simulation, Invariants *invariants)
{
  Stepper *stepper = simulation->stepper;
  Measures measures;

  PetscCall(StepperMeasureAll(stepper, &measures));
  *invariants = MeasuresInvariants(&measures, &stepper->model, stepper->method.grid.nx);
  return 0;
}

double SimulationTime(const Simulation *simulation)
{
  return CaseTimeOfStep(&simulation->keys, (double)simulation->stepper->counts.steps);
}

int64_t SimulationHorizon(const Simulation *simulation)
{
  return PetscMin(StepperHorizon(simulation->stepper),
                  PetscMax(EstimateDue(&simulation->estimate), simulation->stepper->counts.steps + 1));
}

/* Our own faults are shared already; PETSc's need not be. */
static int Classify(Simulation *simulation, int fault)
{
  if (fault && fault < FAULT_BASE) simulation->stranded = !FaultIsShared(simulation->comm);
  return fault ? FAULT_SOLVER : 0;
}

int SimulationStep(Simulation *simulation)
{
  return Classify(simulation, StepperStep(simulation->stepper));
}

int SimulationCommit(Simulation *simulation, double maxima[COMMIT_MAXIMA])
{
  const int fault = StepperCommit(simulation->stepper, maxima);

  if (fault) return Classify(simulation, fault);
  if (simulation->stepper->counts.steps < EstimateDue(&simulation->estimate)) return 0;
  return Classify(simulation, EstimateRenew(&simulation->estimate));
}

int SimulationConclude(Simulation *simulation)
{
  return Classify(simulation, EstimateConclude(&simulation->estimate));
}

int SimulationAdvance(Simulation *simulation, int64_t last)
{
  const int64_t *step                  = &simulation->stepper->counts.steps;
  double         maxima[COMMIT_MAXIMA] = {0};

  while (*step < last) {
    EstimateWantAt(&simulation->estimate, last);
    const int64_t horizon = PetscMin(last, SimulationHorizon(simulation));
    while (*step < horizon) Try(SimulationStep(simulation));
    Try(SimulationCommit(simulation, maxima));
  }
  return 0;
}

double SimulationSnapshotBytes(const Simulation *simulation, int64_t steps)
{
  double bytes = StepperSnapshotBytes(simulation->stepper, steps);

  for (int k = 0; k < EstimateTwins(&simulation->estimate); k++)
    bytes += StepperSnapshotBytes(simulation->estimate.twins.stepper[k], steps);
  return bytes;
}
