/* A step's first guess: a weighted sum of the last steps' increments. The weights start as polynomial extrapolation's.
 * Now and then they are fitted to the history by least squares, which gains digits on smooth waves and backs off by
 * itself on rough data or long steps. A fit lets each stage draw on all the earlier steps' stages.
 *
 * Reading the history is most of a step's memory traffic. So with one stage, a pass over it also sums what it can of
 * the next FORESIGHT guesses, and those steps add only the steps since. */
#pragma once

#include "base/memory.h"
#include "grid/domain.h"
#include "solve/kernels/kernels.h"

enum { MAX_WEIGHTS = MAX_SOURCES * MAX_STAGES, HISTORY_SLOTS = MAX_HISTORY + FORESIGHT };

/* Part of a checkpoint, but for `lag`: a guess is the same with or without a head start. */
typedef struct {
  int64_t stored; /* steps in the history */
  int64_t age;    /* steps since the history was last empty */
  int64_t fitted; /* how many steps have fitted weights; with none, the polynomial through all stored steps is used */
  double  weight[MAX_WEIGHTS]; /* by step, the stage drawn on, and the stage guessed */
  int     lag;                 /* how many steps ago this step's guess was begun; 0 if it was not */
} PredictorMemory;

typedef struct {
  Domain         *domain;
  const Kernels  *kernels;
  int             stages, depth; /* the history holds `depth` steps; the slots after them are spare */
  Arrays          arrays;
  double         *history[HISTORY_SLOTS]; /* newest first */
  Vec             vectors[HISTORY_SLOTS]; /* on the same arrays */
  PredictorMemory memory;
} Predictor;

/* Arrays of unknowns that a predictor holds. */
static inline int PredictorSlots(int depth)
{
  return depth + (depth == MAX_HISTORY ? FORESIGHT : 1);
}

/* Collective. depth is at most HistoryDepth(stages). The arrays have room for `margin` ghost points on each side. */
PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int stages, int depth, ptrdiff_t margin,
                               Predictor *out);
PetscErrorCode PredictorDestroy(Predictor *predictor);

/* The unknowns of the step under way. To spare memory traffic they overwrite a begun guess, or the oldest step. */
double *PredictorUnknowns(const Predictor *predictor);
Vec     PredictorVector(const Predictor *predictor);

/* Writes the guess for the points from ... to - 1, which can be done once a step for each point. */
void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to);

/* After a failed solve: gives up the step that was overwritten, so that a new guess can be made. */
void PredictorRetreat(Predictor *predictor);

/* Collective. Makes the unknowns the newest history. A fit, on one step in 64, takes one reduction. */
PetscErrorCode PredictorAccept(Predictor *predictor);
