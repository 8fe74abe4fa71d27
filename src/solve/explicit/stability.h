/* Into how many substeps an explicit step must be split to be stable. Not collective. */
#pragma once

#include "solve/method/method.h"

/* Steps are planned to this share of the stability limit, since the waves may grow meanwhile. */
#define PLANNED 0.93

typedef struct {
  Model    model;
  Spectrum spectrum;
} RateBound;

typedef struct {
  double    coarseness;
  RateBound own, of_run; /* the same, but in a twin */
} Stability;

void StabilityCreate(const Method *method, Stability *stability);

/* The fastest rate of a state within these ranges, but for that of the user's terms. */
typedef struct {
  double own, of_run;
} Rates;

Rates StabilityRates(const Stability *stability, Ranges ranges);

/* A real number, to be rounded up. `of_terms` is the rate of the user's terms. */
double StabilitySubsteps(const Stability *stability, Rates rates, double of_terms, double dt);

/* The longest step that a run and both its twins take whole. */
double StabilityLongestStep(const Method *method, Ranges ranges);
