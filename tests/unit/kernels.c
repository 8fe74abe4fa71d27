/* Each vector unit's kernels against the plain forms in src/model. solve.c has those that need ranks. */
#include "unit.h"

#include "base/text.h"
#include "model/losses.h"
#include "solve/kernels/kernels.h"
#include "solve/lanes/lanes.h"

#include <string.h>

/* Past one chunk of the kernels, and not a whole group. */
enum { ROWS = 139 };

/* Ghost rows, and the rows past them that a kernel may touch. */
enum { PAD = 2 * MAX_RADIUS + 2 * ROW_GROUP, HEIGHT = ROWS + 2 * PAD };

typedef struct {
  _Alignas(64) double entries[HEIGHT * LANES];
} Sheet;

static double *Rows(Sheet *sheet)
{
  return sheet->entries + (ptrdiff_t)PAD * LANES;
}

static void Randomise(int count, double values[])
{
  for (int i = 0; i < count; i++) values[i] = Uniform(-1, 1);
}

static Model RandomModel(int radius)
{
  const Coefficients coefficients = RandomCoefficients(Below(2));

  return ModelCreate(coefficients, Uniform(0.2, 1), 2 * radius);
}

/* Runs a check on each unit that this processor has, for each of the sizes 1 ... most. */
static void OnEachUnit(int most, void (*check)(const Kernels *kernels, int size))
{
  static const char *const units[] = {"plain", "avx2", "avx512"};

  for (int unit = 0; unit < COUNT(units); unit++)
    for (int size = 1; size <= most; size++)
      if (KernelsFind(units[unit])) check(KernelsFind(units[unit]), size);
}

/* The stencil's part of G m. */
static double LocalPart(const Inverse *inverse, const double *m)
{
  double sum = inverse->local[0] * *m;

  for (ptrdiff_t k = 1; k < MAX_RADIUS; k++) sum += inverse->local[k] * (m[LANES * k] + m[-LANES * k]);
  return sum;
}

static void PlainRates(const Model *model, const Inverse *inverse, const double *m, const double *mode,
                       const double *rho, double rates[FIELDS])
{
  double u[2 * MAX_RADIUS + 1], u_xx[2 * MAX_RADIUS + 1], height[2 * MAX_RADIUS + 1];

  for (ptrdiff_t k = -MAX_RADIUS; k <= MAX_RADIUS; k++) {
    u[MAX_RADIUS + k]      = mode[LANES * k] + LocalPart(inverse, m + LANES * k);
    u_xx[MAX_RADIUS + k]   = u[MAX_RADIUS + k] - m[LANES * k];
    height[MAX_RADIUS + k] = rho ? rho[LANES * k] : 0;
  }
  SystemRates(model, u + MAX_RADIUS, u_xx + MAX_RADIUS, height + MAX_RADIUS, rates);
}

/* given - K f, and its part in the power. */
static double PlainSource(const Model *model, const StageSources *sources, int field, const double *f, double partner,
                          int i, Power *power)
{
  double source = sources->given[field] ? sources->given[field][i] : 0;

  LossAdd(&model->loss[field], -1, LANES, 1, f, &source);
  if (sources->wanted[i] == 0) return source;
  power->energy[field] += partner * source;
  if (field == RHO) power->mass += source;
  return source;
}

static StageSources RandomSources(Power *power)
{
  static Sheet given[FIELDS], wanted;

  for (int f = 0; f < FIELDS; f++) Randomise(COUNT(given[f].entries), given[f].entries);
  for (int i = 0; i < ROWS * LANES; i++) memset(Rows(&wanted) + i, Below(2) ? 0xFF : 0, sizeof(double));
  StageSources sources = {.wanted = Rows(&wanted), .mean_rho = 0.4, .power = power};
  for (int f = 0; f < FIELDS; f++) sources.given[f] = Below(2) ? Rows(&given[f]) : NULL;
  return sources;
}

static void CheckStageOfFields(const Kernels *kernels, int radius, int fields, bool open, bool is_second)
{
  static Sheet       in[FIELDS], begun[FIELDS], previous[FIELDS], next[FIELDS], slope[FIELDS], mode;
  Model              model   = RandomModel(radius);
  Power              tuned   = {0};
  Power              plain   = {0};
  const StageSources sources = RandomSources(&tuned);
  const Inverse      inverse = InverseCreate(&model);
  ExplicitStage      stage   = {.mode = Rows(&mode), .weight = {0.3, 0.2}, .previous_weight = {-0.7, 0.6}};

  if (open) {
    ModelAddLosses(&model, (Dissipation){0.3 * Below(2), 0.02 * Below(2), 0.5 * Below(2)});
    stage.sources = &sources;
  }
  Randomise(COUNT(mode.entries), mode.entries);
  for (int f = 0; f < fields; f++) {
    Randomise(COUNT(in[f].entries), in[f].entries);
    Randomise(COUNT(begun[f].entries), begun[f].entries);
    Randomise(COUNT(previous[f].entries), previous[f].entries);
    slope[f]          = begun[f];
    stage.begun[f]    = Rows(&slope[f]);
    stage.previous[f] = is_second ? Rows(&previous[f]) : NULL;
    stage.in[f]       = Rows(&in[f]);
    stage.next[f]     = Rows(&next[f]);
    stage.slope[f]    = Rows(&slope[f]);
  }
  kernels->stage->take(&model, &inverse, ROWS, &stage);
  for (int i = 0; i < ROWS * LANES; i++) {
    double rates[FIELDS];
    PlainRates(&model, &inverse, stage.in[U] + i, stage.mode + i, fields > 1 ? stage.in[RHO] + i : NULL, rates);
    for (int f = 0; f < fields; f++) {
      const double *value   = stage.in[f] + i;
      const double  partner = f == U ? stage.mode[i] + LocalPart(&inverse, value) : *value - sources.mean_rho;
      if (open) rates[f] += PlainSource(&model, &sources, f, value, partner, i, &plain);
      const double expected    = rates[f] / SlopeUnit(&model, f);
      const double of_previous = is_second ? stage.previous_weight[f] * Rows(&previous[f])[i] : 0;
      assert_near(stage.slope[f][i], expected, 1e-13);
      assert_near(stage.next[f][i], Rows(&begun[f])[i] + of_previous + stage.weight[f] * expected, 1e-13);
    }
  }
  for (int f = 0; f < FIELDS; f++) assert_near(tuned.energy[f], plain.energy[f], 1e-11);
  assert_near(tuned.mass, plain.mass, 1e-11);
}

static void CheckStage(const Kernels *kernels, int radius)
{
  for (int trial = 0; trial < 24; trial++) {
    const int  fields    = 1 + trial % FIELDS;
    const bool open      = radius > 1 && trial >= 4;
    const bool is_second = trial / FIELDS % PAIRED;
    CheckStageOfFields(kernels, radius, fields, open, is_second);
  }
}

TEST(an_explicit_stage_has_the_rates_of_the_system)
{
  OnEachUnit(MAX_RADIUS, CheckStage);
}

static void CheckCombination(const Kernels *kernels, int size)
{
  static Sheet old, slope[EXPLICIT_STAGES], sum[PAIRED];
  Combination  combination = {.old = Rows(&old), .terms = size - 1, .sum = {Rows(&sum[0]), Rows(&sum[1])}};

  Randomise(COUNT(old.entries), old.entries);
  for (int t = 0; t < combination.terms; t++) {
    Randomise(PAIRED, combination.weight[t]);
    Randomise(COUNT(slope[t].entries), slope[t].entries);
    combination.slope[t] = Rows(&slope[t]);
  }
  if (combination.terms) { /* the first sum takes the place of a slope */
    sum[0]               = slope[0];
    combination.slope[0] = Rows(&sum[0]);
  }
  kernels->explicit_step->combine(&combination, ROWS);
  for (int n = 0; n < PAIRED; n++)
    for (int i = 0; i < ROWS * LANES; i++) {
      double expected = combination.old[i];
      for (int t = 0; t < combination.terms; t++) expected += combination.weight[t][n] * Rows(&slope[t])[i];
      assert_near(combination.sum[n][i], expected, 1e-14);
    }
}

TEST(a_combination_is_the_state_plus_its_weighted_slopes)
{
  OnEachUnit(EXPLICIT_STAGES, CheckCombination);
}

static void CheckComplete(const Kernels *kernels, int radius)
{
  static Sheet  m, u, mode;
  const Model   model   = RandomModel(radius);
  const Inverse inverse = InverseCreate(&model);

  Randomise(COUNT(m.entries), m.entries);
  Randomise(COUNT(u.entries), u.entries);
  mode = u;
  kernels->explicit_step->complete(&model, &inverse, ROWS, Rows(&m), Rows(&u));
  for (int i = 0; i < ROWS * LANES; i++)
    assert_near(Rows(&u)[i], Rows(&mode)[i] + LocalPart(&inverse, Rows(&m) + i), 1e-15);
  kernels->explicit_step->differentiate(&model, ROWS, Rows(&m), Rows(&u));
  for (int i = 0; i < ROWS * LANES; i++) assert_near(Rows(&u)[i], D1(&model, radius, Rows(&m) + i, LANES), 1e-14);
}

TEST(completing_u_and_differentiating_apply_their_stencils)
{
  OnEachUnit(MAX_RADIUS, CheckComplete);
}

static void CheckProducts(const Kernels *kernels, int spans)
{
  static Sheet p, q;
  RowSpan      span[MAX_SPANS];
  Products     tuned = {.range = {INFINITY, -INFINITY}};
  Products     plain = tuned;

  Randomise(COUNT(p.entries), p.entries);
  Randomise(COUNT(q.entries), q.entries);
  for (int s = 0; s < spans; s++) {
    span[s] = (RowSpan){.from = ROWS * s / spans, .to = ROWS * (s + 1) / spans};
    for (int lane = 0; lane < LANES; lane++) span[s].wanted[lane] = lane == s || Below(2);
    for (ptrdiff_t i = LANES * span[s].from; i < LANES * span[s].to; i++) {
      if (!span[s].wanted[i % LANES]) continue;
      SumAdd(&plain.q, Rows(&q)[i] + 0.4);
      SumAdd(&plain.pq, (Rows(&p)[i] - 0.2) * (Rows(&q)[i] + 0.4));
      plain.range[0] = fmin(plain.range[0], Rows(&p)[i]);
      plain.range[1] = fmax(plain.range[1], Rows(&p)[i]);
    }
  }
  kernels->explicit_step->multiply(spans, span, Rows(&p), 0.2, Rows(&q), -0.4, &tuned);
  assert_near(SumValue(tuned.q), SumValue(plain.q), 1e-12);
  assert_near(SumValue(tuned.pq), SumValue(plain.pq), 1e-12);
  assert_memory_equal(tuned.range, plain.range, sizeof plain.range);
}

TEST(products_are_over_the_wanted_points)
{
  OnEachUnit(MAX_SPANS, CheckProducts);
}

static void CheckMeasures(const Kernels *kernels, int radius)
{
  enum { POINTS = 2 * MEASURE_CHUNK + 3, FIRST = 1000, ALL = POINTS + 2 * MAX_RADIUS };
  static double pairs[ALL][FIELDS], fields[FIELDS][ALL], terms[SUMS][MEASURE_CHUNK], peaks[PEAKS][MEASURE_CHUNK];
  const Model   model = RandomModel(radius);
  Measures      tuned = MeasuresEmpty();
  Measures      plain = MeasuresEmpty();

  for (int i = 0; i < ALL; i++)
    for (int f = 0; f < FIELDS; f++) {
      fields[f][i] = Uniform(-1, 1);
      pairs[i][f]  = fields[f][i];
    }
  for (int i = 0; i < POINTS; i++) {
    MeasurePoints(&model, radius, 1, &fields[U][MAX_RADIUS + i], &fields[RHO][MAX_RADIUS + i], terms, peaks);
    for (int k = 0; k < SUMS; k++) SumAdd(&plain.sum[k], terms[k][0]);
    for (int k = 0; k < PEAKS; k++)
      if (peaks[k][0] > plain.peak[k].value) plain.peak[k] = (Peak){peaks[k][0], FIRST + i};
  }
  kernels->state->measure(&model, FIRST, POINTS, (const double *)pairs + (ptrdiff_t)FIELDS * MAX_RADIUS, &tuned);
  for (int k = 0; k < SUMS; k++) assert_near(SumValue(tuned.sum[k]), SumValue(plain.sum[k]), 1e-11);
  for (int k = 0; k < PEAKS; k++) {
    assert_near(tuned.peak[k].value, plain.peak[k].value, 1e-14);
    assert_near(tuned.peak[k].point, plain.peak[k].point, 0);
  }
}

TEST(measures_are_the_sums_and_extremes_of_each_point)
{
  OnEachUnit(MAX_RADIUS, CheckMeasures);
}

static void CheckTransposing(const Kernels *kernels, int stages)
{
  static Sheet  lanes[FIELDS][MAX_STAGES], old[FIELDS];
  static double pairs[LANES][ROWS * MAX_UNKNOWNS], back[LANES][ROWS * MAX_UNKNOWNS];
  const double *source[LANES];
  double       *target[LANES], *fields[FIELDS][MAX_STAGES];

  for (int f = 0; f < FIELDS; f++) {
    Randomise(COUNT(old[f].entries), old[f].entries);
    for (int j = 0; j < stages; j++) fields[f][j] = Rows(&lanes[f][j]);
  }
  for (int lane = 0; lane < LANES; lane++) {
    Randomise(COUNT(pairs[lane]), pairs[lane]);
    source[lane] = pairs[lane];
    target[lane] = back[lane];
  }
  const LaneFields base = {.u = Rows(&old[U]), .rho = Rows(&old[RHO])};
  kernels->transpose->gather(stages, source, 0, ROWS, &base, fields[U], fields[RHO]);
  kernels->transpose->scatter(stages, target, 0, ROWS, &base, fields[U], fields[RHO]);
  for (int i = 0; i < ROWS * LANES; i++)
    for (int j = 0; j < stages; j++)
      for (int f = 0; f < FIELDS; f++) {
        const int entry = FIELDS * (stages * (i / LANES) + j) + f;
        assert_near(fields[f][j][i], pairs[i % LANES][entry] + Rows(&old[f])[i], 0);
        assert_near(back[i % LANES][entry], pairs[i % LANES][entry], 1e-15);
      }
}

TEST(lanes_hold_the_points_of_the_grid)
{
  OnEachUnit(MAX_STAGES, CheckTransposing);
}

/* Each entry holds the number of its point. */
static void CheckWrapping(const Kernels *kernels, int ghosts)
{
  static Sheet sheet;
  double      *array = Rows(&sheet);

  for (int points = LANES * ghosts; points < LANES * (ghosts + 3); points++) {
    const Lanes lanes = LanesCut(points);
    Randomise(COUNT(sheet.entries), sheet.entries);
    for (int point = 0; point < points; point++) array[LanesIndex(lanes, point)] = point;
    kernels->transpose->wrap(lanes.rows, lanes.longer, ghosts, array);
    for (int lane = 0; lane < LANES; lane++) {
      const ptrdiff_t start = LanesStart(lanes, lane);
      for (ptrdiff_t point = start - ghosts; point < LanesStart(lanes, lane + 1) + ghosts; point++)
        assert_near(array[LANES * (point - start) + lane], (double)((point + points) % points), 0);
    }
  }
}

TEST(ghost_rows_hold_the_points_round_the_ring)
{
  OnEachUnit(2 * MAX_RADIUS, CheckWrapping);
}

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
  const struct CMUnitTest tests[] = {cmocka_unit_test(an_explicit_stage_has_the_rates_of_the_system),
                                     cmocka_unit_test(a_combination_is_the_state_plus_its_weighted_slopes),
                                     cmocka_unit_test(completing_u_and_differentiating_apply_their_stencils),
                                     cmocka_unit_test(products_are_over_the_wanted_points),
                                     cmocka_unit_test(measures_are_the_sums_and_extremes_of_each_point),
                                     cmocka_unit_test(lanes_hold_the_points_of_the_grid),
                                     cmocka_unit_test(ghost_rows_hold_the_points_round_the_ring),
                                     cmocka_unit_test(the_next_state_is_the_old_one_plus_the_weighted_increments),
                                     cmocka_unit_test(a_guess_is_the_weighted_sum_of_the_history),
                                     cmocka_unit_test(a_survey_has_the_inner_products_of_the_differences)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
