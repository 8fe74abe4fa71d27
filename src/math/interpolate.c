#include "math/interpolate.h"

void LagrangeWeights(int count, const double nodes[], double x, double weights[])
{
  for (int k = 0; k < count; k++) {
    weights[k] = 1;
    for (int j = 0; j < count; j++)
      if (j != k) weights[k] *= (x - nodes[j]) / (nodes[k] - nodes[j]);
  }
}
