#include "accuracy/search/course.h"

#include <float.h>

/* A refinement by less than this is lost in the estimate's scatter. */
static const double LEAST_FACTOR = 1.1;

/* One by more than this outruns what an attempt has shown. */
static const double MOST_FACTOR = 2;

/* An attempt aims to pass by this factor, since falling short again costs a whole run. */
static const double AIM = 1.5;

/* An error counts as growing until it has been level for this share of the time. */
static const double LEVEL = 0.5;

/* A refinement helps if the attempt gets this much further. */
static const double FURTHER = 1.1;

/* It also helps if the error falls at this order, which is nearly the lowest of any scheme. */
static const double HELPFUL_ORDER = 1.5;

/* Steep waves may show no gain until the grid is fine enough, so a search may refine this much in vain. */
static const double IN_VAIN = 16;

/* A run is past its start once its waves have come this far. */
static const double MATURE_DISTANCE = 50;

/* Its grid is ample if its ripples are this many times below the target. */
static const double AMPLE = 100;

/* The errors of regular waves grow like t^2 at most, so growth above this power is taken for exponential. */
static const double CHAOTIC_POWER = 3;

static bool NoRefinementHelps(Cause cause)
{
  return cause == CAUSE_ROUNDING || cause == CAUSE_NO_TWINS || cause == CAUSE_INTERPOLATION ||
         cause == CAUSE_SINGLE_FRAMES;
}

/* Whether the error will fall with the order. */
static bool IsPredictable(const Verdict *verdict)
{
  return VerdictIsKnown(verdict) && verdict->cause == CAUSE_STEPS;
}

/* The twins are coarser than the next attempt, so an order that they half show will be there in full. */
static double ExpectedOrder(const Verdict *verdict, const Attempt *attempt)
{
  return verdict->order > attempt->order / 2 ? attempt->order : fmax(verdict->order, 1);
}

static double Excess(const Verdict *verdict, const Attempt *attempt)
{
  return SAFETY * verdict->size / attempt->target;
}

static double WantedFactor(const Verdict *verdict, const Attempt *attempt)
{
  if (!IsPredictable(verdict)) return MOST_FACTOR;
  return pow(AIM * Excess(verdict, attempt), 1 / ExpectedOrder(verdict, attempt));
}

static bool IsPastRoom(const Verdict *verdict, const Attempt *attempt)
{
  const double least_factor = pow(Excess(verdict, attempt), 1 / fmax(verdict->order, attempt->order));

  /* The error of a jump falls like dt, and scatters with the jump's place in the step. */
  if (attempt->jumps && Excess(verdict, attempt) > IN_VAIN * attempt->room) return true;
  return attempt->room < LEAST_FACTOR || (IsPredictable(verdict) && least_factor > attempt->room);
}

static bool IsGrowing(const Attempt *attempt)
{
  return attempt->time < attempt->t_end && attempt->time - attempt->risen < LEVEL * attempt->time;
}

/* Whether the refinement that made this attempt has helped. The first attempt counts as having done so. */
static bool Helped(const Verdict *verdict, const Attempt *attempt, const History *history)
{
  const bool got_further = attempt->time > FURTHER * history->time;
  const bool error_fell  = verdict->size * pow(history->factor, HELPFUL_ORDER) < history->size;

  return history->factor == 0 || ((got_further || error_fell) && verdict->cause != CAUSE_TOL);
}

bool CourseLooksHopeless(Attempt attempt, const History *history)
{
  if (history->until <= 0 || history->factor <= 1) return false;
  const double refinements_left = log(fmin(attempt.room, 1 / DBL_EPSILON)) / log(history->factor);
  return attempt.until + 2 * (attempt.until - history->until) * refinements_left < attempt.t_end;
}

/* A wave that is still steepening may yet relax, so a horizon is believed only of a run that is past its start and has
 * an ample grid, or whose error comes steadily from the forcing. */
static bool IsAtHorizon(const Verdict *verdict, const Attempt *attempt, const History *history)
{
  const bool   is_mature  = attempt->speed * history->until > MATURE_DISTANCE;
  const bool   is_ample   = attempt->target > AMPLE * attempt->ripple;
  const bool   is_steady  = verdict->cause == CAUSE_FORCING_IN_X || (is_mature && is_ample);
  const double if_regular = history->until * pow(history->factor, ExpectedOrder(verdict, attempt) / CHAOTIC_POWER);
  const bool   is_chaotic = attempt->until < if_regular;

  return is_steady && IsGrowing(attempt) && is_chaotic && CourseLooksHopeless(*attempt, history);
}

/* The history with this attempt in it, but for the next one's factor. */
static History Remember(const Verdict *verdict, const Attempt *attempt, const History *history)
{
  const bool helped       = Helped(verdict, attempt, history);
  const bool holds_longer = attempt->until > FURTHER * history->best_until;
  History    next         = *history;

  next.until  = attempt->until;
  next.time   = attempt->time;
  next.size   = verdict->size;
  next.wasted = helped ? 0 : history->wasted + log(history->factor);
  if (helped || holds_longer) {
    next.best_nx    = attempt->nx;
    next.best_dt    = attempt->dt;
    next.best_until = attempt->until;
  }
  return next;
}

Course CourseOf(Verdict verdict, Attempt attempt, History *history)
{
  const History before = *history;
  const bool    ended  = attempt.time >= attempt.t_end;
  const double  wanted = WantedFactor(&verdict, &attempt);

  if (Excess(&verdict, &attempt) <= 1 && (VerdictIsKnown(&verdict) || !ended)) return GO_ON;
  const bool can_refine = !NoRefinementHelps((Cause)verdict.cause) && !IsPastRoom(&verdict, &attempt);

  /* An attempt that misses narrowly keeps running, to measure how much finer the next must be. */
  if (can_refine && wanted < MOST_FACTOR && IsGrowing(&attempt)) return GO_ON;

  *history = Remember(&verdict, &attempt, &before);
  if (!can_refine) return NoRefinementHelps((Cause)verdict.cause) ? BEYOND_REFINING : PAST_ROOM;
  if (history->wasted > log(IN_VAIN / LEAST_FACTOR)) return NO_GAIN;
  if (IsAtHorizon(&verdict, &attempt, &before)) return HORIZON;

  const double least = history->wasted > 0 ? MOST_FACTOR : LEAST_FACTOR;
  history->factor    = fmin(fmin(fmax(wanted, least), MOST_FACTOR), attempt.room);
  return REFINE;
}

/* Each part of the error may keep half of what is allowed. A part that is below that, or cannot change, leaves the rest
 * to the other. */
Refinement CourseShareOut(double gain, double share_in_time, double order_x, double order_t)
{
  const double allowed  = 1 / gain;
  const double in_time  = share_in_time;
  const double in_space = 1 - share_in_time;
  const double for_time = allowed - fmin(in_space, allowed / 2);
  const double steps    = pow(in_time / for_time, 1 / order_t);
  const double points   = pow(in_space / (allowed / 2), 1 / order_x);

  return (Refinement){.points = fmin(fmax(points, 1), MOST_FACTOR), .steps = fmax(steps, 1 / MOST_FACTOR)};
}
