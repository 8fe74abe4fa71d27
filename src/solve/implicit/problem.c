#include "solve/implicit/problem.h"

/* The residual at `count` points from `first`, where z points. */
static void ResidualAt(Step step, ptrdiff_t first, ptrdiff_t count, const double *z, double *residual)
{
  step.old += FIELDS * first;
  if (step.frozen) step.frozen += FIELDS * first;
  if (step.forcing) step.forcing += StepUnknowns(&step) * first;
  StepResidual(&step, count, z, residual + StepUnknowns(&step) * first);
}

/* SNES's vectors have no room for ghost points. The middle needs none, and is done while they travel; each end is
 * copied beside its own. */
PetscErrorCode ProblemResidual(SNES snes, Vec z, Vec residual, void *context)
{
  Problem        *problem = context;
  Halo           *halo    = &problem->halo;
  const ptrdiff_t count   = problem->domain.count;
  const ptrdiff_t reach   = StepReach(&problem->step, U, U);
  const ptrdiff_t edge    = halo->length;
  double          end[3 * MAX_REACH * MAX_UNKNOWNS], *out;
  const double   *in;

  (void)snes;
  PetscCall(VecGetArrayRead(z, &in));
  PetscCall(VecGetArrayWrite(residual, &out));
  const double *past = in + StepUnknowns(&problem->step) * count;
  PetscCall(PetscArraycpy(halo->out[LEFT], in, edge));
  PetscCall(PetscArraycpy(halo->out[RIGHT], past - edge, edge));
  PetscCall(HaloBegin(halo));
  ResidualAt(problem->step, reach, count - 2 * reach, in + edge, out);
  PetscCall(HaloEnd(halo));

  PetscCall(PetscArraycpy(end, halo->in[LEFT], edge));
  PetscCall(PetscArraycpy(end + edge, in, 2 * edge));
  ResidualAt(problem->step, 0, reach, end + edge, out);
  PetscCall(PetscArraycpy(end, past - 2 * edge, 2 * edge));
  PetscCall(PetscArraycpy(end + 2 * edge, halo->in[RIGHT], edge));
  ResidualAt(problem->step, count - reach, reach, end + edge, out);
  PetscCall(VecRestoreArrayWrite(residual, &out));
  PetscCall(VecRestoreArrayRead(z, &in));
  return 0;
}
