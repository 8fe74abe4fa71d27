#include "model/gauss.h"

#include <math.h>

Gauss GaussCreate(int order, double dt)
{
  /* Butcher's matrices A, and the weights b^T A^-1. */
  const double s3 = sqrt(3), s15 = sqrt(15);
  const Gauss  methods[MAX_STAGES] = {{1, {{0.5}}, {2}, 0.5},
                                      {2, {{0.25, 0.25 - s3 / 6}, {0.25 + s3 / 6, 0.25}}, {-s3, s3}, 0.289},
                                      {3,
                                       {{5.0 / 36, 2.0 / 9 - s15 / 15, 5.0 / 36 - s15 / 30},
                                        {5.0 / 36 + s15 / 24, 2.0 / 9, 5.0 / 36 - s15 / 24},
                                        {5.0 / 36 + s15 / 30, 2.0 / 9 + s15 / 15, 5.0 / 36}},
                                       {5.0 / 3, -4.0 / 3, 5.0 / 3},
                                       0.215}};
  Gauss        gauss               = methods[order / 2 - 1];

  for (int i = 0; i < gauss.stages; i++)
    for (int j = 0; j < gauss.stages; j++) gauss.a[i][j] *= dt;
  gauss.radius *= dt;
  return gauss;
}
