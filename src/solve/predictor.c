#include "solve/predictor.h"

enum { REVIEW_EVERY = 32 };

PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int unknowns, ptrdiff_t margin, Predictor *out)
{
  *out = (Predictor){.domain = domain, .kernels = kernels, .unknowns = unknowns, .memory.depth = MAX_HISTORY};
  Try(Agree(domain->comm, ArraysCreate(MAX_HISTORY, unknowns * domain->count, unknowns * margin, &out->arrays)));
  for (int k = 0; k < MAX_HISTORY; k++) {
    out->history[k] = ArraysAt(&out->arrays, k);
    PetscCall(DomainWrap(domain, out->history[k], &out->vectors[k]));
  }
  return 0;
}

PetscErrorCode PredictorDestroy(Predictor *predictor)
{
  for (int k = 0; k < MAX_HISTORY; k++) PetscCall(VecDestroy(&predictor->vectors[k]));
  ArraysDestroy(&predictor->arrays);
  return 0;
}

/* guess = sum_{k=1}^{depth} (-1)^(k+1) C(depth, k) Z_{n-k} */
void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to)
{
  const int depth = (int)PetscMin(predictor->memory.depth, predictor->memory.stored);
  double    weight[MAX_HISTORY];

  for (int k = 0; k < depth; k++) weight[k] = k ? -weight[k - 1] * (depth - k) / (k + 1) : depth;
  predictor->kernels->extrapolate(depth, weight, predictor->history, predictor->unknowns * from,
                                  predictor->unknowns * (to - from), PredictorUnknowns(predictor));
}

void PredictorForget(Predictor *predictor, int steps)
{
  predictor->memory.stored = PetscMin(predictor->memory.stored, PetscMin(steps, MAX_HISTORY - 1));
}

/* The k-th backward difference is the error that depth k would have made on the last step. Rough data and long steps
 * make the high ones grow. */
static PetscErrorCode Review(Predictor *predictor)
{
  const int stored = (int)predictor->memory.stored;
  double    error[MAX_HISTORY];
  int       best = 0;

  predictor->kernels->survey(stored, predictor->history, predictor->unknowns * predictor->domain->count, error);
  PetscCall(DomainMax(predictor->domain, stored, error));
  for (int k = 1; k < stored; k++)
    if (error[k] < error[best]) best = k;
  predictor->memory.depth = best == stored - 1 ? MAX_HISTORY : best;
  return 0;
}

PetscErrorCode PredictorAccept(Predictor *predictor, int64_t steps_taken)
{
  double *newest = PredictorUnknowns(predictor);
  Vec     vector = PredictorVector(predictor);

  for (int k = MAX_HISTORY - 1; k > 0; k--) {
    predictor->history[k] = predictor->history[k - 1];
    predictor->vectors[k] = predictor->vectors[k - 1];
  }
  predictor->history[0]    = newest;
  predictor->vectors[0]    = vector;
  predictor->memory.stored = PetscMin(predictor->memory.stored + 1, MAX_HISTORY);
  if (steps_taken % REVIEW_EVERY == MAX_HISTORY || steps_taken == 4) PetscCall(Review(predictor));
  return 0;
}
