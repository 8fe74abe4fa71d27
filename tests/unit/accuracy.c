/* The rules of src/accuracy, on errors that follow a known law. */
#include "accuracy/search/course.h"
#include "unit.h"

static const Resolution SECOND_ORDER = {
    .ratio = 2, .gain_x = 4, .gain_t = 4, .gain_tol = 4, .h = 0.1, .steps = 100, .has_d2 = true};
static const Resolution HIGH_ORDER = {.ratio    = 1.5,
                                      .gain_x   = 129.746337890625,
                                      .gain_t   = 25.62890625,
                                      .gain_tol = 25.62890625,
                                      .h        = 0.1,
                                      .steps    = 100,
                                      .has_d2   = true};

/* Of waves of height 1 on dry land, whose error grows by `gain` from each grid to the next. */
static Evidence Converging(double error, double gain)
{
  const double d1 = error * (gain - 1);

  return (Evidence){
      .of = {{.d1 = d1, .d1_with_d2 = d1, .d2 = gain * d1, .amplitude = 1, .size = 1}, {.amplitude = 0.25}}};
}

static void AssertUnknown(Evidence evidence, Resolution resolution, Cause cause)
{
  const Verdict verdict = VerdictOn(&evidence, resolution);

  assert_true(isnan(verdict.error[U]) && isnan(verdict.error[RHO]));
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

  /* A gain of 4 explains only 4 d1 of d2 = 100 d1. The rest is 4 * 3 times an error that cancels in the first twin. */
  assert_near(VerdictOn(&evidence, SECOND_ORDER).error[U], 99e-6 / 3 + 96 * 99e-6 / 12, 1e-18);
}

TEST(no_gain_above_that_of_the_ripples_is_believed)
{
  Evidence evidence = Converging(1e-6, 20);

  evidence.of[U].ripple       = 1e-4;
  evidence.of[U].twins_ripple = 4e-4;
  assert_near(VerdictOn(&evidence, HIGH_ORDER).error[U], 19e-6 / 3, 1e-12);
}

TEST(any_mixture_of_two_orders_is_within_the_safety_factor)
{
  for (int k = 0; k < 1000; k++) {
    const double in_x     = pow(10, Uniform(-9, -6));
    const double in_t     = pow(10, Uniform(-9, -6));
    Evidence     evidence = Converging(in_x, HIGH_ORDER.gain_x);
    evidence.of[U].d1 += Converging(in_t, HIGH_ORDER.gain_t).of[U].d1;
    evidence.of[U].d1_with_d2 = evidence.of[U].d1;
    evidence.of[U].d2 += Converging(in_t, HIGH_ORDER.gain_t).of[U].d2;
    const double ratio = VerdictOn(&evidence, HIGH_ORDER).error[U] / (in_x + in_t);
    assert_true(ratio > 1 / SAFETY && ratio < 1.001);
  }
}

TEST(nothing_is_claimed_without_convergence)
{
  AssertUnknown(Converging(1e-4, 1.5), SECOND_ORDER, CAUSE_NO_CONVERGENCE);
  AssertUnknown(Converging(0.3, 4), SECOND_ORDER, CAUSE_NO_CONVERGENCE);
  Evidence jumped = Converging(1e-4, 1.5);
  jumped.jump     = 7.3;
  AssertUnknown(jumped, SECOND_ORDER, CAUSE_FORCING_IN_T);
}

TEST(what_the_grids_share_is_counted)
{
  Evidence evidence = Converging(1e-8, 4);

  evidence.drift = 1e-3;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_DRIFT);
  evidence.drift        = 0;
  evidence.of[U].ripple = evidence.of[U].twins_ripple = 1e-2;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_ROUGH);
  evidence.of[U].twins_ripple           = 1;
  evidence.of[U].forcing_between_stages = 1e-4;
  assert_near(VerdictOn(&evidence, SECOND_ORDER).error[U], 1e-4, 0);
  evidence.of[U].data_between_points = 0.1;
  AssertUnknown(evidence, SECOND_ORDER, CAUSE_INITIAL_DATA);
}

TEST(a_loose_tol_is_not_divided_by_the_order)
{
  const Evidence evidence = Converging(1e-7, HIGH_ORDER.gain_t);
  Resolution     loose    = HIGH_ORDER;

  loose.step_error  = 1e-4;
  loose.solve_error = 1e-6; /* as with characteristics, one of whose steps can cause all of d1 */
  assert_int_equal(VerdictOn(&evidence, loose).cause, CAUSE_TOL);
  assert_true(VerdictOn(&evidence, loose).error[U] > evidence.of[U].d1 / 3);
}

TEST(still_water_takes_its_scale_from_the_forcing_to_come)
{
  Evidence   evidence = Converging(1e-9, 4);
  Resolution waiting  = SECOND_ORDER;

  evidence.of[U].amplitude = evidence.of[U].size = 1e-9;
  waiting.impulse                                = 1e-3;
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
    scaled.of[U].amplitude = scaled.of[U].size = height;
    assert_int_equal(VerdictOn(&one, HIGH_ORDER).cause, VerdictOn(&scaled, HIGH_ORDER).cause);
    assert_near(VerdictOn(&one, HIGH_ORDER).share, VerdictOn(&scaled, HIGH_ORDER).share, 0);
  }
}

static Verdict About(double error, Cause cause)
{
  return (Verdict){{error, 0}, error, error, 8, cause};
}

static const Attempt AT_THE_END = {.target = 1e-6, .t_end = 100, .time = 100, .order = 8, .room = 50, .speed = 1};

TEST(a_search_passes_only_with_its_margin_and_refines_by_the_order)
{
  History history = {0};

  assert_int_equal(CourseOf(About(3.3e-7, CAUSE_STEPS), AT_THE_END, &history), GO_ON);
  assert_int_equal(CourseOf(About(3.4e-7, CAUSE_STEPS), AT_THE_END, &history), REFINE);
  history = (History){0};
  assert_int_equal(CourseOf(About(1e-5, CAUSE_STEPS), AT_THE_END, &history), REFINE);
  assert_true(1e-5 / pow(history.factor, 8) < 1e-6 / SAFETY && history.factor < 1.7);
  assert_int_equal(CourseOf((Verdict){{NAN, NAN}, 1e-9, 1e-9, 0, CAUSE_NO_CONVERGENCE}, AT_THE_END, &(History){0}),
                   REFINE);
}

TEST(an_attempt_that_has_fallen_short_goes_on_only_while_its_error_grows)
{
  Attempt attempt = {
      .target = 1e-6, .t_end = 1e5, .time = 300, .until = 100, .risen = 200, .order = 8, .room = 50, .speed = 1};
  History history = {0};

  assert_int_equal(CourseOf(About(1e-6, CAUSE_STEPS), attempt, &history), GO_ON);
  attempt.time = 400;
  assert_int_equal(CourseOf(About(1e-6, CAUSE_STEPS), attempt, &history), REFINE);
  /* The next fails as early, but a level error is no sign of chaos. */
  assert_int_equal(CourseOf(About(4e-7, CAUSE_STEPS), attempt, &history), REFINE);
}

TEST(a_search_gives_up_for_the_right_reason)
{
  Attempt cramped  = AT_THE_END;
  History history  = {0};
  int     attempts = 1;

  cramped.room = 1.2;
  assert_int_equal(CourseOf(About(1e-4, CAUSE_STEPS), cramped, &history), PAST_ROOM);
  assert_int_equal(CourseOf(About(1e-4, CAUSE_ROUNDING), AT_THE_END, &history), BEYOND_REFINING);
  assert_int_equal(CourseOf(About(NAN, CAUSE_NO_TWINS), AT_THE_END, &history), BEYOND_REFINING);
  while (CourseOf(About(1e-3, CAUSE_STEPS), AT_THE_END, &history) == REFINE && attempts < 100) attempts++;
  assert_int_equal(attempts, 5);
  assert_int_equal(CourseOf(About(1e-3, CAUSE_STEPS), AT_THE_END, &history), NO_GAIN);
}

/* The course after two attempts, where the error of the first is 1e-6 / SAFETY at t = 100. */
static Course SecondCourse(double until)
{
  Attempt attempt = {
      .target = 1e-6, .t_end = 1e5, .time = 120, .until = 100, .risen = 120, .order = 8, .room = 1e3, .speed = 1};
  History history = {0};

  assert_int_equal(CourseOf(About(1e-4, CAUSE_STEPS), attempt, &history), REFINE);
  attempt.until = until;
  attempt.time = attempt.risen = 1.2 * until;
  return CourseOf(About(1e-4, CAUSE_STEPS), attempt, &history);
}

TEST(exponential_growth_ends_a_search_and_quadratic_growth_does_not)
{
  assert_int_equal(SecondCourse(100 + log(256) / 0.05), HORIZON);
  assert_int_equal(SecondCourse(100 * sqrt(256)), REFINE);
}

TEST(a_refinement_reaches_its_gain_by_the_part_that_is_to_blame)
{
  for (int k = 0; k < 1000; k++) {
    const double     gain    = Uniform(1.5, 100);
    const double     in_time = 1 / (1 + pow(10, Uniform(-6, 6)));
    const Refinement by      = CourseShareOut(gain, in_time, 8, 6);
    const double     left    = in_time / pow(by.steps, 6) + (1 - in_time) / pow(by.points, 8);
    assert_true(left * gain < 1 + 1e-12);
    if (in_time < 1e-3) assert_true(by.steps <= 1);
    if (in_time > 1 - 1e-3) assert_true(by.points == 1);
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(an_error_of_one_order_is_found_exactly),
      cmocka_unit_test(no_gain_above_the_order_is_believed),
      cmocka_unit_test(no_gain_above_that_of_the_ripples_is_believed),
      cmocka_unit_test(any_mixture_of_two_orders_is_within_the_safety_factor),
      cmocka_unit_test(nothing_is_claimed_without_convergence),
      cmocka_unit_test(what_the_grids_share_is_counted),
      cmocka_unit_test(a_loose_tol_is_not_divided_by_the_order),
      cmocka_unit_test(still_water_takes_its_scale_from_the_forcing_to_come),
      cmocka_unit_test(the_height_changes_no_verdict),
      cmocka_unit_test(a_search_passes_only_with_its_margin_and_refines_by_the_order),
      cmocka_unit_test(an_attempt_that_has_fallen_short_goes_on_only_while_its_error_grows),
      cmocka_unit_test(a_refinement_reaches_its_gain_by_the_part_that_is_to_blame),
      cmocka_unit_test(a_search_gives_up_for_the_right_reason),
      cmocka_unit_test(exponential_growth_ends_a_search_and_quadratic_growth_does_not)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
