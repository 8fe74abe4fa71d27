/* The right sides of the two equations. Not collective. */
#pragma once

#include "base/memory.h"
#include "math/program.h"
#include "model/model.h"

typedef struct {
  int (*at)(void *context, double x, double t, double pair[FIELDS]); /* NULL if there are none */
  void          *context;
  bool           steady;          /* whether they do without t */
  const Program *program[FIELDS]; /* the same on arrays, for the steps; NULL for a field that has none */
} Forcing;

/* Where ForcingFill writes: the value of field f at its i-th point goes to of[f][stride * i]. */
typedef struct {
  double   *of[FIELDS];
  ptrdiff_t stride;
} ForcingTarget;

/* Evaluates the forcing at `count` points of the grid from `first` on, which may go round the ring. Where it is not
 * finite it becomes NaN, and the first such point is the fault. */
int ForcingFill(const Forcing *forcing, Grid grid, int64_t first, ptrdiff_t count, double time, ForcingTarget target);

/* A program's profiles at the points that a method will run it on, in any order; and x, if it reads that. */
typedef struct {
  const Program *program; /* if it is NULL, these functions do nothing */
  Arrays         arrays;
} Tabulation;

/* The arrays that a tabulation takes. */
int TabulationArrays(const Program *program);

int  TabulationCreate(const Program *program, ptrdiff_t entries, Tabulation *tabulation);
void TabulationDestroy(Tabulation *tabulation);
void TabulationSet(Tabulation *tabulation, ptrdiff_t entry, double x);

/* For a run from the entry `first` on. The caller adds the variables of the state. */
Operands TabulationOperands(const Tabulation *tabulation, ptrdiff_t first, double time);
