/* cmocka, seeded random numbers, and a comparison that prints all digits. */
#pragma once

#include "model/model.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_near(actual, expected, tolerance)                                                                      \
  do {                                                                                                                \
    const double actual_ = (actual), expected_ = (expected);                                                          \
    if (!(fabs(actual_ - expected_) <= (tolerance))) fail_msg("%s is %.17g, not %.17g", #actual, actual_, expected_); \
  } while (0)

/* The same sequence in every run and on every rank. */
static inline double Uniform(double low, double high)
{
  static unsigned short seed[3] = {2, 0, 26};

  return low + (high - low) * erand48(seed);
}

static inline int Below(int count)
{
  return (int)Uniform(0, count);
}

/* Draws every constant in the table of the equations. With `wide`, the nonlinear term is random too. */
#define DRAW(name, type, fallback, takers, low, high, help) c.name = Uniform(low, high);
static inline Coefficients RandomCoefficients(bool wide)
{
  Coefficients c = CoefficientsOfPaper(0, 0, 0, 0);

  EQUATION_TABLE(DRAW, SKIP_ROW)
  if (wide)
    for (int k = 0; k < NONLINEAR_TERMS; k++) c.nonlinearity[k] = Uniform(-3, 3);
  return c;
}
