#include "math/gauss.h"

#include <math.h>

Gauss GaussCreate(int order, double dt)
{
  const double s3  = sqrt(3);
  const double s15 = sqrt(15);
  const double s30 = sqrt(30);

  /* Butcher's matrices A and weights b, and b^T A^-1. */
  const Gauss methods[MAX_STAGES] = {
      {.a = {{0.5}}, .quadrature = {1}, .weight = {2}, .radius = 0.5},
      {.a          = {{0.25, 0.25 - s3 / 6}, {0.25 + s3 / 6, 0.25}},
       .quadrature = {0.5, 0.5},
       .weight     = {-s3, s3},
       .radius     = 0.289},
      {.a          = {{5.0 / 36, 2.0 / 9 - s15 / 15, 5.0 / 36 - s15 / 30},
                      {5.0 / 36 + s15 / 24, 2.0 / 9, 5.0 / 36 - s15 / 24},
                      {5.0 / 36 + s15 / 30, 2.0 / 9 + s15 / 15, 5.0 / 36}},
       .quadrature = {5.0 / 18, 4.0 / 9, 5.0 / 18},
       .weight     = {5.0 / 3, -4.0 / 3, 5.0 / 3},
       .radius     = 0.215},
      {.a          = {{0.08696371128436346, -0.026604180084998794, 0.012627462689404725, -0.0035551496857956833},
                      {0.18811811749986806, 0.16303628871563652, -0.027880428602470895, 0.006735500594538156},
                      {0.16719192197418878, 0.35395300603374397, 0.16303628871563652, -0.014190694931141144},
                      {0.1774825722545226, 0.31344511474186837, 0.35267675751627187, 0.08696371128436346}},
       .quadrature = {0.25 - s30 / 72, 0.25 + s30 / 72, 0.25 + s30 / 72, 0.25 - s30 / 72},
       .weight     = {-1.6407053217392567, 1.2143939697985777, -1.2143939697985777, 1.6407053217392567},
       .radius     = 0.165}};

  Gauss gauss  = methods[order / 2 - 1];
  gauss.stages = order / 2;
  gauss.radius *= dt;
  for (int i = 0; i < gauss.stages; i++) {
    gauss.quadrature[i] *= dt;
    for (int j = 0; j < gauss.stages; j++) {
      gauss.a[i][j] *= dt;
      gauss.node[i] += gauss.a[i][j];
    }
  }
  return gauss;
}
