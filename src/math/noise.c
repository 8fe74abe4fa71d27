#include "math/noise.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Beyond so many bumps, a Gaussian is below rounding. */
enum { REACH = 9 };

/* Bumps in a block: summing them costs about as much as a value of the noise. */
enum { BLOCK = 128 };

/* So many bumps are summed in a few hundredths of a second. */
enum { QUICK_BUMPS = 1 << 23 };

/* Past that, a seed's lengths may fall this far below its first. */
enum { SHORTER_MOST = 1000 };

/* The finaliser of SplitMix64. */
static uint64_t Scramble(uint64_t bits)
{
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return bits ^ bits >> 31;
}

double RandomUniform(double seed, int64_t index)
{
  const uint64_t golden_ratio = 0x9E3779B97F4A7C15U;
  uint64_t       seed_bits;

  memcpy(&seed_bits, &seed, sizeof seed_bits);
  const uint64_t bits = Scramble(Scramble(seed_bits) + (uint64_t)(index + 1) * golden_ratio);
  return (double)(bits >> 11) * 0x1p-53;
}

/* With variance 1: uniform, or Gaussian by Box and Muller's transform. That takes its numbers from the negative
 * indices, so the two noises of a seed are independent. */
static double Height(const Noise *noise, int64_t bump)
{
  if (!noise->is_gaussian) return sqrt(12) * (RandomUniform(noise->seed, bump) - 0.5);

  const double radius = sqrt(-2 * log1p(-RandomUniform(noise->seed, -2 * bump - 2)));
  const double angle  = 2 * M_PI * RandomUniform(noise->seed, -2 * bump - 3);
  return radius * cos(angle);
}

static double SumHeights(const Noise *noise, int64_t block, int64_t end)
{
  double sum = 0;

  for (int64_t bump = block * BLOCK; bump < end; bump++) sum += Height(noise, bump);
  return noise->totals[block] + sum;
}

bool NoiseSetLength(Noise *noise, double period, double length)
{
  if (!(length > 0 && period > 0 && period / length < 1e9 && isfinite(noise->seed))) return false;
  const int64_t bumps = llround(fmax(2 * period / length, 2));
  const int64_t last  = bumps / BLOCK;
  if (bumps == noise->bumps) return true;
  if (!noise->first_bumps) noise->first_bumps = bumps;
  if (bumps > QUICK_BUMPS && bumps > SHORTER_MOST * noise->first_bumps) return false;
  if (last >= noise->blocks) {
    double *grown = realloc(noise->totals, (size_t)(last + 1) * sizeof *grown);
    if (!grown) return false;
    noise->totals = grown;
    for (int64_t k = noise->blocks; k <= last; k++) grown[k] = k ? SumHeights(noise, k - 1, k * BLOCK) : 0;
    noise->blocks = last + 1;
  }
  noise->bumps = bumps;
  noise->mean  = SumHeights(noise, last, bumps) / (double)bumps;
  return true;
}

void NoiseDestroy(Noise *noise)
{
  free(noise->totals);
  *noise = (Noise){0};
}

double NoiseAt(const Noise *noise, double period, double x)
{
  const double laps  = x / period;
  const double place = (laps - floor(laps)) * (double)noise->bumps;
  double       sum   = 0;

  if (!isfinite(place)) return NAN;
  for (int64_t bump = (int64_t)place - REACH; bump <= (int64_t)place + REACH + 1; bump++) {
    const double distance = place - (double)bump;
    const double height   = Height(noise, (bump + REACH * noise->bumps) % noise->bumps) - noise->mean;
    sum += height * exp(-distance * distance / 2);
  }
  return sum / sqrt(sqrt(M_PI));
}
