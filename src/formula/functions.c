#include "formula/functions.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

void FunctionsDestroy(Functions *functions)
{
  while (functions->waves) free(functions->wave[--functions->waves]);
  while (functions->trains) TrainDestroy(&functions->train[--functions->trains]);
  for (int64_t k = 0; k < functions->noises && k < CACHED_NOISES; k++) NoiseDestroy(&functions->noise[k]);
}

static const Solitary *Wave(Functions *f, bool without_rho, double speed)
{
  if (!f->scope || !f->scope->bound) return NULL;
  for (int k = 0; k < f->waves; k++)
    if (f->wave[k] && f->wave[k]->speed == speed && f->wave[k]->without_rho == without_rho) return f->wave[k];

  Solitary **slot = &f->wave[f->waves < CACHED_WAVES ? f->waves++ : 0];
  if (!*slot) *slot = malloc(sizeof **slot);
  if (*slot && SolitaryCreate(f->scope->coefficients, without_rho, speed, *slot)) return *slot;
  if (*slot) (*slot)->speed = NAN;
  f->refused       = without_rho ? REFUSED_SOLITON : REFUSED_WAVE;
  f->refused_value = speed;
  return NULL;
}

double FunctionSolitaryU(void *functions, double xi, double speed)
{
  const Solitary *wave = Wave(functions, false, speed);
  return wave ? SolitaryU(wave, xi) : NAN;
}

double FunctionSolitaryRho(void *functions, double xi, double speed)
{
  const Solitary *wave = Wave(functions, false, speed);
  return wave ? SolitaryRho(wave, xi) : NAN;
}

double FunctionSoliton(void *functions, double xi, double speed)
{
  const Solitary *wave = Wave(functions, true, speed);
  return wave ? SolitaryU(wave, xi) : NAN;
}

static bool SameRecipe(TrainRecipe a, TrainRecipe b)
{
  return a.without_rho == b.without_rho && a.spacing == b.spacing && a.low == b.low && a.high == b.high &&
         a.seed == b.seed;
}

static double Refuse(Functions *f, int cause)
{
  f->refused = cause;
  return NAN;
}

static double OfTrain(Functions *f, TrainRecipe recipe, int field, double x)
{
  if (!f->scope || !f->scope->bound) return NAN;
  for (int k = 0; k < f->trains; k++)
    if (SameRecipe(f->train[k].recipe, recipe)) return TrainAt(&f->train[k], field, x);
  if (f->trains == TRAINS_MOST) return Refuse(f, REFUSED_TRAINS);

  Train           *train = &f->train[f->trains];
  const TrainFault fault =
      TrainCreate(f->scope->coefficients, f->scope->origin, f->scope->period, recipe, train, &f->refused_value);
  if (fault == TRAIN_SOUND) {
    f->trains++;
    return TrainAt(train, field, x);
  }
  TrainDestroy(train);
  if (fault == TRAIN_NO_SUCH_WAVE) return Refuse(f, recipe.without_rho ? REFUSED_SOLITON : REFUSED_WAVE);
  return Refuse(f, fault == TRAIN_BAD_RECIPE ? REFUSED_RECIPE : REFUSED_DENSITY);
}

double FunctionSolitonTrain(void *functions, double x, double spacing, double low, double high, double seed)
{
  return OfTrain(functions, (TrainRecipe){true, spacing, low, high, seed}, U, x);
}

double FunctionSolitaryTrainU(void *functions, double x, double spacing, double low, double high, double seed)
{
  return OfTrain(functions, (TrainRecipe){false, spacing, low, high, seed}, U, x);
}

double FunctionSolitaryTrainRho(void *functions, double x, double spacing, double low, double high, double seed)
{
  return OfTrain(functions, (TrainRecipe){false, spacing, low, high, seed}, RHO, x);
}

/* The terms of a sum come in the same order at each point, so the search begins at the last one. */
static Noise *NoiseOfSeed(Functions *f, double seed)
{
  const int kept = (int)(f->noises < CACHED_NOISES ? f->noises : CACHED_NOISES);

  for (int k = 0; k < kept; k++) {
    const int index = (f->latest + k) % kept;
    if (f->noise[index].seed != seed) continue;
    f->latest = index;
    return &f->noise[index];
  }
  f->latest = (int)(f->noises++ % CACHED_NOISES);
  f->new_seeds++;
  NoiseDestroy(&f->noise[f->latest]);
  f->noise[f->latest].seed = seed + 0.0; /* not -0 */
  return &f->noise[f->latest];
}

double FunctionNoise(void *functions, double x, double length, double seed)
{
  Functions *f = functions;

  if (!f->scope || !f->scope->bound) return NAN;
  Noise *noise = NoiseOfSeed(f, seed);
  if (f->new_seeds <= SEEDS_MOST && NoiseSetLength(noise, f->scope->period, length))
    return NoiseAt(noise, f->scope->period, x);
  f->refused       = REFUSED_NOISE;
  f->refused_value = length;
  return NAN;
}

int FunctionsRefuse(const Functions *f)
{
  double speeds[4][2];
  Buffer ranges = {0};

  Require(f->new_seeds <= SEEDS_MOST, FAULT_INPUT,
          "the seed of noise takes over %d values along x; give it a constant one", SEEDS_MOST);
  Require(f->refused != REFUSED_NOISE, FAULT_INPUT,
          "noise(x, length, seed) needs a finite seed and a positive length, over 1e-9 of the domain and not far below "
          "the seed's other lengths; not %g",
          f->refused_value);
  Require(f->refused != REFUSED_RECIPE, FAULT_INPUT,
          "a train (x, spacing, c_low, c_high, seed) needs a positive spacing, c_low no greater than c_high, and a "
          "finite seed");
  Require(f->refused != REFUSED_DENSITY, FAULT_INPUT,
          "the tails of a train's waves reach over more than %d cells; use a larger spacing, or speeds further from "
          "the linear waves'",
          TRAIN_REACH_MOST);
  Require(f->refused != REFUSED_TRAINS, FAULT_INPUT,
          "a formula may have %d trains, and only their first argument may vary", TRAINS_MOST);
  Require(f->refused != REFUSED_WAVE || CoefficientsHaveUsualTerm(f->scope->coefficients), FAULT_INPUT,
          "the solitary waves with rho are known only for nonlinearity 3; soliton(x, c), with rho = 0, follows any");
  const int count = SolitarySpeeds(f->scope->coefficients, f->refused == REFUSED_SOLITON, COUNT(speeds), speeds);
  for (int k = 0; k < count; k++)
    BufferPrint(&ranges, "%s%.6g < c < %.6g", k ? " and " : "", speeds[k][0], speeds[k][1]);
  FaultSetMessage("no smooth %s has the speed %g; with these coefficients there %s%s",
                  f->refused == REFUSED_SOLITON ? "soliton" : "solitary wave", f->refused_value,
                  count ? "is one for " : "is none at any speed", BufferText(&ranges));
  free(ranges.text);
  return FAULT_INPUT;
}
