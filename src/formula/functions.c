#include "formula/functions.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

void FunctionsDestroy(Functions *functions)
{
  while (functions->waves) free(functions->wave[--functions->waves]);
  for (int k = 0; k < CACHED_NOISES; k++) NoiseDestroy(&functions->noise[k]);
}

static const Solitary *Wave(Functions *f, bool dry, double speed)
{
  if (!f->scope || !f->scope->bound) return NULL;
  for (int k = 0; k < f->waves; k++)
    if (f->wave[k] && f->wave[k]->speed == speed && f->wave[k]->dry == dry) return f->wave[k];

  Solitary **slot = &f->wave[f->waves < CACHED_WAVES ? f->waves++ : 0];
  if (!*slot) *slot = malloc(sizeof **slot);
  if (*slot && SolitaryCreate(f->scope->coefficients, dry, speed, *slot)) return *slot;
  if (*slot) (*slot)->speed = NAN;
  f->refused       = dry ? REFUSED_SOLITON : REFUSED_WAVE;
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
  const int count = SolitarySpeeds(f->scope->coefficients, f->refused == REFUSED_SOLITON, COUNT(speeds), speeds);
  for (int k = 0; k < count; k++)
    BufferPrint(&ranges, "%s%.6g < c < %.6g", k ? " and " : "", speeds[k][0], speeds[k][1]);
  FaultSetMessage("no smooth %s has the speed %g; with these coefficients there %s%s",
                  f->refused == REFUSED_SOLITON ? "soliton" : "solitary wave", f->refused_value,
                  count ? "is one for " : "is none at any speed", BufferText(&ranges));
  free(ranges.text);
  return FAULT_INPUT;
}
