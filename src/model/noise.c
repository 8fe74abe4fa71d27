#include "model/noise.h"

#include <math.h>
#include <string.h>

/* Beyond so many bumps, a Gaussian is below rounding. */
enum { REACH = 9 };

/* The finaliser of SplitMix64. */
static uint64_t Scramble(uint64_t bits)
{
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return bits ^ bits >> 31;
}

/* Uniform, with variance 1. */
static double Height(const Noise *noise, int64_t bump)
{
  uint64_t seed;

  memcpy(&seed, &noise->seed, sizeof seed);
  return sqrt(12) *
         ((double)(Scramble(Scramble(seed) + (uint64_t)(bump + 1) * 0x9E3779B97F4A7C15U) >> 11) * 0x1p-53 - 0.5);
}

bool NoiseCreate(double period, double length, double seed, Noise *noise)
{
  if (!(length > 0 && period > 0 && period / length < 1e9 && isfinite(seed))) return false;
  *noise = (Noise){period, length, seed + 0.0, llround(fmax(2 * period / length, 2)), 0};
  for (int64_t bump = 0; bump < noise->bumps; bump++) noise->mean += Height(noise, bump) / (double)noise->bumps;
  return true;
}

double NoiseAt(const Noise *noise, double x)
{
  const double laps = x / noise->period, place = (laps - floor(laps)) * (double)noise->bumps;
  double       sum = 0;

  if (!isfinite(place)) return NAN;
  for (int64_t bump = (int64_t)place - REACH; bump <= (int64_t)place + REACH + 1; bump++) {
    const double distance = place - (double)bump;
    sum += (Height(noise, (bump + REACH * noise->bumps) % noise->bumps) - noise->mean) * exp(-distance * distance / 2);
  }
  return sum / sqrt(sqrt(M_PI));
}
