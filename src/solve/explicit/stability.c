#include "solve/explicit/stability.h"

#include "solve/method/on_grid.h"

static RateBound BoundOf(const Method *method, double spacing_factor)
{
  RateBound bound = {
      .model = ModelCreate(method->coefficients, spacing_factor * GridSpacing(method->grid), method->order_x)};

  ModelAddLosses(&bound.model, method->dissipation);
  bound.spectrum = SystemSpectrum(&bound.model);
  return bound;
}

static double RateOf(const RateBound *bound, Ranges ranges)
{
  return SystemTopRate(&bound->model, &bound->spectrum, ranges);
}

void StabilityCreate(const Method *method, Stability *stability)
{
  *stability = (Stability){method->coarseness, BoundOf(method, 1), BoundOf(method, 1 / method->coarseness)};
}

Rates StabilityRates(const Stability *stability, Ranges ranges)
{
  const double own = RateOf(&stability->own, ranges);

  return (Rates){own, stability->coarseness == 1 ? own : RateOf(&stability->of_run, ranges)};
}

/* A twin takes as many substeps as its run, so that its own are coarser. It takes more only where it must. */
double StabilitySubsteps(const Stability *stability, Rates rates, double of_terms, double dt)
{
  const double as_the_run = (rates.of_run + of_terms) * dt / stability->coarseness / (PLANNED * STABILITY_LIMIT);

  return fmax(as_the_run, (rates.own + of_terms) * dt / STABILITY_LIMIT);
}

double StabilityLongestStep(const Method *method, Ranges ranges)
{
  const double    coarsest = TWIN_RATIO_HIGH_ORDER * TWIN_RATIO_HIGH_ORDER;
  const RateBound of_run   = BoundOf(method, 1);
  const RateBound of_twin  = BoundOf(method, coarsest);

  return PLANNED * STABILITY_LIMIT / fmax(RateOf(&of_run, ranges), coarsest * RateOf(&of_twin, ranges));
}
