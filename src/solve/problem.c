#include "solve/problem.h"

PetscErrorCode ProblemResidual(SNES snes, Vec z, Vec residual, void *context)
{
  Problem        *problem = context;
  Domain         *domain  = &problem->domain;
  const ptrdiff_t ghosts  = (ptrdiff_t)StepReach(&problem->step, U, U) * StepUnknowns(&problem->step);
  Vec             local;
  const double   *in;
  double         *out;

  (void)snes;
  PetscCall(DMGetLocalVector(domain->da, &local));
  PetscCall(DMGlobalToLocalBegin(domain->da, z, INSERT_VALUES, local));
  DomainWaitBegin(domain);
  PetscCall(DMGlobalToLocalEnd(domain->da, z, INSERT_VALUES, local));
  DomainWaitEnd(domain);
  PetscCall(VecGetArrayRead(local, &in));
  PetscCall(VecGetArrayWrite(residual, &out));
  StepResidual(&problem->step, domain->count, in + ghosts, out);
  PetscCall(VecRestoreArrayWrite(residual, &out));
  PetscCall(VecRestoreArrayRead(local, &in));
  PetscCall(DMRestoreLocalVector(domain->da, &local));
  return 0;
}
