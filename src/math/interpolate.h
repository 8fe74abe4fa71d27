/* Polynomial interpolation. */
#pragma once

/* The weights that give, from values at `count` distinct nodes, their polynomial's value at x. */
void LagrangeWeights(int count, const double nodes[], double x, double weights[]);
