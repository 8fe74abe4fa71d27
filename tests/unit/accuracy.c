/* The verdict on a run and the course of a search, on errors that follow a known law. */
#include "accuracy/search/course.h"
#include "unit.h"

static const Resolution SECOND_ORDER = {
    .ratio = 2, .low_gain = 4, .high_gain = 4, .h = 0.1, .steps = 100, .has_d2 = true};
static const Resolution HIGH_ORDER = {
    .ratio = 1.5, .low_gain = 25.62890625, .high_gain = 129.746337890625, .h = 0.1, .steps = 100, .has_d2 = true};

/* Adds an error that grows by `gain` from each grid to the next. */
static void AddError(double error, double gain, Evidence *evidence)
{
  FieldEvidence *seen = &evidence->of[U];

  seen->d1 += error * (gain - 1);
  seen->d1_with_d2 = seen->d1;
  seen->d2 += error * gain * (gain - 1);
}

/* Of waves of height 1, without rho. */
static Evidence Converging(double error, double gain)
{
  Evidence evidence = {.of = {{.amplitude = 1, .size = 1}, {.amplitude = 0.25}}};

  AddError(error, gain, &evidence);
  return evidence;
}

static void AssertUnknown(Evidence evidence, Resolution resolution, Cause cause)
{
  const Verdict verdict = VerdictOn(&evidence, resolution);

  for (int f = 0; f < FIELDS; f++) {
    assert_true(isnan(verdict.error[f]));
    assert_true(isnan(verdict.bound[f]));
  }
  assert_int_equal(verdict.cause, cause);
}

TEST(an_error_of_one_order_is_found_exactly)
{
  for (int k = 0; k < 100; k++) {
    const double   error    = pow(10, Uniform(-10, -2));
    const double   order    = Uniform(1.01, 2);
    const Evidence evidence = Converging(error, pow(2, order));
    const Verdict  verdict  = VerdictOn(&evidence, SECOND_ORDER);
    assert_near(verdict.error[U] / error, 1, 1e-12);
    assert_near(verdict.order, order, 1e-12);
    assert_true(verdict.error[RHO] == 0);
  }
}

TEST(no_gain_above_the_order_is_believed)
{
  const Evidence evidence = Converging(1e-6, 100);

  assert_near(VerdictOn(&evidence, SECOND_ORDER).error[U], 99e-6 / 3, 1e-18);
}

TEST(the_bound_holds_for_any_mixture_of_orders_and_is_sharp_at_the_first)
{
  for (int k = 0; k < 1000; k++) {
    Evidence evidence = Converging(0, 1);
    double   total    = 0;
    for (int part = 0; part < 3; part++) {
      const double error = pow(10, Uniform(-10, -6));
      AddError(error, pow(HIGH_ORDER.ratio, Uniform(1, 12)), &evidence);
      total += error;
    }
    assert_true(VerdictOn(&evidence, HIGH_ORDER).bound[U] >= total);
  }
  const Evidence first_order = Converging(1e-4, HIGH_ORDER.ratio);
  assert_near(VerdictOn(&first_order, HIGH_ORDER).bound[U], 1e-4, 1e-12);
}

TEST(large_differences_claim_nothing_unless_they_converge)
{
  AssertUnknown(Converging(0.04, 1.5), SECOND_ORDER, CAUSE_NO_CONVERGENCE);
  AssertUnknown(Converging(0.3, 4), SECOND_ORDER, CAUSE_NO_CONVERGENCE);
  Evidence jumped = Converging(0.04, 1.5);
  jumped.jump     = 7.3;
  AssertUnknown(jumped, SECOND_ORDER, CAUSE_FORCING_IN_T);
}

TEST(without_the_second_twin_a_large_difference_is_not_divided_by_the_order)
{
  Resolution alone = HIGH_ORDER;

  alone.has_d2 = false;
  AssertUnknown(Converging(0.01, HIGH_ORDER.low_gain), alone, CAUSE_NO_CONVERGENCE);
}

TEST(what_the_grids_share_adds_to_the_bound)
{
  Evidence evidence = Converging(1e-8, 4);

  evidence.of[U].ripple       = 1e-2;
  evidence.of[U].twins_ripple = 1e-2;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_ROUGH);
  evidence.of[U].twins_ripple           = 1;
  evidence.of[U].forcing_between_stages = 1e-4;
  assert_near(VerdictOn(&evidence, SECOND_ORDER).error[U], 1e-4, 0);
  assert_near(VerdictOn(&evidence, SECOND_ORDER).bound[U], 3e-4 + 3e-8, 1e-12);
  evidence.of[U].data_between_points = 0.1;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_INITIAL_DATA);
}

TEST(still_water_takes_its_scale_from_the_forcing_to_come)
{
  Evidence   evidence = Converging(1e-9, 4);
  Resolution waiting  = SECOND_ORDER;

  evidence.of[U].amplitude = 1e-9;
  evidence.of[U].size      = 1e-9;
  waiting.impulse          = 1e-3;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_NO_CONVERGENCE);
  assert_near(VerdictOn(&evidence, waiting).share, 1e-6, 1e-18);
}

TEST(the_height_changes_no_verdict)
{
  for (int k = 0; k < 1000; k++) {
    const double height       = ldexp(1, Below(20) - 10);
    const double error        = pow(10, Uniform(-16, 0));
    const double gain         = Uniform(1, 40);
    const double ripple       = pow(10, Uniform(-9, 0));
    Evidence     one          = Converging(error, gain);
    Evidence     scaled       = Converging(height * error, gain);
    one.of[U].ripple          = ripple;
    one.of[U].twins_ripple    = ripple * Uniform(1, 4);
    scaled.of[U].ripple       = height * ripple;
    scaled.of[U].twins_ripple = height * one.of[U].twins_ripple;
    scaled.of[U].amplitude    = height;
    scaled.of[U].size         = height;
    assert_int_equal(VerdictOn(&one, HIGH_ORDER).cause, VerdictOn(&scaled, HIGH_ORDER).cause);
    assert_near(VerdictOn(&one, HIGH_ORDER).share, VerdictOn(&scaled, HIGH_ORDER).share, 0);
  }
}

/* ---- Searches for 1e-6 up to t = 100, whose bound is scale t^power / nx^order ---- */

typedef struct {
  double scale, power, order;
  double floor; /* that no grid lowers */
} Law;

typedef struct {
  double nx, bound;
  double work; /* of all attempts, where one that reaches the end takes nx^2 */
  Limit  limit;
} Outcome;

/* Runs until it has missed, or to the end. */
static Verdict RunAttempt(Law law, const History *history, Attempt *attempt)
{
  Verdict verdict = {.order = law.order, .cause = CAUSE_COARSENESS, .bound_cause = CAUSE_COARSENESS};

  for (int time = 1; time <= 100; time++) {
    verdict.bound_size = law.floor + law.scale * pow(time, law.power) / pow(attempt->nx, law.order);
    attempt->time      = time;
    attempt->is_final  = time == 100;
    CourseFollow(&verdict, history, attempt);
    if (CourseHasMissed(&verdict, attempt)) break;
  }
  return verdict;
}

static Outcome Search(Law law, double max_nx)
{
  History history = {0};
  Outcome outcome = {.nx = 1};

  for (;;) {
    Attempt       attempt = {.target = 1e-6, .t_end = 100, .nx = outcome.nx, .order = 8, .room = max_nx / outcome.nx};
    const Verdict verdict = RunAttempt(law, &history, &attempt);
    outcome.bound         = verdict.bound_size;
    outcome.work += outcome.nx * outcome.nx * attempt.time / attempt.t_end;
    if (!CourseHasMissed(&verdict, &attempt)) return outcome;
    history       = CourseNext(&verdict, &attempt, &history);
    outcome.limit = CourseLimit(&verdict, &attempt, &history);
    if (outcome.limit != LIMIT_NONE) return outcome;
    outcome.nx = fmin(outcome.nx * history.factor, max_nx);
  }
}

TEST(a_search_ends_near_the_least_grid_and_wastes_little)
{
  for (int k = 0; k < 300; k++) {
    const Law     law     = {.scale = pow(10, Uniform(-5, 2)), .power = Below(3), .order = 8};
    const double  least   = pow(law.scale * pow(100, law.power) / 1e-6, 1 / law.order);
    const Outcome outcome = Search(law, 1e9);
    assert_true(outcome.bound <= 1e-6);
    assert_true(outcome.nx < 1.2 * least);
    assert_true(outcome.work < 1.5 * outcome.nx * outcome.nx);
  }
}

TEST(first_order_is_progress)
{
  const Outcome outcome = Search((Law){.scale = 1e-4, .power = 1, .order = 1}, 1e9);

  assert_int_equal(outcome.limit, LIMIT_NONE);
  assert_true(outcome.bound <= 1e-6);
}

TEST(a_search_gives_up_only_at_a_limit)
{
  const Outcome cramped = Search((Law){.scale = 1, .power = 2, .order = 8}, 5);
  const Outcome stuck   = Search((Law){.scale = 1e-9, .order = 8, .floor = 1e-5}, 1e9);
  const Verdict rounded = {.bound_cause = CAUSE_ROUNDING};

  assert_int_equal(cramped.limit, LIMIT_ROOM);
  assert_near(cramped.nx, 5, 1e-12);
  assert_int_equal(stuck.limit, LIMIT_NO_GAIN);
  assert_true(stuck.nx < 20);
  assert_int_equal(CourseLimit(&rounded, &(Attempt){.room = 10}, &(History){0}), LIMIT_FLOOR);
}

TEST(a_refinement_reaches_its_gain_and_coarsens_nothing)
{
  for (int k = 0; k < 1000; k++) {
    const double     gain    = Uniform(1.5, 100);
    const double     in_time = 1 / (1 + pow(10, Uniform(-6, 6)));
    const Refinement by      = CourseShareOut(gain, in_time, 8, 6);
    const double     left    = in_time / pow(by.steps, 6) + (1 - in_time) / pow(by.points, 8);
    assert_true(left * gain < 1 + 1e-12);
    assert_true(in_time < 1e-3 ? by.steps == 1 : by.steps >= 1);
    assert_true(in_time > 1 - 1e-3 ? by.points == 1 : by.points >= 1);
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(an_error_of_one_order_is_found_exactly),
      cmocka_unit_test(no_gain_above_the_order_is_believed),
      cmocka_unit_test(the_bound_holds_for_any_mixture_of_orders_and_is_sharp_at_the_first),
      cmocka_unit_test(large_differences_claim_nothing_unless_they_converge),
      cmocka_unit_test(without_the_second_twin_a_large_difference_is_not_divided_by_the_order),
      cmocka_unit_test(what_the_grids_share_adds_to_the_bound),
      cmocka_unit_test(still_water_takes_its_scale_from_the_forcing_to_come),
      cmocka_unit_test(the_height_changes_no_verdict),
      cmocka_unit_test(a_search_ends_near_the_least_grid_and_wastes_little),
      cmocka_unit_test(first_order_is_progress),
      cmocka_unit_test(a_search_gives_up_only_at_a_limit),
      cmocka_unit_test(a_refinement_reaches_its_gain_and_coarsens_nothing)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
