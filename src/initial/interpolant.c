#include "initial/interpolant.h"

#include "math/interpolate.h"

#include <math.h>

enum { ROWS = INTERPOLANT_ROWS, MIDDLE = ROWS / 2 };

/* Interpolation may magnify noise in the rows by this factor. Even rows stay under 2 at any order. */
static const double MOST_MAGNIFICATION = 3;

/* A value may leave the range of the four nearest rows by this share of it. A smooth crest needs an eighth. */
static const double OVERSHOOT = 0.25;

static double Magnification(const double nodes[], int order)
{
  double weights[ROWS];
  double sum = 0;

  LagrangeWeights(order, nodes, (nodes[0] + nodes[1]) / 2, weights);
  for (int k = 0; k < order; k++) sum += fabs(weights[k]);
  return sum;
}

static void SetBounds(const Row window[ROWS], int field, Interpolant *interpolant)
{
  double least    = INFINITY;
  double greatest = -INFINITY;

  for (int k = MIDDLE - 2; k < MIDDLE + 2; k++) {
    least    = fmin(least, window[k].value[field]);
    greatest = fmax(greatest, window[k].value[field]);
  }
  interpolant->least[field]    = least - OVERSHOOT * (greatest - least);
  interpolant->greatest[field] = greatest + OVERSHOOT * (greatest - least);
}

void InterpolantCreate(const Row window[ROWS], bool evenly_spaced, Interpolant *interpolant)
{
  double *node = interpolant->node;

  for (int k = 0; k < ROWS; k++) {
    const Row *row = k % 2 ? &window[MIDDLE + k / 2] : &window[MIDDLE - 1 - k / 2];
    node[k]        = row->x;
    for (int f = 0; f < FIELDS; f++) interpolant->coefficient[f][k] = row->value[f];
  }
  for (int level = 1; level < ROWS; level++)
    for (int k = ROWS - 1; k >= level; k--) {
      const double inverse_span = 1 / (node[k] - node[k - level]);
      for (int f = 0; f < FIELDS; f++)
        interpolant->coefficient[f][k] =
            (interpolant->coefficient[f][k] - interpolant->coefficient[f][k - 1]) * inverse_span;
    }
  for (int f = 0; f < FIELDS; f++) SetBounds(window, f, interpolant);

  interpolant->order = evenly_spaced ? ROWS : 2;
  while (interpolant->order < ROWS && Magnification(node, interpolant->order + 2) <= MOST_MAGNIFICATION)
    interpolant->order += 2;
}

/* The error is taken to be the change from two thirds of the order, or for a straight line that to the cubic. */
double InterpolantAt(const Interpolant *interpolant, int field, double x, double *error)
{
  double of_order[ROWS + 1] = {0};
  double product            = 1;
  int    order              = interpolant->order;

  for (int k = 0; k < ROWS; k++) {
    of_order[k + 1] = of_order[k] + interpolant->coefficient[field][k] * product;
    product *= x - interpolant->node[k];
  }
  while (order > 2 &&
         !(of_order[order] >= interpolant->least[field] && of_order[order] <= interpolant->greatest[field]))
    order -= 2;

  const int    other = order == 2 ? 4 : order / 3 * 2;
  const double room  = interpolant->greatest[field] - interpolant->least[field];
  *error             = fmin(fabs(of_order[order] - of_order[other]), room);
  return of_order[order];
}
