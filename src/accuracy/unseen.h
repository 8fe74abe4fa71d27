/* What lies between a grid's points, which no comparison of grids can show. Collective. */
#pragma once

#include "initial/initial.h"
#include "solve/method/method.h"

/* How far finely sampled data is from the interpolant of its values on a grid. */
typedef struct {
  double largest[FIELDS];
  double integral[FIELDS]; /* the largest over any interval, with its sign kept inside that */
  double x;                /* where the larger is */
  Ranges ranges;           /* of the data */
} Unseen;

/* A part of the domain, whose ends are given as shares of its length. */
typedef struct {
  double from, to;
} Section;

/* For a run's estimate. A grid that is too large to scan in full gets zeros. */
int UnseenInData(MPI_Comm comm, const Initial *initial, int64_t nx, Unseen *unseen);

/* For choosing a grid of any size, with an interpolant of so many nodes. Only the middle `share` is scanned. */
int UnseenByStencil(MPI_Comm comm, const Initial *initial, int64_t nx, int nodes, double share, Unseen *unseen);

/* The same as UnseenInData, for the forcing at one time and in one section. */
int UnseenInForcing(MPI_Comm comm, const Method *method, double time, Section section, Unseen *unseen);
