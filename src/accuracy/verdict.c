#include "accuracy/verdict.h"

#include <float.h>

/* Ripples fall at order 8 on a smooth solution. At a corner they fall at order 1, with some scatter as it passes the
 * points. This is near the geometric mean. */
static const double CORNER_ORDER = 3;

/* A jump between two points is this many times the ripple that it causes. */
static const double JUMP_A_RIPPLE = 256.0 / 35;

/* Derivatives amplify rounding, by up to about this factor on the grids that reach it. */
static const double AMPLIFIED = 10;

/* One field's evidence, with all that is needed to judge it. */
typedef struct {
  int                  index;
  const FieldEvidence *seen;
  const FieldEvidence *coupled; /* the other field's; or the same, where rho is zero and the two do not mix */
  Resolution           resolution;
  double               amplitude;
  double               rounding; /* the error that it has caused so far */
} Subject;

/* ---- The differences between the grids ---- */

/* d2 / d1. Without d2, the lower order stands in for it, as long as the first twin is close. */
static double MeasuredGain(const Subject *subject)
{
  const Resolution resolution = subject->resolution;

  if (resolution.has_d2) return subject->seen->d2 / subject->seen->d1_with_d2;
  return subject->seen->d1 < NOTABLE * subject->amplitude ? resolution.low_gain : resolution.ratio;
}

/* The gain is taken to be that of some order from 1 to the method's. */
static double Richardson(const Subject *subject)
{
  const Resolution resolution = subject->resolution;
  const double     gain       = fmin(fmax(MeasuredGain(subject), resolution.ratio), resolution.high_gain);

  return subject->seen->d1 / (gain - 1);
}

static double FirstOrderBound(const Subject *subject)
{
  return subject->seen->d1 / (subject->resolution.ratio - 1);
}

/* A twin's rounding is as much coarser as its other errors are at most. */
static bool DifferenceIsRounding(const Subject *subject)
{
  return subject->seen->d1 <= AMPLIFIED * subject->resolution.high_gain * subject->rounding;
}

/* ---- The checks for what the grids miss alike. Each estimates an error. ---- */

static double FromTimeStep(const Subject *subject)
{
  return fmax(subject->seen->one_step, subject->seen->out_of_step);
}

static double FromRounding(const Subject *subject)
{
  return subject->seen->size > 0 ? subject->rounding : 0;
}

static double FromSingleFrames(const Subject *subject)
{
  return subject->resolution.single_frames ? FLT_EPSILON / 2 * subject->seen->size : 0;
}

/* A jump J in u holds the energy J^2 / h, which on a finer grid could come out as a wave of height J / sqrt(h). */
static double FromRoughness(const Subject *subject)
{
  const double ripple    = subject->seen->ripple - subject->resolution.step_error - subject->rounding;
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

/* An error that is measured on the solution is known up to SATURATED. One that is inferred from the data or from a
 * ripple is known only up to NOTABLE. */
static const struct {
  Cause cause;
  double (*error)(const Subject *subject);
  double known_below; /* as a share of the amplitude */
} checks[] = {
    {CAUSE_TIME_STEP, FromTimeStep, SATURATED},    {CAUSE_SINGLE_FRAMES, FromSingleFrames, INFINITY},
    {CAUSE_ROUNDING, FromRounding, NOTABLE},       {CAUSE_ROUGH, FromRoughness, NOTABLE},
    {CAUSE_TERMS_IN_X, FromTermsInX, NOTABLE},     {CAUSE_INITIAL_DATA, FromInitialData, NOTABLE},
    {CAUSE_FORCING_IN_X, FromForcingInX, NOTABLE}, {CAUSE_FORCING_IN_T, FromForcingInT, NOTABLE},
    {CAUSE_TILTED_DATA, FromTilt, NOTABLE},        {CAUSE_INTERPOLATION, FromInterpolation, NOTABLE},
};

/* ---- The verdict ---- */

typedef struct {
  double estimate, bound;
  Cause  cause, bound_cause;
  double known_below;
} FieldVerdict;

static Subject SubjectOf(const Evidence *evidence, int field, Resolution resolution)
{
  const bool   has_rho    = evidence->of[RHO].size > 0;
  const int    other      = field == U ? RHO : U;
  const double last_place = DBL_EPSILON * fmax(evidence->of[U].size, evidence->of[RHO].size);

  return (Subject){.index      = field,
                   .seen       = &evidence->of[field],
                   .coupled    = &evidence->of[has_rho ? other : field],
                   .resolution = resolution,
                   .amplitude  = fmax(evidence->of[field].amplitude, resolution.impulse),
                   .rounding   = last_place * (sqrt(resolution.steps) + RoundingUnits(resolution.h))};
}

/* Differences that fall more slowly than at first order may be scatter if they are small. If they are large, the grids
 * have lost each other. */
static FieldVerdict FromDifferences(const Subject *subject)
{
  const bool  converges = MeasuredGain(subject) >= subject->resolution.ratio;
  const Cause cause     = DifferenceIsRounding(subject) ? CAUSE_ROUNDING : CAUSE_COARSENESS;

  return (FieldVerdict){.estimate    = Richardson(subject),
                        .bound       = FirstOrderBound(subject),
                        .cause       = cause,
                        .bound_cause = cause,
                        .known_below = converges ? SATURATED : NOTABLE};
}

/* The estimate is the largest of the errors, and the bound is their sum. A check past its limit is the cause. */
static FieldVerdict JudgeField(const Subject *subject)
{
  FieldVerdict verdict      = FromDifferences(subject);
  double       largest_part = verdict.bound;

  for (size_t k = 0; k < sizeof checks / sizeof *checks; k++) {
    const double error = checks[k].error(subject);
    const double part  = SAFETY * error;
    verdict.bound += part;
    if (part > largest_part) {
      largest_part        = part;
      verdict.bound_cause = checks[k].cause;
    }
    if (error > verdict.estimate || error >= checks[k].known_below * subject->amplitude) {
      verdict.estimate    = fmax(verdict.estimate, error);
      verdict.cause       = checks[k].cause;
      verdict.known_below = checks[k].known_below;
    }
  }
  verdict.estimate = fmax(subject->seen->earlier + verdict.estimate, subject->seen->claimed);
  verdict.bound    = fmax(SAFETY * subject->seen->earlier + verdict.bound, verdict.estimate);
  return verdict;
}

/* Names the cause that the user can act on. */
static Cause CauseToTell(const Evidence *evidence, Cause cause, bool known)
{
  const bool is_lost = !known && (cause == CAUSE_COARSENESS || cause == CAUSE_TIME_STEP);

  if (evidence->jump > 0 && (is_lost || cause == CAUSE_TIME_STEP)) return CAUSE_FORCING_IN_T;
  return is_lost ? CAUSE_NO_CONVERGENCE : cause;
}

Verdict VerdictOn(const Evidence *evidence, Resolution resolution)
{
  Verdict verdict     = {.cause = CAUSE_COARSENESS, .bound_cause = CAUSE_COARSENESS};
  double  known_below = SATURATED;

  for (int f = 0; f < FIELDS; f++) {
    const Subject      subject = SubjectOf(evidence, f, resolution);
    const FieldVerdict field   = JudgeField(&subject);
    verdict.error[f]           = field.estimate;
    verdict.bound[f]           = field.bound;
    verdict.share              = fmax(verdict.share, field.estimate / subject.amplitude);
    if (field.estimate > verdict.size) {
      verdict.size  = field.estimate;
      verdict.cause = field.cause;
      known_below   = field.known_below;
    }
    if (field.bound > verdict.bound_size) {
      verdict.bound_size  = field.bound;
      verdict.bound_cause = field.bound_cause;
      verdict.order       = log(MeasuredGain(&subject)) / log(resolution.ratio);
    }
  }

  const bool known    = verdict.share < known_below;
  verdict.cause       = CauseToTell(evidence, (Cause)verdict.cause, known);
  verdict.bound_cause = CauseToTell(evidence, (Cause)verdict.bound_cause, known);
  if (known) return verdict;
  for (int f = 0; f < FIELDS; f++) {
    verdict.error[f] = NAN;
    verdict.bound[f] = NAN;
  }
  return verdict;
}

Verdict VerdictUnknown(Cause cause, double size)
{
  return (Verdict){.error       = {NAN, NAN},
                   .bound       = {NAN, NAN},
                   .size        = size,
                   .bound_size  = size,
                   .share       = size,
                   .order       = NAN,
                   .cause       = cause,
                   .bound_cause = cause};
}
