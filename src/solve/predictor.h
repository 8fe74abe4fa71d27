/* A step's first guess, extrapolated by a polynomial through the increments of the last `depth` steps. */
#pragma once

#include "base/memory.h"
#include "solve/domain.h"
#include "solve/kernels.h"

/* Part of a checkpoint. */
typedef struct {
  int64_t stored; /* steps in the history */
  int64_t depth;  /* how many of them to use, at most */
} PredictorMemory;

typedef struct {
  Domain         *domain;
  const Kernels  *kernels;
  ptrdiff_t       unknowns; /* a point */
  Arrays          arrays;
  double         *history[MAX_HISTORY]; /* newest first; the step under way overwrites the last */
  Vec             vectors[MAX_HISTORY]; /* on the same arrays */
  PredictorMemory memory;
} Predictor;

/* Collective. The arrays have room for `margin` ghost points on each side. */
PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int unknowns, ptrdiff_t margin, Predictor *out);
PetscErrorCode PredictorDestroy(Predictor *predictor);

/* The unknowns of the step under way. */
static inline double *PredictorUnknowns(const Predictor *predictor)
{
  return predictor->history[MAX_HISTORY - 1];
}

static inline Vec PredictorVector(const Predictor *predictor)
{
  return predictor->vectors[MAX_HISTORY - 1];
}

/* Writes the guess for the points from ... to - 1, which can be done once a step for each point. */
void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to);

/* Allows another guess for this step: keeps only the newest `steps` of the history, and never the overwritten one. */
void PredictorForget(Predictor *predictor, int steps);

/* Collective. Makes the unknowns the newest history. Now and then it reviews the depth, with one reduction. */
PetscErrorCode PredictorAccept(Predictor *predictor, int64_t steps_taken);
