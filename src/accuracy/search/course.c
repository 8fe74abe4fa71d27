#include "accuracy/search/course.h"

/* A refinement by more than this outruns what an attempt has shown. */
static const double MOST_FACTOR = 2.5;

/* An attempt aims to pass by this factor, since falling short again costs a whole run. */
static const double AIM = 2;

/* The errors of regular waves grow like t^2 at most. */
static const double FASTEST_POWER = 2;

/* Growth is measured between times that are at least this factor apart, so that it spans several comparisons. */
static const double MARKS_APART = 1.3;

/* An attempt that will miss goes on until it has cost this share of the next. Its growth then tells better how fine
 * that must be. */
static const double SHARE_FOR_LOOKING = 1.0 / 16;

/* A refinement helps if the bound falls at this order. That is first order, less the scatter of a jump that falls
 * differently between each grid's points. */
static const double HELPFUL_ORDER = 0.5;

/* A search refines this much in vain before it gives up. */
static const double IN_VAIN = 4;

void CourseFollow(const Verdict *verdict, const History *history, Attempt *attempt)
{
  Growth *growth = &attempt->growth;

  if (growth->gain == 0 && (attempt->time >= history->time || attempt->is_final))
    growth->gain = history->factor > 0 ? history->bound / verdict->bound_size : INFINITY;
  if (attempt->time < MARKS_APART * growth->time[MARKS - 1]) return;
  for (int k = 0; k < MARKS - 1; k++) {
    growth->time[k]  = growth->time[k + 1];
    growth->bound[k] = growth->bound[k + 1];
  }
  growth->time[MARKS - 1]  = attempt->time;
  growth->bound[MARKS - 1] = verdict->bound_size;
}

/* An error that is not known may yet become so, as the waves grow. */
static bool MayHold(const Verdict *verdict, const Attempt *attempt)
{
  return VerdictIsKnown(verdict) || !attempt->is_final;
}

bool CourseBoundHolds(const Verdict *verdict, const Attempt *attempt)
{
  return verdict->bound_size <= attempt->target && MayHold(verdict, attempt);
}

bool CourseEstimateHolds(const Verdict *verdict, const Attempt *attempt)
{
  return SAFETY * verdict->size <= attempt->target && MayHold(verdict, attempt);
}

/* The bound at t_end, if it goes on growing as it has done steadily: by the lower of its last two powers of t. */
static double BoundAtEnd(const Verdict *verdict, const Attempt *attempt)
{
  const Growth *growth = &attempt->growth;

  if (growth->bound[0] == 0) return verdict->bound_size;
  const double before = log(growth->bound[1] / growth->bound[0]) / log(growth->time[1] / growth->time[0]);
  const double since  = log(verdict->bound_size / growth->bound[1]) / log(attempt->time / growth->time[1]);
  const double power  = fmax(fmin(fmin(before, since), FASTEST_POWER), 0);
  return verdict->bound_size * pow(attempt->t_end / attempt->time, power);
}

/* The twins are coarser than the next attempt, so an order that they half show will be there in full. What the
 * points miss may be a jump, which they show nothing of. */
static double ExpectedOrder(const Verdict *verdict, const Attempt *attempt)
{
  if (CauseIsBetweenPoints((Cause)verdict->bound_cause)) return 1;
  return verdict->order > attempt->order / 2 ? attempt->order : fmax(verdict->order, 1);
}

/* The refinement that would bring this bound within the target. */
static double FactorFor(double bound, const Verdict *verdict, const Attempt *attempt)
{
  if (!VerdictIsKnown(verdict)) return MOST_FACTOR;
  return fmin(pow(AIM * bound / attempt->target, 1 / ExpectedOrder(verdict, attempt)), MOST_FACTOR);
}

bool CourseHasMissed(const Verdict *verdict, const Attempt *attempt)
{
  const bool   holds    = CourseBoundHolds(verdict, attempt);
  const double expected = BoundAtEnd(verdict, attempt);

  if (attempt->is_final) return !holds;
  if (attempt->growth.gain == 0 || expected <= attempt->target) return false;
  if (!holds && FactorFor(verdict->bound_size, verdict, attempt) == MOST_FACTOR) return true;

  const double factor = FactorFor(expected, verdict, attempt);
  return attempt->time / attempt->t_end >= SHARE_FOR_LOOKING * factor * factor;
}

/* A feature between the points may show no gain until a grid holds it. A jump's error scatters with its place in the
 * step. The room limits the search for both. */
static bool Helped(const Verdict *verdict, const Attempt *attempt, const History *history)
{
  if (history->factor == 0 || CauseIsBetweenPoints((Cause)verdict->bound_cause) || attempt->jumps) return true;
  return attempt->growth.gain >= pow(exp(history->wasted) * history->factor, HELPFUL_ORDER);
}

/* After refining in vain, the next refinement is at least as large as all of that. */
History CourseNext(const Verdict *verdict, const Attempt *attempt, const History *history)
{
  const bool   helped = Helped(verdict, attempt, history);
  const double wanted = FactorFor(BoundAtEnd(verdict, attempt), verdict, attempt);
  History      next   = *history;

  next.until  = attempt->until;
  next.wasted = helped ? 0 : history->wasted + log(history->factor);
  next.factor = fmin(fmax(fmax(wanted, LEAST_FACTOR), exp(next.wasted)), attempt->room);
  if (helped) {
    next.time  = attempt->time;
    next.bound = verdict->bound_size;
  }
  if (attempt->until > history->best_until || (attempt->until == history->best_until && helped)) {
    next.best_nx    = attempt->nx;
    next.best_dt    = attempt->dt;
    next.best_until = attempt->until;
  }
  return next;
}

Limit CourseLimit(const Verdict *verdict, const Attempt *attempt, const History *next)
{
  const Cause cause = (Cause)verdict->bound_cause;

  if (cause == CAUSE_ROUNDING || cause == CAUSE_INTERPOLATION || cause == CAUSE_SINGLE_FRAMES) return LIMIT_FLOOR;
  if (attempt->room <= 1) return LIMIT_ROOM;
  return next->wasted > log(IN_VAIN / LEAST_FACTOR) ? LIMIT_NO_GAIN : LIMIT_NONE;
}

/* Each part of the error may keep half of what is allowed. A part that is below that leaves the rest to the other. */
Refinement CourseShareOut(double gain, double share_in_time, double order_x, double order_t)
{
  const double allowed   = 1 / gain;
  const double in_time   = share_in_time;
  const double in_space  = 1 - share_in_time;
  const double for_time  = allowed - fmin(in_space, allowed / 2);
  const double for_space = allowed - fmin(in_time, allowed / 2);

  return (Refinement){.points = fmax(pow(in_space / for_space, 1 / order_x), 1),
                      .steps  = fmax(pow(in_time / for_time, 1 / order_t), 1)};
}
