/* How large and how fine the initial data is, before there is a grid for it. */
#pragma once

#include "initial/initial.h"

typedef struct {
  double spacing;   /* the widest that resolves the data */
  double amplitude; /* the larger range of u and sqrt(g) rho */
  double top_u;     /* a guess at the largest |u| to come */
  double top_rho;
} Scales;

/* Collective. Looks at the data on `points` points. Resolved means that under `share` of the amplitude is lost. */
int ScalesFind(MPI_Comm comm, const Initial *initial, const Case *c, int64_t points, double share, Scales *scales);
