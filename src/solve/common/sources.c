#include "solve/common/sources.h"

PetscErrorCode SourcesCreate(const Problem *problem, Forcing forcing, ptrdiff_t ghosts, Sources *sources)
{
  const ptrdiff_t unknowns = StepUnknowns(&problem->step);

  *sources = (Sources){.forcing = forcing, .ghosts = ghosts};
  return forcing.at ? Agree(problem->domain.comm,
                            ArraysCreate(1, unknowns * problem->domain.count, unknowns * ghosts, &sources->arrays))
                    : 0;
}

void SourcesDestroy(Sources *sources)
{
  ArraysDestroy(&sources->arrays);
}

static int Fill(const Sources *sources, const Problem *problem, double time)
{
  const Domain *domain = &problem->domain;
  const Gauss  *gauss  = &problem->step.gauss;

  for (ptrdiff_t i = -sources->ghosts; i < domain->count + sources->ghosts; i++) {
    const double x = GridPoint(domain->grid, GridWrap(domain->grid, domain->first + i));
    for (ptrdiff_t j = 0; j < gauss->stages; j++)
      if (sources->forcing.at(sources->forcing.context, x, time + gauss->node[j],
                              sources->arrays.first + FIELDS * (gauss->stages * i + j)))
        return Fail(FAULT_SOLVER, "%s and t = %.10g", FaultMessage(), time + gauss->node[j]);
  }
  return 0;
}

PetscErrorCode SourcesPrepare(Sources *sources, const Problem *problem, double time)
{
  if (!sources->forcing.at || (sources->filled && sources->forcing.steady)) return 0;
  Try(Agree(problem->domain.comm, Fill(sources, problem, time)));
  sources->filled = true;
  return 0;
}

PetscErrorCode SourcesEnergyAdded(Problem *problem, double *added)
{
  const Field z = {PredictorUnknowns(&problem->predictor), StepUnknowns(&problem->step)};

  PetscCall(HaloFields(&problem->halo, StepGhosts(&problem->step), 1, &z));
  *added = StepEnergyAdded(&problem->step, problem->domain.count, z.values);
  return DomainSum(&problem->domain, 1, added);
}
