#include "accuracy/verdict.h"

#include <float.h>

/* Differences that fall more slowly than this order are not taken for convergence. */
static const double LEAST_ORDER = 1;

/* Ripples fall at order 8 on a smooth solution. At a corner they fall at order 1, with some scatter as it passes the
 * points. The second figure is near the geometric mean. */
static const double RIPPLE_ORDER = 8;
static const double CORNER_ORDER = 3;

/* A jump between two points is this many times the ripple that it causes. */
static const double JUMP_A_RIPPLE = 256.0 / 35;

/* One merging of two panels may be off by SAFETY times this many tolerances, on every grid alike. */
static const double WORST_STEP = 10;

/* A figure within this factor of the rounding error may be the twins' coarser rounding, amplified by derivatives. */
static const double NEAR_ROUNDING = 10;

/* The worst mixture of errors in space and in time is a rare one, so the estimate need only reach this share of it. */
static const double SHARE_OF_WORST = 0.5;

/* One field's evidence, with all that the figures for it need. */
typedef struct {
  int                  index;
  const FieldEvidence *seen;
  const FieldEvidence *coupled; /* the other field's; or the same, where rho is zero and the two do not mix */
  Resolution           resolution;
  double               amplitude;
  double               unit; /* in the last place of the state */
} Subject;

/* ---- What the figures share ---- */

static double RoundingError(const Subject *subject)
{
  return subject->unit * (sqrt(subject->resolution.steps) + RoundingUnits(subject->resolution.h));
}

/* The ripple that neither tol nor rounding explains. */
static double Ripple(const Subject *subject)
{
  return subject->seen->ripple - subject->resolution.step_error - RoundingError(subject);
}

/* The most that tol can have caused. */
static double BoundOfTol(const Subject *subject)
{
  return subject->resolution.steps * subject->resolution.step_error;
}

/* d2 / d1. Until the three grids have met, the lower order stands in for it. */
static double MeasuredGain(const Subject *subject)
{
  const Resolution resolution = subject->resolution;

  if (!resolution.has_d2) return fmin(resolution.gain_x, resolution.gain_t);
  return subject->seen->d2 / subject->seen->d1_with_d2;
}

static bool Converges(const Subject *subject)
{
  return subject->seen->d1 > 0 && MeasuredGain(subject) >= pow(subject->resolution.ratio, LEAST_ORDER);
}

/* Differences need not converge if they are no more than rounding, or a small error from tol. */
static bool RoundingExplainsDifference(const Subject *subject)
{
  return subject->seen->d1 <= subject->resolution.steps * RoundingError(subject);
}

static bool TolExplainsDifference(const Subject *subject)
{
  const double d1 = subject->seen->d1;

  return d1 <= subject->resolution.gain_tol * BoundOfTol(subject) && d1 < NOTABLE * subject->amplitude;
}

/* The ripple is an eighth difference. Once it falls at half that order or more, the waves are resolved, and a wider
 * stencil's error falls like its power order_x / 8. */
static double GainByRipple(const Subject *subject, double ripple)
{
  const Resolution resolution = subject->resolution;
  const double     fall       = fmax(subject->seen->twins_ripple / ripple, resolution.ratio);
  const double     order      = log(fall) / log(resolution.ratio);

  if (order < RIPPLE_ORDER / 2) return fall;
  return fmax(fall, pow(resolution.gain_x, order / RIPPLE_ORDER));
}

/* The first twin's error over the run's. No gain above the order is believed. Steep waves gain less there than between
 * the twins, and their ripples show it. */
static double Gain(const Subject *subject)
{
  const Resolution resolution = subject->resolution;
  const double     gain       = fmin(MeasuredGain(subject), fmax(resolution.gain_x, resolution.gain_t));
  const double     ripple     = Ripple(subject);

  if (ripple <= subject->seen->d1 / gain) return gain;
  return fmin(gain, GainByRipple(subject, ripple));
}

/* ---- The figure that each cause gives for the error ---- */

/* If d2 is more than even the higher order makes of d1, errors of opposite signs may have cancelled in the first twin.
 * They need not do so in the run. So the rest of d2 is brought down to the run's grid at the lower order. */
static double HiddenByCancelling(const Subject *subject, double high, double low)
{
  const double unexplained = subject->seen->d2 - high * subject->seen->d1_with_d2;

  return fmax(unexplained, 0) / (low * (low - 1));
}

/* Where the orders in space and time differ, the error of the higher can hide the other in the twins. So this also
 * solves d1 = sum_k e_k (G_k - 1) and d2 = sum_k e_k G_k (G_k - 1) for the two errors e_k. */
static double FromSteps(const Subject *subject)
{
  if (!Converges(subject)) return 0;
  const double gain         = Gain(subject);
  const double high         = fmax(subject->resolution.gain_x, subject->resolution.gain_t);
  const double low          = fmin(subject->resolution.gain_x, subject->resolution.gain_t);
  const double share_of_low = high > low ? fmin((high - gain) / (high - low), 1) : 1;
  const double of_mixture   = share_of_low / (low - 1) + (1 - share_of_low) / (high - 1);
  const double from_d1      = subject->seen->d1 * fmax(1 / (gain - 1), SHARE_OF_WORST * of_mixture);

  return from_d1 + HiddenByCancelling(subject, high, low);
}

static double FromTimeStep(const Subject *subject)
{
  return fmax(subject->seen->few_steps, subject->seen->out_of_step);
}

static double FromTol(const Subject *subject)
{
  const Resolution resolution = subject->resolution;
  const double     d1         = subject->seen->d1;

  if (!Converges(subject) && !RoundingExplainsDifference(subject) && TolExplainsDifference(subject)) return d1;
  const double in_all     = fmin(d1 / (resolution.gain_tol - 1), BoundOfTol(subject));
  const double worst_step = fmin(d1, WORST_STEP * (resolution.step_error - resolution.solve_error));
  return fmax(in_all, worst_step);
}

static double FromRounding(const Subject *subject)
{
  const bool is_all_rounding = !Converges(subject) && RoundingExplainsDifference(subject);

  if (subject->seen->size == 0) return 0;
  return fmax(RoundingError(subject), is_all_rounding ? subject->seen->d1 : 0);
}

static double FromNoConvergence(const Subject *subject)
{
  const bool is_explained = Converges(subject) || RoundingExplainsDifference(subject) || TolExplainsDifference(subject);

  return is_explained ? 0 : subject->seen->d1;
}

/* A jump J in u holds the energy J^2 / h, which on a finer grid could come out as a wave of height J / sqrt(h). */
static double FromRoughness(const Subject *subject)
{
  const double ripple    = Ripple(subject);
  const bool   is_smooth = subject->seen->twins_ripple >= pow(subject->resolution.ratio, CORNER_ORDER) * ripple;

  if (is_smooth) return 0;
  return JUMP_A_RIPPLE * ripple / (subject->index == U ? sqrt(fmin(subject->resolution.h, 1)) : 1);
}

/* The waves carry what is missed in one field into the other, so these six take the larger. */
static double FromInitialData(const Subject *subject)
{
  return fmax(subject->seen->data_between_points, subject->coupled->data_between_points);
}

static double FromForcingInX(const Subject *subject)
{
  return fmax(subject->seen->forcing_between_points, subject->coupled->forcing_between_points);
}

static double FromForcingInT(const Subject *subject)
{
  return fmax(subject->seen->forcing_between_stages, subject->coupled->forcing_between_stages);
}

static double FromTermsInX(const Subject *subject)
{
  return fmax(subject->seen->terms_between_points, subject->coupled->terms_between_points);
}

static double FromTilt(const Subject *subject)
{
  return fmax(subject->seen->tilt, subject->coupled->tilt);
}

static double FromInterpolation(const Subject *subject)
{
  return fmax(subject->seen->interpolation, subject->coupled->interpolation);
}

static double FromSingleFrames(const Subject *subject)
{
  return subject->resolution.single_frames ? FLT_EPSILON / 2 * subject->seen->size : 0;
}

/* A figure that is measured may be given up to SATURATED, and one that is only a bound up to NOTABLE. */
static const struct {
  double (*figure)(const Subject *subject);
  double known_below; /* as a share of the amplitude */
} causes[CAUSES] = {
    [CAUSE_STEPS]          = {FromSteps, SATURATED},
    [CAUSE_TIME_STEP]      = {FromTimeStep, SATURATED},
    [CAUSE_TOL]            = {FromTol, SATURATED},
    [CAUSE_SINGLE_FRAMES]  = {FromSingleFrames, INFINITY},
    [CAUSE_ROUNDING]       = {FromRounding, NOTABLE},
    [CAUSE_ROUGH]          = {FromRoughness, NOTABLE},
    [CAUSE_INITIAL_DATA]   = {FromInitialData, NOTABLE},
    [CAUSE_FORCING_IN_X]   = {FromForcingInX, NOTABLE},
    [CAUSE_FORCING_IN_T]   = {FromForcingInT, NOTABLE},
    [CAUSE_TERMS_IN_X]     = {FromTermsInX, NOTABLE},
    [CAUSE_TILTED_DATA]    = {FromTilt, NOTABLE},
    [CAUSE_INTERPOLATION]  = {FromInterpolation, NOTABLE},
    [CAUSE_NO_CONVERGENCE] = {FromNoConvergence, 0},
};

/* ---- The verdict ---- */

static Subject SubjectOf(const Evidence *evidence, int field, Resolution resolution)
{
  const bool is_wet = evidence->of[RHO].size > 0;
  const int  other  = field == U ? RHO : U;

  return (Subject){.index      = field,
                   .seen       = &evidence->of[field],
                   .coupled    = &evidence->of[is_wet ? other : field],
                   .resolution = resolution,
                   .amplitude  = fmax(evidence->of[field].amplitude, resolution.impulse),
                   .unit       = DBL_EPSILON * fmax(evidence->of[U].size, evidence->of[RHO].size)};
}

/* The cause with the largest figure. */
static Cause LeadingCause(const Subject *subject, double *largest)
{
  Cause leading = CAUSE_STEPS;

  *largest = FromSteps(subject);
  for (Cause cause = 0; cause < CAUSES; cause++) {
    const double figure = causes[cause].figure ? causes[cause].figure(subject) : 0;
    if (!(figure > *largest)) continue;
    *largest = figure;
    leading  = cause;
  }
  return leading;
}

/* The energy is quadratic, so an error of a share s of the waves moves it by at most 2 s. */
static void HeedDrift(const Evidence *evidence, double amplitude, Verdict *verdict)
{
  const double proven_share = evidence->drift / 2;

  if (proven_share <= SAFETY * verdict->share) return;
  verdict->cause = CAUSE_DRIFT;
  verdict->share = proven_share;
  verdict->size  = proven_share * amplitude;
}

/* Names the cause that the user can act on. */
static Cause CauseToTell(const Evidence *evidence, const Subject *subject, Cause cause, double size, bool known)
{
  const bool tol_is_at_rounding = subject->resolution.step_error <= WORST_STEP * subject->unit;
  const bool is_measured        = causes[cause].known_below == SATURATED;

  if (cause == CAUSE_TOL && tol_is_at_rounding) return CAUSE_ROUNDING;
  if (is_measured && size <= NEAR_ROUNDING * RoundingError(subject)) return CAUSE_ROUNDING;
  if (cause == CAUSE_TIME_STEP && evidence->jump > 0) return CAUSE_FORCING_IN_T;
  if (cause == CAUSE_NO_CONVERGENCE || (is_measured && !known))
    return evidence->jump > 0 ? CAUSE_FORCING_IN_T : CAUSE_NO_CONVERGENCE;
  return cause;
}

Verdict VerdictOn(const Evidence *evidence, Resolution resolution)
{
  const Subject subjects[FIELDS] = {SubjectOf(evidence, U, resolution), SubjectOf(evidence, RHO, resolution)};
  Verdict       verdict          = {.cause = CAUSE_STEPS};

  for (int f = 0; f < FIELDS; f++) {
    const Subject *subject = &subjects[f];
    double         figure;
    const Cause    cause = LeadingCause(subject, &figure);
    verdict.error[f]     = fmax(subject->seen->earlier + figure, subject->seen->claimed);
    verdict.share        = fmax(verdict.share, verdict.error[f] / subject->amplitude);
    if (verdict.error[f] <= verdict.size) continue;
    verdict.size  = verdict.error[f];
    verdict.cause = cause;
    verdict.order = log(MeasuredGain(subject)) / log(resolution.ratio);
  }
  HeedDrift(evidence, subjects[U].amplitude, &verdict);

  const bool known = verdict.share < causes[verdict.cause].known_below;
  verdict.cause    = CauseToTell(evidence, &subjects[U], (Cause)verdict.cause, verdict.size, known);
  if (!known)
    for (int f = 0; f < FIELDS; f++) verdict.error[f] = NAN;
  return verdict;
}
