#include "simulation/simulation.h"

#include "base/memory.h"
#include "case/options.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "grid/transfer.h"
#include "initial/initial.h"
#include "simulation/libraries.h"

static const KeyId forcing_keys[FIELDS] = {KEY_forcing_u, KEY_forcing_rho};

static int Force(void *context, double x, double t, double pair[FIELDS])
{
  const Simulation *simulation = context;

  for (int f = 0; f < FIELDS; f++) {
    pair[f]         = 0;
    const int fault = simulation->forcing[f] ? FormulaEvaluate(simulation->forcing[f], x, t, &pair[f]) : 0;
    if (fault) return CaseBlame(&simulation->keys, forcing_keys[f], fault);
  }
  return 0;
}

static int CompileForcing(Simulation *simulation, Forcing *forcing)
{
  const Case *c = &simulation->keys;

  *forcing = (Forcing){.context = simulation, .steady = true};
  for (int f = 0; f < FIELDS; f++) {
    const Value *value = &c->value[forcing_keys[f]];
    if (!value->present) continue;
    Try(FormulaCreate(value->text, FORMULA_OF_X_T, &c->scope, &simulation->forcing[f]));
    forcing->at = Force;
    forcing->steady &= !FormulaMentions(value->text, "t");
  }
  return 0;
}

/* No stage falls on t = 0. */
static int CheckForcing(Simulation *simulation)
{
  const Domain *domain = simulation->stepper->domain;
  double        pair[FIELDS];

  for (ptrdiff_t i = 0; i < domain->count && simulation->stepper->method.forcing.at; i++)
    Try(Force(simulation, GridPoint(domain->grid, domain->first + i), simulation->stepper->method.dt / 2, pair));
  return 0;
}

int SimulationCreateSteppers(Simulation *simulation)
{
  const Case *c      = &simulation->keys;
  Method      method = {.coefficients = CaseCoefficients(c),
                        .dissipation  = CaseDissipation(c),
                        .grid         = CaseGrid(c),
                        .dt           = CaseReal(c, dt),
                        .tolerance    = CaseReal(c, tol),
                        .order_x      = (int)CaseInteger(c, order_x),
                        .order_t      = (int)CaseInteger(c, order_t),
                        .scheme       = (Scheme)CaseInteger(c, scheme),
                        .solver       = (Solver)CaseInteger(c, solver),
                        .vector_unit  = CaseText(c, vector_unit)};

  Try(LibrariesStart(simulation->comm, &simulation->petsc));
  Try(Agree(simulation->comm, CompileForcing(simulation, &method.forcing)));
  Try(StepperCreate(simulation->comm, &method, &simulation->stepper));
  Try(Agree(simulation->comm, CheckForcing(simulation)));
  Try(TwinCreate(simulation->stepper, CaseInteger(c, estimate), CaseHas(c, accuracy), &simulation->keys.notes,
                 &simulation->twin));
  return simulation->petsc.count ? OptionsCheck() : 0;
}

int SimulationDestroySteppers(Simulation *simulation)
{
  for (int f = 0; f < FIELDS; f++) FormulaDestroy(&simulation->forcing[f]);
  if (!simulation->stepper) return 0;
  Try(TwinDestroy(&simulation->twin, NULL));
  return StepperDestroy(&simulation->stepper);
}

static int StartFrom(Simulation *simulation, const Profile *profile)
{
  PetscCall(StepperStart(simulation->stepper, profile));
  Try(TwinStart(&simulation->twin, profile));
  return StepperSample(simulation->stepper);
}

int SimulationRestart(Simulation *simulation, bool initial)
{
  const Value  *corners  = &simulation->keys.value[KEY_corners];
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
static int StartFromDataGrid(Simulation *simulation, const Initial *initial, Domain *domain, Arrays *arrays)
{
  Grid grid = InitialGrid(initial);
  bool even;

  grid.nx = PetscMax(grid.nx, (int64_t)TRANSFER_GHOSTS * simulation->stepper->domain->size);
  Require(grid.nx <= PETSC_MAX_INT / 4, FAULT_INPUT, "the initial data has too many points for this PETSc's indices");
  PetscCall(DomainCreate(simulation->comm, grid, FIELDS, 1, NULL, domain));
  Try(Agree(simulation->comm, ArraysCreate(1, FIELDS * domain->count, (size_t)FIELDS * TRANSFER_GHOSTS, arrays)));
  Try(InitialValues(simulation->comm, initial, &simulation->keys,
                    (Piece){grid, domain->first, domain->count, arrays->first}, &even));
  return StartFrom(simulation, &(Profile){.domain = domain, .fields = arrays->first});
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

  const Domain *domain = simulation->stepper->domain;
  const Piece   piece  = {domain->grid, domain->first, domain->count, simulation->stepper->fields};
  Try(InitialFill(simulation->comm, initial, c, piece, &simulation->warnings));
  if (simulation->stepper->ops->on_grid || InitialIsExact(c)) return SimulationRestart(simulation, true);

  Domain    data   = {0};
  Arrays    arrays = {0};
  const int fault  = StartFromDataGrid(simulation, initial, &data, &arrays);
  ArraysDestroy(&arrays);
  PetscCall(DomainDestroy(&data));
  return fault;
}

int SimulationStart(Simulation *simulation)
{
  Initial   initial = {0};
  const int fault   = Start(simulation, &initial);

  InitialClose(&initial);
  return fault;
}

int SimulationInvariants(Simulation *simulation, Invariants *invariants)
{
  Stepper *stepper = simulation->stepper;
  Measures measures;

  PetscCall(StepperMeasure(stepper, &measures));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, measures.sum, 2 * SUMS, MPI_DOUBLE, MPI_SUM, simulation->comm));
  *invariants = MeasuresInvariants(&measures, &stepper->model, stepper->method.grid.nx);
  return 0;
}

double SimulationTime(const Simulation *simulation)
{
  return (double)simulation->stepper->counts.steps * CaseReal(&simulation->keys, dt);
}

int64_t SimulationHorizon(const Simulation *simulation)
{
  return PetscMin(StepperHorizon(simulation->stepper), TwinDue(&simulation->twin));
}

/* Our own faults are shared already; PETSc's need not be. */
static int Conclude(Simulation *simulation, int fault)
{
  if (fault && fault < FAULT_BASE) simulation->stranded = !FaultIsShared(simulation->comm);
  return fault ? FAULT_SOLVER : 0;
}

int SimulationStep(Simulation *simulation)
{
  int fault = StepperStep(simulation->stepper);

  if (fault > FAULT_BASE && simulation->stepper->short_of_memory && simulation->twin.coarse) {
    fault = TwinDestroy(&simulation->twin, "the run needs its twin's memory");
    if (!fault) fault = StepperStep(simulation->stepper);
  }
  return Conclude(simulation, fault);
}

int SimulationSettle(Simulation *simulation, double ballots[BALLOTS])
{
  int fault = StepperSettle(simulation->stepper, ballots);

  if (!fault && simulation->stepper->counts.steps == TwinDue(&simulation->twin)) fault = TwinFollow(&simulation->twin);
  return Conclude(simulation, fault);
}
