#include "solve/predictor.h"

enum { FIT_EVERY = 64, EARLY_FIT = 4 };

PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int unknowns, ptrdiff_t margin, Predictor *out)
{
  *out = (Predictor){.domain = domain, .kernels = kernels, .unknowns = unknowns};
  Try(Agree(domain->comm, ArraysCreate(HISTORY_SLOTS, unknowns * domain->count, unknowns * margin, &out->arrays)));
  for (int k = 0; k < HISTORY_SLOTS; k++) {
    out->history[k] = ArraysAt(&out->arrays, k);
    PetscCall(DomainWrap(domain, out->history[k], &out->vectors[k]));
  }
  return 0;
}

PetscErrorCode PredictorDestroy(Predictor *predictor)
{
  for (int k = 0; k < HISTORY_SLOTS; k++) PetscCall(VecDestroy(&predictor->vectors[k]));
  ArraysDestroy(&predictor->arrays);
  return 0;
}

/* A fit needs one step more than it has weights, so that step's unknowns go to the spare slot. */
static int Slot(const Predictor *predictor)
{
  return predictor->memory.age % FIT_EVERY == MAX_HISTORY ? MAX_HISTORY : MAX_HISTORY - 1;
}

double *PredictorUnknowns(const Predictor *predictor)
{
  return predictor->history[Slot(predictor)];
}

Vec PredictorVector(const Predictor *predictor)
{
  return predictor->vectors[Slot(predictor)];
}

/* Adds `factor` times the k-th backward difference of the history to the weights. */
static void AddDifference(int k, double factor, double weight[])
{
  for (int j = 0; j <= k; j++) {
    weight[j] += factor;
    factor *= -(double)(k - j) / (j + 1);
  }
}

void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to)
{
  const PredictorMemory *memory                  = &predictor->memory;
  double                 polynomial[MAX_HISTORY] = {0};

  for (int k = 0; !memory->fitted && k < memory->stored; k++) AddDifference(k, 1, polynomial);
  predictor->kernels->extrapolate(
      (int)(memory->fitted ? memory->fitted : memory->stored), memory->fitted ? memory->weight : polynomial,
      predictor->history, predictor->unknowns * from, predictor->unknowns * (to - from), PredictorUnknowns(predictor));
}

/* Trouble for the solver means long steps or rough data, so until the next fit a straight line serves. */
void PredictorRetreat(Predictor *predictor)
{
  PredictorMemory *memory = &predictor->memory;

  memory->stored = PetscMin(memory->stored, MAX_HISTORY - 1);
  if (memory->fitted ? memory->fitted <= memory->stored : memory->stored <= 2) return;
  memory->fitted    = 2;
  memory->weight[0] = 2;
  memory->weight[1] = -1;
}

/* Solves the normal equations, whose right side is row n of the lower triangle, in place into that row. A difference
 * that adds nothing to the ones before it gets no share. */
static void LeastSquares(int n, double gram[][HISTORY_SLOTS])
{
  double inverse[MAX_HISTORY] = {0};

  for (int k = 0; k < n; k++) { /* L D L^T */
    const double size = gram[k][k];
    for (int i = k; i <= n; i++)
      for (int j = 0; j < k; j++) gram[i][k] -= gram[i][j] * gram[k][j] * inverse[j];
    inverse[k] = gram[k][k] > 1e-10 * size && gram[k][k] > 1e-200 ? 1 / gram[k][k] : 0;
  }
  for (int k = n - 1; k >= 0; k--) {
    for (int i = k + 1; i < n; i++) gram[n][k] -= gram[i][k] * gram[n][i];
    gram[n][k] *= inverse[k];
  }
}

/* The n-th difference at the newest step is the error that the polynomial through the n before it made. Fitting that
 * error by those steps' own differences, rather than the step by the steps, keeps the equations well conditioned. */
static PetscErrorCode Fit(Predictor *predictor, int n)
{
  PredictorMemory *memory = &predictor->memory;
  double           gram[HISTORY_SLOTS][HISTORY_SLOTS];

  predictor->kernels->survey(n + 1, predictor->history, predictor->unknowns * predictor->domain->count, gram);
  DomainWaitBegin(predictor->domain);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, gram, HISTORY_SLOTS * HISTORY_SLOTS, MPI_DOUBLE, MPI_SUM, predictor->domain->comm));
  DomainWaitEnd(predictor->domain);
  /* Early on, while differences shrink fast, the growing polynomial does better. */
  if (memory->age == EARLY_FIT && gram[n][n] < gram[n - 1][n - 1] / 4) return 0;

  LeastSquares(n, gram);
  memory->fitted = n;
  for (int k = 0; k < MAX_HISTORY; k++) memory->weight[k] = 0;
  for (int k = 0; k < n; k++) AddDifference(k, 1 + (isfinite(gram[n][k]) ? gram[n][k] : 0), memory->weight);
  return 0;
}

PetscErrorCode PredictorAccept(Predictor *predictor)
{
  PredictorMemory *memory = &predictor->memory;
  const int        slot = Slot(predictor), before = (int)memory->stored;
  double          *newest = predictor->history[slot];
  Vec              vector = predictor->vectors[slot];

  for (int k = slot; k > 0; k--) {
    predictor->history[k] = predictor->history[k - 1];
    predictor->vectors[k] = predictor->vectors[k - 1];
  }
  predictor->history[0] = newest;
  predictor->vectors[0] = vector;
  memory->stored        = PetscMin(before + 1, MAX_HISTORY);
  return ++memory->age == EARLY_FIT || slot == MAX_HISTORY ? Fit(predictor, before) : 0;
}
