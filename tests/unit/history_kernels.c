/* The kernels that work on the implicit steps' history, against plain sums. */
#include "each_unit.h"

enum { POINTS = 104, SLOTS = MAX_HISTORY + FORESIGHT };
static double earlier_steps[SLOTS][POINTS * MAX_UNKNOWNS];

static void RandomHistory(double *history[SLOTS])
{
  for (int k = 0; k < SLOTS; k++) {
    history[k] = earlier_steps[k];
    Randomise(COUNT(earlier_steps[k]), earlier_steps[k]);
  }
}

static void CheckAdvance(const Kernels *kernels, int stages)
{
  double *history[SLOTS], next[POINTS * FIELDS];

  RandomHistory(history);
  const Step step = {.gauss = GaussCreate(2 * stages, 0.1), .old = history[1]};
  kernels->history->advance(&step, 0, POINTS, history[0], next);
  for (int i = 0; i < POINTS * FIELDS; i++) {
    double expected = step.old[i];
    for (int j = 0; j < stages; j++)
      expected += step.gauss.weight[j] * history[0][FIELDS * (stages * (i / FIELDS) + j) + i % FIELDS];
    assert_near(next[i], expected, 4e-15);
  }
}

TEST(the_next_state_is_the_old_one_plus_the_weighted_increments)
{
  OnEachUnit(MAX_STAGES, CheckAdvance);
}

static void CheckExtrapolation(const Kernels *kernels, int stages)
{
  const int depth = HistoryDepth(stages);
  double   *history[SLOTS], weight[MAX_SOURCES * MAX_STAGES], guess[POINTS * MAX_UNKNOWNS];

  RandomHistory(history);
  Randomise(COUNT(weight), weight);
  kernels->history->extrapolate(stages, depth, weight, history, 0, POINTS - 1, false, guess);
  for (int point = 0; point < POINTS - 1; point++)
    for (int unknown = 0; unknown < FIELDS * stages; unknown++) {
      double expected = 0;
      for (int source = 0; source < depth * stages; source++)
        expected += weight[source * stages + unknown / FIELDS] *
                    history[source / stages][FIELDS * (stages * point + source % stages) + unknown % FIELDS];
      assert_near(guess[FIELDS * stages * point + unknown], expected, 1e-14);
    }
}

static void CheckForesight(const Kernels *kernels, int unused)
{
  double *history[SLOTS], weight[MAX_HISTORY], expected[FORESIGHT + 1][POINTS * FIELDS] = {{0}};

  (void)unused;
  RandomHistory(history);
  Randomise(COUNT(weight), weight);
  for (int n = 0; n <= FORESIGHT; n++)
    for (int k = n; k < MAX_HISTORY; k++)
      for (int i = 0; i < POINTS * FIELDS; i++) expected[n][i] += weight[k] * history[k - n][i];
  kernels->history->foresee(weight, history, 0, POINTS - 1);
  for (int n = 0; n <= FORESIGHT; n++)
    for (int i = 0; i < (POINTS - 1) * FIELDS; i++) assert_near(history[MAX_HISTORY - 1 + n][i], expected[n][i], 1e-14);
}

TEST(a_guess_is_the_weighted_sum_of_the_history)
{
  OnEachUnit(MAX_STAGES, CheckExtrapolation);
  OnEachUnit(1, CheckForesight);
}

/* The backward difference of this order, from the step `newest` back. */
static double Difference(double *const history[], int newest, int order, int entry)
{
  if (!order) return history[newest][entry];
  return Difference(history, newest, order - 1, entry) - Difference(history, newest + 1, order - 1, entry);
}

static void CheckSurvey(const Kernels *kernels, int stages)
{
  const int levels = HistoryDepth(stages) + 1;
  double   *history[SLOTS], gram[GRAM_SIZE][GRAM_SIZE], plain[GRAM_SIZE][GRAM_SIZE] = {{0}}, column[GRAM_SIZE];

  RandomHistory(history);
  for (int i = 0; i < POINTS * FIELDS; i++)
    for (int a = 0; a < levels * stages; a++) {
      const int order = a / stages;
      const int entry = FIELDS * (stages * (i / FIELDS) + a % stages) + i % FIELDS;
      column[a]       = Difference(history, order < levels - 1, order, entry);
      for (int b = 0; b <= a; b++) plain[a][b] += column[a] * column[b];
    }
  kernels->history->survey(stages, levels, history, POINTS, gram);
  for (int a = 0; a < levels * stages; a++)
    for (int b = 0; b <= a; b++) assert_near(gram[a][b], plain[a][b], 1e-13 * plain[a][a]);
}

TEST(a_survey_has_the_inner_products_of_the_differences)
{
  OnEachUnit(MAX_STAGES, CheckSurvey);
}

int main(void)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_next_state_is_the_old_one_plus_the_weighted_increments),
                                     cmocka_unit_test(a_guess_is_the_weighted_sum_of_the_history),
                                     cmocka_unit_test(a_survey_has_the_inner_products_of_the_differences)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
