#include "model/train.h"

#include "math/noise.h"

#include <math.h>
#include <stdlib.h>

/* The speeds between the two that are tried, to see that all have waves and how far those reach. */
enum { TRIED = 64 };

/* Cells past this many cannot be told apart in x. */
static const double CELLS_MOST = 1e12;

static bool IsSound(TrainRecipe recipe, double period)
{
  return recipe.spacing > 0 && period / recipe.spacing < CELLS_MOST && recipe.low <= recipe.high &&
         isfinite(recipe.high - recipe.low) && isfinite(recipe.seed);
}

TrainFault TrainCreate(Coefficients coefficients, double origin, double period, TrainRecipe recipe, Train *train,
                       double *speed)
{
  double   furthest = 0;
  Solitary wave;

  *train = (Train){.recipe = recipe, .coefficients = coefficients, .origin = origin, .period = period};
  if (!IsSound(recipe, period)) return TRAIN_BAD_RECIPE;
  train->cells = llround(fmax(period / recipe.spacing, 1));
  train->width = period / (double)train->cells;
  for (int k = 0; k <= TRIED; k++) {
    *speed = recipe.low + (recipe.high - recipe.low) * k / TRIED;
    if (!SolitaryCreate(coefficients, recipe.without_rho, *speed, &wave)) return TRAIN_NO_SUCH_WAVE;
    furthest = fmax(furthest, SolitaryReach(&wave));
  }
  if (furthest > TRAIN_REACH_MOST * train->width) return TRAIN_TOO_DENSE;

  train->reach = (int64_t)ceil(furthest / train->width);
  train->kept  = 2 * train->reach + 2 < train->cells ? 2 * train->reach + 2 : train->cells;
  train->wave  = malloc((size_t)train->kept * sizeof *train->wave);
  if (!train->wave) return TRAIN_TOO_DENSE;
  for (int64_t k = 0; k < train->kept; k++) train->wave[k].cell = -1;
  return TRAIN_SOUND;
}

void TrainDestroy(Train *train)
{
  free(train->wave);
  *train = (Train){0};
}

static int64_t Modulo(int64_t number, int64_t divisor)
{
  return (number % divisor + divisor) % divisor;
}

/* The cell may lie beyond the domain. NULL if its speed has no wave. */
static const TrainWave *WaveOf(Train *train, int64_t unwrapped)
{
  const TrainRecipe recipe = train->recipe;
  const int64_t     cell   = Modulo(unwrapped, train->cells);
  TrainWave        *wave   = &train->wave[Modulo(unwrapped, train->kept)];

  if (wave->cell == cell) return wave;
  const double seed  = recipe.seed + 0.0; /* not -0 */
  const double speed = recipe.low + (recipe.high - recipe.low) * RandomUniform(seed, 2 * cell);
  wave->cell         = -1;
  if (!SolitaryCreate(train->coefficients, recipe.without_rho, speed, &wave->shape)) return NULL;
  wave->cell  = cell;
  wave->place = train->width * (0.25 + 0.5 * RandomUniform(seed, 2 * cell + 1));
  wave->reach = SolitaryReach(&wave->shape);
  return wave;
}

double TrainAt(Train *train, int field, double x)
{
  const double offset = x - train->origin;
  const double within = offset - train->period * floor(offset / train->period);
  double       sum    = 0;

  if (!isfinite(within)) return NAN;
  const int64_t own = (int64_t)(within / train->width);
  for (int64_t cell = own - train->reach; cell <= own + train->reach; cell++) {
    const TrainWave *wave = WaveOf(train, cell);
    if (!wave) return NAN;
    const double distance = within - (double)cell * train->width - wave->place;
    if (fabs(distance) > wave->reach) continue;
    sum += field == U ? SolitaryU(&wave->shape, distance) : SolitaryRho(&wave->shape, distance) - 1;
  }
  return field == U ? sum : 1 + sum;
}
