#include "run/simulation.h"

#include "case/options.h"
#include "case/resolve.h"
#include "initial/initial.h"
#include "run/libraries.h"

int SimulationCreateStepper(Simulation *simulation)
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
  return simulation->petsc.count ? OptionsCheck() : 0;
}

static int Start(Simulation *simulation, Initial *initial)
{
  Case *c = &simulation->keys;

  Try(CaseResolveMethod(c));
  Try(InitialOpen(simulation->comm, c, initial));
  Try(CaseResolveGrid(c));
  if (CaseHas(c, t_end)) Try(CaseResolveTime(c));
  Try(SimulationCreateStepper(simulation));

  const Domain *domain = simulation->stepper->domain;
  const Piece   piece  = {domain->grid, domain->first, domain->count, simulation->stepper->fields};
  Try(InitialFill(simulation->comm, initial, c, piece, &simulation->warnings));
  return StepperRestart(simulation->stepper);
}

int SimulationStart(Simulation *simulation)
{
  Initial   initial = {0};
  const int fault   = Start(simulation, &initial);

  InitialClose(&initial);
  return fault;
}

int SimulationStep(Simulation *simulation, int *vote)
{
  const int fault = StepperStep(simulation->stepper, vote);

  /* Our own faults are shared already; PETSc's need not be. */
  if (fault && fault < FAULT_BASE) simulation->stranded = !FaultIsShared(simulation->comm);
  return fault ? FAULT_SOLVER : 0;
}
