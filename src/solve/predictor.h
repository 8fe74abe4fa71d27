/* A step's first guess: a weighted sum of the last steps' increments. The weights start as polynomial extrapolation's.
 * Now and then they are fitted to the history by least squares, which gains digits on smooth waves and backs off by
 * itself on rough data or long steps. A fit lets each stage draw on all the earlier steps' stages. */
#pragma once

#include "base/memory.h"
#include "solve/domain.h"
#include "solve/kernels.h"

enum { MAX_WEIGHTS = MAX_SOURCES * MAX_STAGES };

/* Part of a checkpoint. */
typedef struct {
  int64_t stored; /* steps in the history */
  int64_t age;    /* steps since the history was last empty */
  int64_t fitted; /* how many steps have fitted weights; with none, the polynomial through all stored steps is used */
  double  weight[MAX_WEIGHTS]; /* by step, the stage drawn on, and the stage guessed */
} PredictorMemory;

typedef struct {
  Domain         *domain;
  const Kernels  *kernels;
  int             stages, depth; /* the history holds `depth` steps, and has one spare slot */
  Arrays          arrays;
  double         *history[HISTORY_SLOTS]; /* newest first */
  Vec             vectors[HISTORY_SLOTS]; /* on the same arrays */
  PredictorMemory memory;
} Predictor;

/* Collective. The arrays have room for `margin` ghost points on each side. */
PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int stages, ptrdiff_t margin, Predictor *out);
PetscErrorCode PredictorDestroy(Predictor *predictor);

/* The unknowns of the step under way. To spare memory traffic they mostly overwrite the oldest step. */
double *PredictorUnknowns(const Predictor *predictor);
Vec     PredictorVector(const Predictor *predictor);

/* Writes the guess for the points from ... to - 1, which can be done once a step for each point. */
void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to);

/* After a failed solve: gives up the step that was overwritten, so that a new guess can be made. */
void PredictorRetreat(Predictor *predictor);

/* Collective. Makes the unknowns the newest history. A fit, on one step in 64, takes one reduction. */
PetscErrorCode PredictorAccept(Predictor *predictor);
