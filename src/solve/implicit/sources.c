#include "solve/implicit/sources.h"

PetscErrorCode SourcesCreate(const Problem *problem, Forcing forcing, ptrdiff_t ghosts, Sources *sources)
{
  const ptrdiff_t unknowns = StepUnknowns(&problem->step);

  *sources = (Sources){.forcing = forcing, .ghosts = ghosts};
  if (!forcing.at) return 0;
  return Agree(problem->domain.comm,
               ArraysCreate(1, unknowns * problem->domain.count, unknowns * ghosts, &sources->arrays));
}

void SourcesDestroy(Sources *sources)
{
  ArraysDestroy(&sources->arrays);
}

static int Fill(const Sources *sources, const Problem *problem, double time)
{
  const Domain   *domain   = &problem->domain;
  const Gauss    *gauss    = &problem->step.gauss;
  const ptrdiff_t unknowns = StepUnknowns(&problem->step);

  for (ptrdiff_t j = 0; j < gauss->stages; j++) {
    double *pairs = sources->arrays.first - unknowns * sources->ghosts + FIELDS * j;
    Try(ForcingFill(&sources->forcing, domain->grid, domain->first - sources->ghosts,
                    domain->count + 2 * sources->ghosts, time + gauss->node[j],
                    (ForcingTarget){{pairs + U, pairs + RHO}, unknowns}));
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
