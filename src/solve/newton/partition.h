/* A direct solver for a periodic banded matrix, as the PETSc preconditioner "r2ch_banded".
 *
 * Each rank's last `width` unknowns form an interface. The rest, its interior, is factored locally; the Schur
 * complement on the interfaces goes to cyclic.h. Work is linear in the local size, and the answer exact on any rank
 * count. */
#pragma once

#include "grid/domain.h"

#include <petscpc.h>

/* Collective. Makes `pc` this preconditioner, for matrices whose entries lie at most `width` from the diagonal,
 * periodically. Every rank needs `width` rows or more. The domain must outlive pc. */
PetscErrorCode PartitionInstall(PC pc, Domain *domain, ptrdiff_t width);
