#include "model/train.h"

#include "math/noise.h"

#include <math.h>
#include <stdlib.h>

/* The speeds between the two that are tried, to see that all have waves and how far those reach. */
enum { TRIED = 64 };

/* Cells past this many cannot be told apart in x. */
static const double CELLS_MOST = 1e12;

/* A sweep keeps one wave in each set of the cache, and a kernel has a sweep for each of its lanes. A wave takes 26 kB,
 * so a train that needs many sets gets fewer ways. */
enum { WAYS_MOST = 32, KEPT_WAVES = 2048 };

bool TrainRecipeIsSound(TrainRecipe recipe, double period)
{
  return recipe.spacing > 0 && period / recipe.spacing < CELLS_MOST && recipe.low <= recipe.high &&
         isfinite(recipe.high - recipe.low) && isfinite(recipe.seed);
}

TrainFault TrainCreate(Coefficients coefficients, double origin, double period, TrainRecipe recipe, Train *train,
                       double *speed)
{
  double   furthest = 0;
  Solitary wave;

  *train       = (Train){.recipe = recipe, .coefficients = coefficients, .origin = origin, .period = period};
  train->cells = llround(fmax(period / recipe.spacing, 1));
  train->width = period / (double)train->cells;
  for (int k = 0; k <= TRIED; k++) {
    *speed = recipe.low + (recipe.high - recipe.low) * k / TRIED;
    if (!SolitaryCreate(coefficients, recipe.without_rho, *speed, &wave)) return TRAIN_NO_SUCH_WAVE;
    furthest = fmax(furthest, SolitaryReach(&wave));
  }
  if (furthest > TRAIN_REACH_MOST * train->width) return TRAIN_TOO_DENSE;

  train->reach = (int64_t)ceil(furthest / train->width);
  train->sets  = 2 * train->reach + 2 < train->cells ? 2 * train->reach + 2 : train->cells;
  train->ways  = (int)fmin(WAYS_MOST, KEPT_WAVES / (double)train->sets);
  train->kept  = calloc((size_t)(train->sets * train->ways), sizeof(TrainWave *));
  return train->kept ? TRAIN_SOUND : TRAIN_TOO_DENSE;
}

void TrainDestroy(Train *train)
{
  if (train->kept)
    for (int64_t k = 0; k < train->sets * train->ways; k++) free(train->kept[k]);
  free((void *)train->kept);
  *train = (Train){0};
}

static int64_t Modulo(int64_t number, int64_t divisor)
{
  return (number % divisor + divisor) % divisor;
}

/* Brings the cell's wave to the front of its set; or else the room that has been unused for longest. NULL if there is
 * no memory. */
static TrainWave *BringForward(TrainWave *set[], int ways, int64_t cell)
{
  int way = 0;

  while (way + 1 < ways && set[way] && set[way]->cell != cell) way++;
  TrainWave *wave = set[way];
  if (!wave) {
    wave = calloc(1, sizeof *wave);
    if (!wave) return NULL;
    wave->cell = -1;
  }
  for (; way > 0; way--) set[way] = set[way - 1];
  set[0] = wave;
  return wave;
}

/* The cell may lie beyond the domain. NULL if its speed has no wave. */
static const TrainWave *WaveOf(Train *train, int64_t unwrapped)
{
  const TrainRecipe recipe = train->recipe;
  const int64_t     cell   = Modulo(unwrapped, train->cells);
  TrainWave        *wave = BringForward(train->kept + train->ways * Modulo(unwrapped, train->sets), train->ways, cell);

  if (!wave || wave->cell == cell) return wave;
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
