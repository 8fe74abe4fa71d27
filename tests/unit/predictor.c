/* The first guess. Runs on any number of ranks. */
#include "parallel.h"

#include "base/text.h"
#include "solve/implicit/predictor.h"

/* Four waves, far too fast for a polynomial, and too many for the history of one stage of three. */
static double Waves(int stages, int64_t unknown, int step)
{
  const int64_t point = unknown / FIELDS / stages, stage = unknown / FIELDS % stages;
  const double  time = step * stages + (double)stage;
  double        sum  = 0;

  for (int m = 1; m <= 4; m++) sum += sin(0.37 * m * (double)point + (double)(unknown % FIELDS) - 0.65 * m * time);
  return sum;
}

static void CheckGuess(const Kernels *kernels, int stages)
{
  const int nx = Ranks() * (70 + Below(20)), unknowns = FIELDS * stages;
  Domain    domain;
  Predictor predictor;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, 1, nx}, unknowns, 1, NULL, &domain), 0);
  assert_int_equal(PredictorCreate(&domain, kernels, stages, HistoryDepth(stages), 0, &predictor), 0);
  for (int step = 0; step < 80; step++) {
    const ptrdiff_t split = Below((int)domain.count);
    double         *z     = PredictorUnknowns(&predictor);
    PredictorGuess(&predictor, split, domain.count);
    PredictorGuess(&predictor, 0, split);
    for (ptrdiff_t i = 0; i < unknowns * domain.count; i++) {
      const double exact = Waves(stages, unknowns * domain.first + i, step);
      if (step > predictor.depth) assert_near(z[i], exact, 1e-7);
      z[i] = exact;
    }
    assert_int_equal(PredictorAccept(&predictor), 0);
  }
  assert_int_equal(PredictorDestroy(&predictor) || DomainDestroy(&domain), 0);
}

TEST(the_fitted_guess_continues_a_few_waves)
{
  for (int unit = 0; unit < COUNT(units); unit++)
    for (int stages = 1; stages <= MAX_STAGES && KernelsFind(units[unit]); stages++)
      CheckGuess(KernelsFind(units[unit]), stages);
}

/* Guesses in two parts, and checks against the weighted sum of the waves themselves. */
static void CheckSum(const Predictor *predictor, int step)
{
  const Domain   *domain = predictor->domain;
  const ptrdiff_t split  = Below((int)domain->least);

  PredictorGuess(predictor, split, domain->count);
  PredictorGuess(predictor, 0, split);
  for (ptrdiff_t i = 0; i < FIELDS * domain->count && predictor->memory.fitted; i++) {
    double sum = 0;
    for (int k = 0; k < predictor->memory.fitted; k++)
      sum += predictor->memory.weight[k] * Waves(1, FIELDS * domain->first + i, step - 1 - k);
    assert_near(PredictorUnknowns(predictor)[i], sum, 1e-12);
  }
}

/* One of two predictors keeps losing its begun guesses, as a resumed run does. Both retreat once at each lag. */
static void CheckHeadStart(const Kernels *kernels)
{
  Domain    domain;
  Predictor both[2];
  int       retreats = 0;

  assert_int_equal(DomainCreate(PETSC_COMM_WORLD, (Grid){0, 1, Ranks() * 37 + 1}, FIELDS, 1, NULL, &domain), 0);
  for (int n = 0; n < 2; n++) assert_int_equal(PredictorCreate(&domain, kernels, 1, HistoryDepth(1), 0, &both[n]), 0);
  for (int step = 0; step < 300; step++) {
    const PredictorMemory *memory  = &both[0].memory;
    const bool             retreat = step > 80 && memory->fitted == MAX_HISTORY && memory->lag == retreats;
    if (!Below(4)) both[1].memory.lag = 0;
    for (int n = 0; n < 2; n++) {
      CheckSum(&both[n], step);
      if (!retreat) continue;
      PredictorRetreat(&both[n]);
      CheckSum(&both[n], step);
    }
    retreats += retreat;
    assert_memory_equal(PredictorUnknowns(&both[0]), PredictorUnknowns(&both[1]),
                        sizeof(double) * FIELDS * domain.count);
    for (int n = 0; n < 2; n++) {
      for (ptrdiff_t i = 0; i < FIELDS * domain.count; i++)
        PredictorUnknowns(&both[n])[i] = Waves(1, FIELDS * domain.first + i, step);
      assert_int_equal(PredictorAccept(&both[n]), 0);
    }
  }
  assert_int_equal(retreats, FORESIGHT + 1);
  assert_int_equal(PredictorDestroy(&both[0]) || PredictorDestroy(&both[1]) || DomainDestroy(&domain), 0);
}

TEST(a_head_start_changes_no_bit_of_the_guess)
{
  for (int unit = 0; unit < COUNT(units); unit++)
    if (KernelsFind(units[unit])) CheckHeadStart(KernelsFind(units[unit]));
}

int main(int argc, char **argv)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_fitted_guess_continues_a_few_waves),
                                     cmocka_unit_test(a_head_start_changes_no_bit_of_the_guess)};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  PetscCall(PetscFinalize());
  return failures;
}
