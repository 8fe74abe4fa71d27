/* The explicit scheme on a window or a block, which goes through all the stages of a step while it is in cache. On
 * a ring these functions are collective. */
#pragma once

#include "base/memory.h"
#include "solve/explicit/drive.h"
#include "solve/explicit/projection.h"
#include "solve/lanes/helmholtz.h"

/* The slopes that a step needs at once; and all its arrays, without those of an open system. */
enum { SLOPES = 8, STAGES_ARRAYS = FIELDS * (SLOPES + 3) + 1 };

/* Ghost rows: those of D1, and of G's stencil under it. */
static inline ptrdiff_t StagesGhosts(const Model *model)
{
  return (ptrdiff_t)2 * model->radius;
}

typedef struct {
  const Stepper *stepper;
  Inverse        inverse;
  LaneMap        map;
  Helmholtz      helmholtz;
  Arrays         arrays;
  double        *now[FIELDS];   /* the state: m and rho, as in all these pairs */
  double        *stage[FIELDS]; /* the present stage */
  double        *next[FIELDS];  /* the one that is being summed */
  double        *slope[SLOPES][FIELDS];
  double        *u;
  Drive          drive;
  bool           in_one_round; /* whether a stage takes only one round of messages */
  int            fields;       /* 1 while rho stays zero */
} Stages;

/* What sources add over a step, as sums over the grid: to (u, m) / 2, to (rho - mean, rho - mean) / 2, and to rho. */
typedef struct {
  Sum energy[FIELDS], mass;
} Supply;

PetscErrorCode StagesCreate(const Stepper *stepper, const Kernels *kernels, Windows windows, Stages *stages);
PetscErrorCode StagesDestroy(Stages *stages);

/* Loads `now` from the rank's pairs, and corrects it unless the correction is NULL. */
void StagesLoad(Stages *stages, const double *pairs, const Correction *correction);

/* Stores the wanted points of `first` and of rho. */
void StagesStore(Stages *stages, double *first, double *pairs);

/* Takes a step from `now` to a new `now`, and adds to the supply. */
PetscErrorCode StagesStep(Stages *stages, double time, double dt, double mean_rho, Supply *supply);

/* Sets u = G m. */
PetscErrorCode StagesFindU(Stages *stages);

/* What a pass finds of the state that it leaves. */
typedef struct {
  Products    products[FIELDS];
  Sensitivity sensitivity;
} Findings;

/* Also merges the moments about the means into the findings. `size` is roughly the state's largest value. */
PetscErrorCode StagesMeasure(Stages *stages, const double mean[FIELDS], double size, Findings *findings);

/* Replaces the u that was loaded by the m for which G m = u. */
PetscErrorCode StagesInvert(Stages *stages);
