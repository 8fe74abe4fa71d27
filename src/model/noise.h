/* A smooth, periodic random function of mean 0 and variance about 1, whose correlation is exp(-(distance / length)^2).
 * It is a sum of Gaussians, two to a length, with random heights that depend on the seed and their number alone. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  double  period, length, seed;
  int64_t bumps;
  double  mean; /* of their heights */
} Noise;

/* False unless the length is positive, and goes into the period under a billion times. */
bool NoiseCreate(double period, double length, double seed, Noise *noise);

double NoiseAt(const Noise *noise, double x);
