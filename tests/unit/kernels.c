/* The kernels that all grid schemes share: measuring a state, and laying it out in lanes. solve.c has those that need
 * ranks. */
#include "each_unit.h"

#include "solve/lanes/lanes.h"

static void CheckMeasures(const Kernels *kernels, int radius)
{
  enum { POINTS = 2 * MEASURE_CHUNK + 3, FIRST = 1000, ALL = POINTS + 2 * MAX_RADIUS };
  static double pairs[ALL][FIELDS], fields[FIELDS][ALL], terms[SUMS][MEASURE_CHUNK], peaks[PEAKS][MEASURE_CHUNK];
  const Model   model      = RandomModel(radius);
  Measures      vectorised = MeasuresEmpty();
  Measures      plain      = MeasuresEmpty();

  for (int i = 0; i < ALL; i++)
    for (int f = 0; f < FIELDS; f++) {
      const bool is_zero = f == RHO && i < MEASURE_CHUNK + 3 * MAX_RADIUS; /* the first chunk has no rho */
      fields[f][i]       = is_zero ? 0 : Uniform(-1, 1);
      pairs[i][f]        = fields[f][i];
    }
  for (int i = 0; i < POINTS; i++) {
    MeasurePoints(&model, radius, 1, &fields[U][MAX_RADIUS + i], &fields[RHO][MAX_RADIUS + i], terms, peaks);
    for (int k = 0; k < SUMS; k++) SumAdd(&plain.sum[k], terms[k][0]);
    for (int k = 0; k < PEAKS; k++)
      if (peaks[k][0] > plain.peak[k].value) plain.peak[k] = (Peak){peaks[k][0], FIRST + i};
  }
  kernels->state->measure(&model, FIRST, POINTS, (const double *)pairs + (ptrdiff_t)FIELDS * MAX_RADIUS, &vectorised);
  for (int k = 0; k < SUMS; k++) assert_near(SumValue(vectorised.sum[k]), SumValue(plain.sum[k]), 1e-11);
  for (int k = 0; k < PEAKS; k++) {
    assert_near(vectorised.peak[k].value, plain.peak[k].value, 1e-14);
    assert_near(vectorised.peak[k].point, plain.peak[k].point, 0);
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

int main(void)
{
  const struct CMUnitTest tests[] = {cmocka_unit_test(measures_are_the_sums_and_extremes_of_each_point),
                                     cmocka_unit_test(lanes_hold_the_points_of_the_grid),
                                     cmocka_unit_test(ghost_rows_hold_the_points_round_the_ring)};

  return cmocka_run_group_tests(tests, NULL, NULL);
}
