/* A smooth, periodic random function of mean 0 and variance about 1, whose correlation is exp(-(distance / length)^2).
 * It is a sum of Gaussians, two to a length, with random heights that depend on the seed and their number alone. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The index-th number of the seed's sequence, in [0, 1). */
double RandomUniform(double seed, int64_t index);

/* The noises of one seed. Start with {.seed, .is_gaussian}. */
typedef struct {
  bool    is_gaussian; /* whether the heights are, and so the values; else the heights are uniform */
  double  seed;
  int64_t bumps;  /* of the latest length */
  double  mean;   /* of their heights */
  double *totals; /* of the heights before each block of bumps, so that no other length needs a pass over them all */
  int64_t blocks;
  int64_t first_bumps; /* of the first length */
} Noise;

/* False unless the length is positive, and goes into the period under a billion times. A later length must also not be
 * both very short and far shorter than the first, since each such length takes a pass over its bumps. */
bool NoiseSetLength(Noise *noise, double period, double length);
void NoiseDestroy(Noise *noise);

double NoiseAt(const Noise *noise, double period, double x);
