/* The Jacobian of model/step.h as a PETSc matrix. */
#pragma once

#include "solve/implicit/problem.h"

/* How far an entry can lie from the diagonal, periodically. */
ptrdiff_t JacobianWidth(const Step *step);

/* Entries in the rows of one point. */
ptrdiff_t JacobianEntries(const Step *step);

/* Collective. Preallocated, but empty. */
PetscErrorCode JacobianCreate(const Problem *problem, Mat *matrix);

/* Collective. At the increments z, which like the step's levels have ghost points. */
PetscErrorCode JacobianAssemble(const Domain *domain, const Step *step, bool lagged, const double *z, Mat matrix);
