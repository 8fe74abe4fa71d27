#include "simulation/simulation.h"

#include "case/options.h"
#include "case/paths.h"
#include "case/resolve.h"
#include "initial/initial.h"
#include "simulation/libraries.h"

int SimulationCreateSteppers(Simulation *simulation)
{
  const Case  *c      = &simulation->keys;
  const Method method = {.coefficients = CaseCoefficients(c),
                         .grid         = CaseGrid(c),
                         .dt           = CaseReal(c, dt),
                         .tolerance    = CaseReal(c, tol),
                         .order_x      = (int)CaseInteger(c, order_x),
                         .order_t      = (int)CaseInteger(c, order_t),
                         .scheme       = (Scheme)CaseInteger(c, scheme),
                         .solver       = (Solver)CaseInteger(c, solver),
                         .vector_unit  = CaseText(c, vector_unit)};

  Try(LibrariesStart(simulation->comm, &simulation->petsc));
  Try(StepperCreate(simulation->comm, &method, &simulation->stepper));
  Try(TwinCreate(simulation->stepper, CaseInteger(c, estimate), &simulation->keys.notes, &simulation->twin));
  return simulation->petsc.count ? OptionsCheck() : 0;
}

int SimulationDestroySteppers(Simulation *simulation)
{
  if (!simulation->stepper) return 0;
  Try(TwinDestroy(&simulation->twin, NULL));
  return StepperDestroy(&simulation->stepper);
}

int SimulationRestart(Simulation *simulation)
{
  const Profile profile = {.domain = simulation->stepper->domain, .fields = simulation->stepper->fields};

  PetscCall(StepperStart(simulation->stepper, &profile));
  return TwinStart(&simulation->twin, &profile);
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
  return SimulationRestart(simulation);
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
