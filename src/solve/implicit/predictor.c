#include "solve/implicit/predictor.h"

/* Steps between fits. A fit costs a few steps' work and one reduction. */
enum { FIT_EVERY = 64 };

/* The step of a first, small fit, which spares rough data the high polynomials. */
enum { EARLY_FIT = 4 };

PetscErrorCode PredictorCreate(Domain *domain, const Kernels *kernels, int stages, int depth, ptrdiff_t margin,
                               Predictor *out)
{
  const ptrdiff_t unknowns = (ptrdiff_t)FIELDS * stages;
  const int       slots    = PredictorSlots(depth);

  *out = (Predictor){.domain = domain, .kernels = kernels, .stages = stages, .depth = depth};
  Try(Agree(domain->comm, ArraysCreate(slots, unknowns * domain->count, unknowns * margin, &out->arrays)));
  for (int k = 0; k < slots; k++) {
    out->history[k] = ArraysAt(&out->arrays, k);
    /* Claims the pages now, so that the first steps cost what later ones do. */
    memset(out->history[k], 0, unknowns * domain->count * sizeof(double));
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

static bool FitDue(const Predictor *predictor)
{
  return predictor->memory.age % FIT_EVERY == predictor->depth;
}

/* Whether this step begins the next ones' guesses. Their weights must be known. */
static bool Foresees(const Predictor *predictor)
{
  return predictor->memory.fitted == MAX_HISTORY && !predictor->memory.lag && !FitDue(predictor);
}

/* The slot of the history that takes this step's unknowns: the oldest step's, or a spare one after it. Guesses that are
 * already begun wait in the spare slots. A fit needs one step more than it has weights for, so it overwrites none. */
static int Slot(const Predictor *predictor)
{
  const int oldest = predictor->depth - 1;

  if (predictor->memory.lag) return oldest + predictor->memory.lag;
  return FitDue(predictor) ? oldest + 1 : oldest;
}

double *PredictorUnknowns(const Predictor *predictor)
{
  return predictor->history[Slot(predictor)];
}

Vec PredictorVector(const Predictor *predictor)
{
  return predictor->vectors[Slot(predictor)];
}

/* Adds `factor` times the k-th backward difference of stage j to the guess of stage i. */
static void AddDifference(int stages, int k, int j, int i, double factor, double weight[])
{
  for (int level = 0; level <= k; level++) {
    weight[(level * stages + j) * stages + i] += factor;
    factor *= -(double)(k - level) / (level + 1);
  }
}

/* Each stage's polynomial through the last n steps. */
static void Polynomial(int stages, int n, double weight[MAX_WEIGHTS])
{
  for (int k = 0; k < MAX_WEIGHTS; k++) weight[k] = 0;
  for (int k = 0; k < n; k++)
    for (int i = 0; i < stages; i++) AddDifference(stages, k, i, i, 1, weight);
}

void PredictorGuess(const Predictor *predictor, ptrdiff_t from, ptrdiff_t to)
{
  const PredictorMemory *memory = &predictor->memory;
  const int              steps  = (int)(memory->fitted ? memory->fitted : memory->stored);
  double                 polynomial[MAX_WEIGHTS];

  if (Foresees(predictor)) {
    predictor->kernels->history->foresee(memory->weight, predictor->history, from, to);
    return;
  }
  if (!memory->fitted) Polynomial(predictor->stages, steps, polynomial);
  predictor->kernels->history->extrapolate(predictor->stages, memory->lag ? memory->lag : steps,
                                           memory->fitted ? memory->weight : polynomial, predictor->history, from, to,
                                           memory->lag > 0, PredictorUnknowns(predictor));
}

/* Trouble for the solver means long steps or rough data, so until the next fit a straight line serves. */
void PredictorRetreat(Predictor *predictor)
{
  PredictorMemory *memory = &predictor->memory;

  memory->lag             = 0;
  memory->stored          = PetscMin(memory->stored, predictor->depth - 1);
  const bool still_usable = memory->fitted ? memory->fitted <= memory->stored : memory->stored <= 2;
  if (still_usable) return;
  memory->fitted = 2;
  Polynomial(predictor->stages, 2, memory->weight);
}

/* Solves the normal equations, whose right sides are the rows n ... rows - 1 of the lower triangle, in place into those
 * rows. The differences are nearly dependent, so a ridge bounds the weights. Only rounding takes a pivot below it. */
static void LeastSquares(int n, int rows, double gram[][GRAM_SIZE])
{
  double inverse[MAX_SOURCES] = {0};

  for (int k = 0; k < n; k++) { /* L D L^T */
    const double ridge = 1e-13 * gram[k][k];
    gram[k][k] += ridge;
    for (int i = k; i < rows; i++)
      for (int j = 0; j < k; j++) gram[i][k] -= gram[i][j] * gram[k][j] * inverse[j];
    inverse[k] = gram[k][k] > fmax(ridge / 2, 1e-200) ? 1 / gram[k][k] : 0;
  }
  for (int side = n; side < rows; side++)
    for (int k = n - 1; k >= 0; k--) {
      for (int i = k + 1; i < n; i++) gram[side][k] -= gram[i][k] * gram[side][i];
      gram[side][k] *= inverse[k];
    }
}

/* The n-th difference at the newest step is the error that the polynomial through the n before it made. Fitting that
 * error by those steps' own differences, rather than the step by the steps, keeps the equations well conditioned. */
static PetscErrorCode Fit(Predictor *predictor, int n)
{
  PredictorMemory *memory  = &predictor->memory;
  const int        stages  = predictor->stages;
  const int        sources = n * stages;
  double           gram[GRAM_SIZE][GRAM_SIZE];

  predictor->kernels->history->survey(stages, n + 1, predictor->history, predictor->domain->count, gram);
  PetscCall(DomainSum(predictor->domain, GRAM_SIZE * GRAM_SIZE, (double *)gram));
  /* Early on, while differences shrink fast, the growing polynomial does better. */
  if (memory->age == EARLY_FIT && gram[sources][sources] < gram[sources - stages][sources - stages] / 4) return 0;

  LeastSquares(sources, sources + stages, gram);
  memory->fitted = n;
  Polynomial(stages, n, memory->weight);
  for (int i = 0; i < stages; i++)
    for (int k = 0; k < sources; k++)
      if (isfinite(gram[sources + i][k]))
        AddDifference(stages, k / stages, k % stages, i, gram[sources + i][k], memory->weight);
  return 0;
}

PetscErrorCode PredictorAccept(Predictor *predictor)
{
  PredictorMemory *memory        = &predictor->memory;
  const int        slot          = Slot(predictor);
  const int        before        = (int)memory->stored;
  const bool       fit           = FitDue(predictor);
  const bool       next_is_begun = memory->lag ? memory->lag < FORESIGHT && !fit : Foresees(predictor);
  double          *newest        = predictor->history[slot];
  Vec              vector        = predictor->vectors[slot];

  for (int k = slot; k > 0; k--) {
    predictor->history[k] = predictor->history[k - 1];
    predictor->vectors[k] = predictor->vectors[k - 1];
  }
  predictor->history[0] = newest;
  predictor->vectors[0] = vector;
  memory->stored        = PetscMin(before + 1, predictor->depth);
  memory->lag           = next_is_begun ? memory->lag + 1 : 0;
  memory->age++;
  return memory->age == EARLY_FIT || fit ? Fit(predictor, before) : 0;
}
