/* The paths that a user means by those in a case. */
#pragma once

#include "case/case.h"

/* Collective; acts once. Expands ~, ~user, $NAME and ${NAME} in rank 0's environment, unless the path exists as it is
 * written. A path from a case file is then relative to that file. */
int CaseExpandPaths(MPI_Comm comm, Case *c);
