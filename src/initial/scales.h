/* How large and how fine the initial data is, before there is a grid for it. */
#pragma once

#include "initial/initial.h"

typedef struct {
  double coarse, fine; /* spacings that show the data roughly, and that lose less of it than is allowed */
  double range_u[2];   /* a guess at the least and the greatest u to come */
  double range_rho[2];
} Scales;

/* Collective. Looks at the data on `points` points. */
int ScalesFind(MPI_Comm comm, const Initial *initial, const Case *c, int64_t points, double allowed, Scales *scales);
