/* Measures what the key `latency` stands for. */
#pragma once

#include "grid/domain.h"

/* Collective. The seconds for a round in which each rank exchanges a short message with both its neighbours. */
PetscErrorCode LatencyMeasure(MPI_Comm comm, double *seconds);
