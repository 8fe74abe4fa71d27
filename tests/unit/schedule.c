#include "unit.h"

#include "base/attribute.h"
#include "base/snapshot.h"
#include "record/schedule.h"

#include <stdbool.h>

TEST(schedules_match_a_list_of_nearest_steps)
{
  for (int trial = 0; trial < 500; trial++) {
    const int    last = 1 + Below(200), count = Below(4);
    const double dt = Uniform(0.01, 1), every = dt * (trial % 2 ? 1 + Below(30) : Uniform(0.2, 40));
    double       times[4];
    bool         wanted[201] = {true};
    Schedule     schedule;

    wanted[last] = true;
    for (int k = 0; lround(k * every / dt) <= last; k++) wanted[lround(k * every / dt)] = true;
    for (int k = 0; k < count; k++) wanted[lround((times[k] = Uniform(0, last * dt)) / dt)] = true;
    assert_int_equal(ScheduleCreate(last, dt, every, count, times, &schedule), 0);
    assert_true(ScheduleNext(&schedule, last) > last);
    for (int step = last - 1, next = last, remaining = 0; step >= -1; step--) {
      if (wanted[step + 1]) {
        next = step + 1;
        remaining++;
      }
      assert_int_equal(ScheduleNext(&schedule, step), next);
      assert_int_equal(ScheduleRemaining(&schedule, step), remaining);
    }
    ScheduleDestroy(&schedule);
  }
}

TEST(step_counts_are_64_bit)
{
  Schedule schedule;

  assert_int_equal(ScheduleCreate(1000000000000, 1, 10, 0, NULL, &schedule), 0);
  assert_true(ScheduleRemaining(&schedule, -1) == 100000000001);
  assert_true(ScheduleNext(&schedule, 500000000000) == 500000000010);
  ScheduleDestroy(&schedule);
}

TEST(what_is_recorded_stays_within_its_room)
{
  static Snapshot   snapshot;
  static Attributes attributes;
  double            value = 0;

  for (int k = 0; k <= SNAPSHOT_MOST; k++) SnapshotAddReal(&snapshot, "a", &value);
  for (int k = 0; k <= ATTRIBUTES_MOST; k++) AttributesAdd(&attributes, "a", ATTRIBUTE_REAL, &value, 0);
  assert_true(snapshot.overflowed && snapshot.numbers == SNAPSHOT_MOST);
  assert_true(attributes.overflowed && attributes.count == ATTRIBUTES_MOST);
}

int main(void)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(schedules_match_a_list_of_nearest_steps),
                                     cmocka_unit_test(step_counts_are_64_bit),
                                     cmocka_unit_test(what_is_recorded_stays_within_its_room)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
