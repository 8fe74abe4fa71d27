#include "solve/implicit/sources.h"

PetscErrorCode SourcesCreate(const Problem *problem, Forcing forcing, ptrdiff_t ghosts, Sources *sources)
{
  const Domain   *domain   = &problem->domain;
  const ptrdiff_t unknowns = StepUnknowns(&problem->step);

  *sources = (Sources){.forcing = forcing, .ghosts = ghosts};
  if (!forcing.at) return 0;
  Try(Agree(domain->comm, ArraysCreate(1, unknowns * domain->count, unknowns * ghosts, &sources->arrays)));
  for (int f = 0; f < FIELDS; f++) {
    Try(Agree(domain->comm, TabulationCreate(forcing.program[f], domain->count + 2 * ghosts, &sources->tabulation[f])));
    for (ptrdiff_t i = 0; i < domain->count + 2 * ghosts; i++)
      TabulationSet(&sources->tabulation[f], i,
                    GridPoint(domain->grid, GridWrap(domain->grid, domain->first - ghosts + i)));
  }
  return 0;
}

void SourcesDestroy(Sources *sources)
{
  ArraysDestroy(&sources->arrays);
  for (int f = 0; f < FIELDS; f++) TabulationDestroy(&sources->tabulation[f]);
}

/* Writes one field's forcing to every so-manyth double. Returns whether all of it is finite. */
static bool FillField(const Tabulation *tabulation, const Kernels *kernels, double time, ptrdiff_t points, double *out,
                      ptrdiff_t stride)
{
  enum { CHUNK = 4 * ARRAY_LONGEST };
  double values[CHUNK];
  double check = 0; /* stays 0 while the values are finite */

  for (ptrdiff_t first = 0; first < points; first += CHUNK) {
    const ptrdiff_t count    = PetscMin(points - first, (ptrdiff_t)CHUNK);
    const Operands  operands = TabulationOperands(tabulation, first, time);
    kernels->formulas->run(tabulation->program, &operands, count, false, values);
#pragma omp simd reduction(+ : check)
    for (ptrdiff_t i = 0; i < count; i++) check += 0 * values[i];
    for (ptrdiff_t i = 0; i < count; i++) out[stride * (first + i)] = values[i];
  }
  return check == 0;
}

static int FillStage(const Sources *sources, const Problem *problem, ptrdiff_t stage, double time)
{
  const Domain   *domain   = &problem->domain;
  const ptrdiff_t unknowns = StepUnknowns(&problem->step);
  const ptrdiff_t points   = domain->count + 2 * sources->ghosts;
  double         *pairs    = sources->arrays.first - unknowns * sources->ghosts + FIELDS * stage;
  bool            finite   = true;

  EventBegin(EVENT_FORCING);
  for (int f = 0; f < FIELDS; f++)
    if (sources->forcing.program[f])
      finite &= FillField(&sources->tabulation[f], problem->kernels, time, points, pairs + f, unknowns);
  EventEnd(EVENT_FORCING);
  if (finite) return 0;

  /* A point at a time, the forcing says where it fails. */
  return ForcingFill(&sources->forcing, domain->grid, domain->first - sources->ghosts, points, time,
                     (ForcingTarget){{pairs + U, pairs + RHO}, unknowns});
}

static int Fill(const Sources *sources, const Problem *problem, double time)
{
  const Gauss *gauss = &problem->step.gauss;

  for (ptrdiff_t j = 0; j < gauss->stages; j++) Try(FillStage(sources, problem, j, time + gauss->node[j]));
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
