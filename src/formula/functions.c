#include "formula/functions.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

void FunctionsDestroy(Functions *functions)
{
  for (int64_t k = 0; k < functions->waves && k < CACHED_WAVES; k++) free(functions->wave[k]);
  while (functions->trains) TrainDestroy(&functions->train[--functions->trains]);
  for (int64_t k = 0; k < functions->noises && k < CACHED_NOISES; k++) NoiseDestroy(&functions->noise[k]);
}

static double Refuse(Functions *f, Refusal refusal)
{
  f->refusal = refusal;
  return NAN;
}

static EquationSet KeysRefused(const Functions *f, bool without_rho)
{
  return EquationsRefused(f->scope->changed, without_rho ? BY_SOLITON : BY_SOLITARY_WAVE);
}

/* Whether this kind of wave can be evaluated: the numbers are known, and it takes the equations. */
static bool IsReady(Functions *f, bool without_rho)
{
  if (!f->scope || !f->scope->bound) return false;
  if (!KeysRefused(f, without_rho)) return true;
  Refuse(f, (Refusal){.cause = REFUSED_EQUATIONS, .without_rho = without_rho});
  return false;
}

/* A wave that does not exist is kept too, without panels, since finding that out can take as long. The terms of a sum
 * come in the same order at each point, so the search begins at the last one. */
static const Solitary *FindOrCreateWave(Functions *f, bool without_rho, double speed)
{
  const int kept = (int)(f->waves < CACHED_WAVES ? f->waves : CACHED_WAVES);

  for (int k = 0; k < kept; k++) {
    const int       index = (f->latest_wave + k) % kept;
    const Solitary *wave  = f->wave[index];
    if (!wave || wave->speed != speed || wave->without_rho != without_rho) continue;
    f->latest_wave = index;
    return wave;
  }
  f->latest_wave  = (int)(f->waves++ % CACHED_WAVES);
  Solitary **slot = &f->wave[f->latest_wave];
  if (!*slot) *slot = malloc(sizeof **slot);
  if (*slot && !SolitaryCreate(f->scope->coefficients, without_rho, speed, *slot)) (*slot)->panels = 0;
  return *slot;
}

static const Solitary *Wave(Functions *f, bool without_rho, double speed)
{
  if (!IsReady(f, without_rho)) return NULL;
  const Solitary *wave = FindOrCreateWave(f, without_rho, speed);
  if (wave && wave->panels) return wave;
  Refuse(f, (Refusal){REFUSED_SPEED, without_rho, speed});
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

/* A train that cannot be set up is kept too, with the reason. */
static void AddTrain(Functions *f, TrainRecipe recipe)
{
  const Scope     *scope   = f->scope;
  Train           *train   = &f->train[f->trains];
  Refusal         *refusal = &f->of_train[f->trains++];
  const TrainFault fault =
      TrainCreate(scope->coefficients, scope->origin, scope->period, recipe, train, &refusal->value);

  refusal->without_rho = recipe.without_rho;
  if (fault == TRAIN_NO_SUCH_WAVE) refusal->cause = REFUSED_SPEED;
  if (fault == TRAIN_TOO_DENSE) refusal->cause = REFUSED_DENSITY;
}

static double OfTrain(Functions *f, TrainRecipe recipe, int field, double x)
{
  int k = 0;

  if (!IsReady(f, recipe.without_rho) || f->scope->period == 0) return NAN; /* the domain is resolved last */
  if (!TrainRecipeIsSound(recipe, f->scope->period)) return Refuse(f, (Refusal){.cause = REFUSED_RECIPE});
  while (k < f->trains && !SameRecipe(f->train[k].recipe, recipe)) k++;
  if (k == TRAINS_MOST) return Refuse(f, (Refusal){.cause = REFUSED_TRAINS});
  if (k == f->trains) AddTrain(f, recipe);
  return f->of_train[k].cause ? Refuse(f, f->of_train[k]) : TrainAt(&f->train[k], field, x);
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

/* The search begins at the last one, as that for a wave does. */
static Noise *NoiseOfSeed(Functions *f, bool is_gaussian, double seed)
{
  const int kept = (int)(f->noises < CACHED_NOISES ? f->noises : CACHED_NOISES);

  for (int k = 0; k < kept; k++) {
    const int index = (f->latest_noise + k) % kept;
    if (f->noise[index].seed != seed || f->noise[index].is_gaussian != is_gaussian) continue;
    f->latest_noise = index;
    return &f->noise[index];
  }
  f->latest_noise = (int)(f->noises++ % CACHED_NOISES);
  f->new_seeds++;

  Noise *noise = &f->noise[f->latest_noise];
  NoiseDestroy(noise);
  noise->is_gaussian = is_gaussian;
  noise->seed        = seed + 0.0; /* not -0 */
  return noise;
}

static double OfNoise(Functions *f, bool is_gaussian, double x, double length, double seed)
{
  NoiseCalls *calls = &f->calls;

  if (!f->scope || !f->scope->bound) return NAN;
  if (calls->count < NOISE_CALLS_MOST) {
    calls->argument[calls->count] = x;
    calls->length[calls->count++] = length;
  }
  Noise *noise = NoiseOfSeed(f, is_gaussian, seed);
  if (f->new_seeds <= SEEDS_MOST && NoiseSetLength(noise, f->scope->period, length))
    return NoiseAt(noise, f->scope->period, x);
  return Refuse(f, (Refusal){.cause = REFUSED_NOISE, .value = length});
}

double FunctionNoise(void *functions, double x, double length, double seed)
{
  return OfNoise(functions, false, x, length, seed);
}

double FunctionGaussianNoise(void *functions, double x, double length, double seed)
{
  return OfNoise(functions, true, x, length, seed);
}

static int RefuseEquations(const Functions *f)
{
#define CONSTANT_NEED(name, type, fallback, ...) {#name, #fallback},
#define OTHER_NEED(name, type, fallback, ...)    {#name, fallback},
  static const struct {
    const char *name, *fallback;
  } needs[EQUATION_KEYS]   = {EQUATION_TABLE(CONSTANT_NEED, OTHER_NEED)};
  const bool without_rho   = f->refusal.without_rho;
  const int  key           = __builtin_ctz(KeysRefused(f, without_rho));
  const bool soliton_takes = !KeysRefused(f, true);

  return Fail(FAULT_INPUT, "the %s are known only for %s %s%s", without_rho ? "solitons" : "solitary waves with rho",
              needs[key].name, needs[key].fallback ? needs[key].fallback : "none",
              soliton_takes ? "; soliton(x, c), with rho = 0, follows any" : "");
}

static int RefuseSpeed(Functions *f)
{
  const bool without_rho = f->refusal.without_rho;
  Speeds    *speeds      = &f->speeds[without_rho];
  Buffer     ranges      = {0};

  if (!speeds->is_known)
    speeds->count = SolitarySpeeds(f->scope->coefficients, without_rho, COUNT(speeds->interval), speeds->interval);
  speeds->is_known = true;
  for (int k = 0; k < speeds->count; k++)
    BufferPrint(&ranges, "%s%.6g < c < %.6g", k ? " and " : "", speeds->interval[k][0], speeds->interval[k][1]);
  FaultSetMessage("no smooth %s has the speed %g; with these coefficients there %s%s",
                  without_rho ? "soliton" : "solitary wave", f->refusal.value,
                  speeds->count ? "is one for " : "is none at any speed", BufferText(&ranges));
  free(ranges.text);
  return FAULT_INPUT;
}

int FunctionsRefuse(Functions *f)
{
  const Refusal refusal = f->refusal;

  Require(f->new_seeds <= SEEDS_MOST, FAULT_INPUT,
          "the seed of noise takes over %d values along x; give it a constant one", SEEDS_MOST);
  Require(refusal.cause != REFUSED_NOISE, FAULT_INPUT,
          "noise(x, length, seed) needs a finite seed and a positive length, over 1e-9 of the domain and not far below "
          "the seed's other lengths; not %g",
          refusal.value);
  Require(refusal.cause != REFUSED_RECIPE, FAULT_INPUT,
          "a train (x, spacing, c_low, c_high, seed) needs a positive spacing, c_low no greater than c_high, and a "
          "finite seed");
  Require(refusal.cause != REFUSED_DENSITY, FAULT_INPUT,
          "the tails of a train's waves reach over more than %d cells; use a larger spacing, or speeds further from "
          "the linear waves'",
          TRAIN_REACH_MOST);
  Require(refusal.cause != REFUSED_TRAINS, FAULT_INPUT,
          "a formula may have %d trains, and only their first argument may vary", TRAINS_MOST);
  return refusal.cause == REFUSED_EQUATIONS ? RefuseEquations(f) : RefuseSpeed(f);
}
