/* Interpolation between the two middle rows of a window. Smooth data gets a polynomial through all the rows. Where the
 * rows are uneven or the data is rough, that would swing far from them, so the polynomial goes through fewer rows.
 * Not collective. */
#pragma once

#include "initial/table/samples.h"

enum { INTERPOLANT_ROWS = 24 };

/* Newton's form, with the rows taken from the middle outwards, so that its partial sums are the lower orders. */
typedef struct {
  int    order; /* the highest that the spacing allows */
  double node[INTERPOLANT_ROWS];
  double coefficient[FIELDS][INTERPOLANT_ROWS];
  double least[FIELDS], greatest[FIELDS]; /* that a value may be */
} Interpolant;

void InterpolantCreate(const Row window[INTERPOLANT_ROWS], bool evenly_spaced, Interpolant *interpolant);

/* Also gives an estimate of its error. */
double InterpolantAt(const Interpolant *interpolant, int field, double x, double *error);
