#include "solve/method/forcing.h"

#include "base/fault.h"
#include "grid/events.h"

#include <math.h>

static int At(const Forcing *forcing, Grid grid, int64_t point, double time, double pair[FIELDS])
{
  return forcing->at(forcing->context, GridPoint(grid, GridWrap(grid, point)), time, pair);
}

int ForcingFill(const Forcing *forcing, Grid grid, int64_t first, ptrdiff_t count, double time, ForcingTarget target)
{
  ptrdiff_t first_failure = -1;
  double    pair[FIELDS];

  EventBegin(EVENT_FORCING);
  for (ptrdiff_t i = 0; i < count; i++) {
    const bool failed = At(forcing, grid, first + i, time, pair);
    if (failed && first_failure < 0) first_failure = i;
    for (int f = 0; f < FIELDS; f++) target.of[f][target.stride * i] = failed ? NAN : pair[f];
  }
  EventEnd(EVENT_FORCING);
  if (first_failure < 0) return 0;
  At(forcing, grid, first + first_failure, time, pair); /* for its message */
  return Fail(FAULT_SOLVER, "%s and t = %.10g", FaultMessage(), time);
}
