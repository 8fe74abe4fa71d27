#include "accuracy/rules.h"

#include <float.h>
#include <math.h>

/* Differences that fall more slowly than this order are not taken for convergence. */
static const double LEAST_ORDER = 1;

/* Ripples fall at order 8 on a smooth solution, at order 1 at a corner and not at all at a front. They scatter
 * as a corner passes the points, so the line between the first two is drawn near their geometric mean. */
static const double RIPPLE_ORDER = 8, CORNER_ORDER = 3;

/* A twin may stop iterating after as many rounds as its run, whatever its tol. What they leave is of about this order.
 * Nor does one merging of two panels fall with tol: it may be off by SAFETY times this many tolerances. */
static const double ITERATED_ORDER = 3, WORST_STEP = 10;

/* A jump between two points is this many times the ripple that it causes. */
static const double JUMP_A_RIPPLE = 256.0 / 35;

/* The worst mixture of errors in space and in time is a rare one, so the estimate need only reach this share of it. */
static const double SHARE_OF_WORST = 0.5;

/* d1 / (gain - 1). Where the two orders differ, the higher can hide the lower in the twins: so also solve
 * d1 = sum_k e_k (G_k - 1) and d2 = sum_k e_k G_k (G_k - 1) for the two errors e_k. */
static double FromThreeGrids(double d1, double gain, Resolution r)
{
  const double high = fmax(r.gain_x, r.gain_t), low = fmin(r.gain_x, r.gain_t);
  const double of_low = high > low ? fmin((high - gain) / (high - low), 1) : 1, seen = fmax(1 / (gain - 1), r.least);

  return d1 * fmax(seen, SHARE_OF_WORST * (of_low / fabs(low - 1) + (1 - of_low) / (high - 1)));
}

/* The figure that each cause gives for a field's error. */
static void Figures(const Evidence *e, int f, double amplitude, Resolution r, double figure[CAUSE_NO_TWINS])
{
  const double d1 = e->d1[f], rounding = DBL_EPSILON * sqrt(r.steps) * fmax(e->size[U], e->size[RHO]);
  const double from_tol = r.steps * r.step_error, ripple = e->ripple[f] - r.step_error - rounding;

  /* The waves carry what is missed in one field into the other. */
  for (int k = 0; k < UNSEEN_CAUSES; k++) figure[k] = fmax(e->unseen[k][f], e->size[RHO] > 0 ? e->unseen[k][!f] : 0);
  figure[CAUSE_ROUNDING] = e->size[f] > 0 ? rounding : 0;
  figure[CAUSE_TOL] =
      fmax(fmin(d1 / (r.gain_tol - 1), from_tol), fmin(d1 / (pow(r.q, ITERATED_ORDER) - 1), r.steps * r.solve_error));
  figure[CAUSE_TOL] = fmax(figure[CAUSE_TOL], fmin(d1, WORST_STEP * r.step_error));
  /* Steep waves gain less from the first twin to the run than between the twins, and their ripples show it. */
  const double fall = fmax(e->twins_ripple[f] / ripple, r.q), wider = fmax(log(r.gain_x) / log(r.q) / RIPPLE_ORDER, 1);
  double       gain = fmin(e->d2[f] / d1, fmax(r.gain_x, r.gain_t));
  if (ripple > d1 / gain) gain = fmin(gain, fall < pow(r.q, RIPPLE_ORDER / 2) ? fall : pow(fall, wider));
  if (d1 > 0 && e->d2[f] >= pow(r.q, LEAST_ORDER) * d1) figure[CAUSE_STEPS] = FromThreeGrids(d1, gain, r);
  else if (d1 <= r.steps * rounding) figure[CAUSE_ROUNDING] = fmax(d1, figure[CAUSE_ROUNDING]);
  else figure[d1 <= r.gain_tol * from_tol && d1 < NOTABLE * amplitude ? CAUSE_TOL : CAUSE_NO_CONVERGENCE] = d1;
  /* A jump J in u holds the energy J^2 / h, which on a finer grid could come out as a wave of height J / sqrt(h). */
  if (e->twins_ripple[f] < pow(r.q, CORNER_ORDER) * ripple)
    figure[CAUSE_ROUGH] = JUMP_A_RIPPLE * ripple / (f == U ? sqrt(fmin(r.h, 1)) : 1);
}

Verdict VerdictOn(const Evidence *e, Resolution r)
{
  Verdict      v              = {.cause = CAUSE_STEPS};
  bool         unsure[FIELDS] = {false};
  const double amplitude[]    = {fmax(e->amplitude[U], r.impulse), fmax(e->amplitude[RHO], r.impulse)};

  for (int f = 0; f < FIELDS; f++) {
    double figure[CAUSE_NO_TWINS] = {0};
    int    cause                  = CAUSE_STEPS;
    Figures(e, f, amplitude[f], r, figure);
    for (int k = 0; k < CAUSE_NO_TWINS; k++) cause = figure[k] > figure[cause] ? k : cause;
    v.error[f] = fmax(e->earlier[f] + figure[cause], e->claimed[f]);
    v.share    = fmax(v.share, v.error[f] / amplitude[f]);
    unsure[f]  = figure[CAUSE_NO_CONVERGENCE] > 0;
    if (v.error[f] > v.size) v.size = v.error[f], v.cause = cause, v.order = log(e->d2[f] / e->d1[f]) / log(r.q);
  }
  /* The energy is quadratic, so an error of a share s of the waves moves it by at most 2 s. */
  const double proven = e->drift / 2;
  if (proven > SAFETY * v.share) v.cause = CAUSE_DRIFT, v.share = proven, v.size = proven * amplitude[U];

  const double floor_of_tol = WORST_STEP * DBL_EPSILON * fmax(e->size[U], e->size[RHO]); /* no lower one helps */
  if (v.cause == CAUSE_TOL && r.step_error <= floor_of_tol) v.cause = CAUSE_ROUNDING;
  const bool measured = v.cause == CAUSE_STEPS || v.cause == CAUSE_TOL;
  const bool known    = v.cause < CAUSE_DRIFT && v.share < (measured ? SATURATED : NOTABLE);
  if (measured && !known) v.cause = CAUSE_NO_CONVERGENCE;
  if (v.cause == CAUSE_NO_CONVERGENCE && e->jump > 0) v.cause = CAUSE_FORCING_IN_T;
  for (int f = 0; f < FIELDS; f++) v.error[f] = !known ? NAN : unsure[f] ? v.size : v.error[f];
  return v;
}

/* The bounds on one refinement: less is lost in the estimate's scatter, and more outruns what an attempt has shown. */
static const double LEAST_FACTOR = 1.1, MOST_FACTOR = 2;

/* An attempt aims to pass by this factor, since falling short again costs a whole run. One that has fallen short goes
 * on to show how far its error grows, until that has been level for this share of its time. */
static const double AIM = 1.5, LEVEL = 0.5;

/* A refinement helps if the attempt gets this much further, or if its error falls at nearly the lowest order. Steep
 * waves may show no gain until the grid is fine enough, so a search gives up only after this much in vain. */
static const double FURTHER = 1.1, HELPFUL_ORDER = 1.5, IN_VAIN = 16;

/* A run is past its start once its waves have come this far, and its grid is ample if its ripples are this far below
 * its error. Errors of regular waves then grow like t^2 at most, so growth above t^CHAOTIC is taken for exponential. */
static const double MATURE = 50, AMPLE = 100, CHAOTIC = 3;

Course CourseOf(Verdict v, Attempt a, History *h)
{
  const bool known = !isnan(v.error[U]), ended = a.time >= a.t_end, predictable = known && v.cause == CAUSE_STEPS;
  /* The twins are coarser than the next attempt, so an order that they half show will be there in full. */
  const double excess = SAFETY * v.size / a.target, order = v.order > a.order / 2 ? a.order : fmax(v.order, 1);
  const double wanted = predictable ? pow(AIM * excess, 1 / order) : MOST_FACTOR;

  if (excess <= 1 && (known || !ended)) return GO_ON;
  if (v.cause == CAUSE_ROUNDING || v.cause == CAUSE_NO_TWINS) return BEYOND_REFINING;
  if (a.room < LEAST_FACTOR || (predictable && pow(excess, 1 / fmax(v.order, a.order)) > a.room)) return PAST_ROOM;
  const bool growing = !ended && a.time - a.risen < LEVEL * a.time;
  if (wanted < MOST_FACTOR && growing) return GO_ON;

  const bool gained = a.time > FURTHER * h->time || v.size * pow(h->factor, HELPFUL_ORDER) < h->size;
  const bool helped = !h->factor || (gained && v.cause != CAUSE_TOL);
  h->wasted         = helped ? 0 : h->wasted + log(h->factor);
  if (h->wasted > log(IN_VAIN / LEAST_FACTOR)) return NO_GAIN;

  /* Each further refinement then gains as much time as the last did. Allow it twice that. */
  const bool steady = v.cause == CAUSE_FORCING_IN_X || (a.speed * h->until > MATURE && v.size > AMPLE * a.ripple);
  if (steady && h->until > 0 && growing && a.until < h->until * pow(h->factor, order / CHAOTIC) &&
      a.until + 2 * (a.until - h->until) * log(fmin(a.room, 1 / DBL_EPSILON)) / log(h->factor) < a.t_end) {
    h->wasted += helped * log(h->factor);
    return HORIZON;
  }
  const double factor = fmin(fmin(fmax(wanted, helped ? LEAST_FACTOR : MOST_FACTOR), MOST_FACTOR), a.room);
  *h                  = (History){a.until, a.time, v.size, factor, h->wasted};
  return REFINE;
}
