#include "run/outlook.h"

#include "case/resolve.h"
#include "run/attempt.h"

/* A new attempt aims at an estimate that would pass by this factor. */
static const double MARGIN = 1.5;

/* Coarse grids are estimated less well, and rough solutions worse still. */
double OutlookPassMark(const Case *c, bool rough)
{
  const double target = CaseReal(c, accuracy);

  return (rough ? 0.1 : target > 3e-4 ? 0.33 : 0.5) * target;
}

/* The rate to expect where the error is about this share of the amplitude. The default orders rise to theirs along a
 * curve that most smooth runs beat, since falling short late costs more than aiming too fine. For others, a rate that
 * was seen counts for as much as the nominal one. */
static double ExpectedRate(const Case *c, double seen, double share)
{
  const double nominal = AttemptNominalRate(c);

  if (nominal > 8 && CaseMayChoose(c, KEY_dt)) return fmax(11 - 5 * pow(share / 4e-3, 0.12), 6);
  return seen > 0 ? (nominal + fmin(seen, 1.3 * nominal)) / 2 : nominal;
}

Outlook OutlookForesee(const Simulation *simulation, const Search *search)
{
  const Case     *c        = &simulation->keys;
  const Estimate *estimate = &simulation->twin.estimate;
  const double    error = EstimateLargest(estimate), target = CaseReal(c, accuracy);
  const bool      whole = search->earlier_time >= 0.999 * CaseReal(c, t_end);
  Outlook         o;

  o.done     = (double)simulation->stepper->counts.steps / (double)CaseSteps(c);
  o.telling  = simulation->twin.coarse && estimate->share < 0.02;
  o.slow     = search->rate > 0 && search->rate < fmin(ROUGH_RATE, AttemptNominalRate(c) / 2);
  o.surveyed = (whole || search->surveyed) && o.telling && !estimate->at_least;
  o.foretold = whole && !search->slow && o.surveyed && o.done < 0.1 && error > 3 * target &&
               error * pow(search->refined, ExpectedRate(c, 0, estimate->share)) > search->earlier_error;

  /* Errors go on growing. After a survey it is by little; and what falls short at once can be aimed at closely, since
   * falling short there again costs little. */
  const double growing = MARGIN / sqrt(fmax(o.done, 1e-6));
  const double margin  = o.foretold ? MARGIN : o.surveyed ? fmin(fmin(1.15 + 30 * o.done, 2.4), growing) : growing;
  /* What looks rough far from the target is mostly a smooth solution on too coarse a grid. */
  const double pass   = OutlookPassMark(c, estimate->rough && (o.slow || error < target));
  const double excess = isnan(error) ? 1e6 : fmax(error * margin / pass, 1);
  const double rate   = ExpectedRate(c, o.slow ? 0 : search->rate, estimate->share / sqrt(excess));

  o.wanted = fmax(pow(excess, 1 / rate), search->widest > 0 ? CaseReal(c, h) / search->widest : 1);
  o.needed = o.slow ? pow(excess, 1 / search->rate) : o.wanted;
  return o;
}
