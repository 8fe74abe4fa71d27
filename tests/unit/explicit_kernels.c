/* The explicit scheme's kernels against the plain forms in src/model. */
#include "each_unit.h"

#include "model/losses.h"

#include <string.h>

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

int main(void)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(an_explicit_stage_has_the_rates_of_the_system),
                                     cmocka_unit_test(a_combination_is_the_state_plus_its_weighted_slopes),
                                     cmocka_unit_test(completing_u_and_differentiating_apply_their_stencils),
                                     cmocka_unit_test(products_are_over_the_wanted_points)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
