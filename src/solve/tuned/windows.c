#include "solve/tuned/windows.h"

/* The six arrays of one stage fit a second-level cache of 512 kB at this length. */
enum { CACHED_POINTS = 8192 };

Windows WindowsPlan(const Domain *domain, const Green *green, const Step *step)
{
  double reach = 0;

  for (int k = 0; k < green->modes; k++) reach = fmax(reach, GreenReach(green, k));
  /* The advective terms carry an error a few stencils further. */
  const double overlap = reach + 4.0 * (double)BlockGhosts(step), least = (double)domain->least;
  const double target = fmax(CACHED_POINTS * 6.0 / (2 + 4 * step->gauss.stages), 12 * overlap);
  /* Windows must be worth their overlaps: in time, and where those are long in memory too. */
  const bool worthwhile = least > (overlap >= CACHED_POINTS ? 64 * overlap
                                   : domain->size > 1       ? 3 * overlap
                                                            : 2 * target);
  if (!worthwhile) return (Windows){.joined = true, .count = 1, .points = domain->count, .ghosts = BlockGhosts(step)};

  Windows         plan    = {.overlap = (ptrdiff_t)overlap,
                             .count   = (ptrdiff_t)ceil((double)domain->count / (target - 2 * overlap))};
  const ptrdiff_t longest = (domain->count + plan.count - 1) / plan.count + 2 * plan.overlap;
  plan.points             = (longest + LANES - 1) / LANES * LANES;
  plan.ghosts             = plan.overlap + LANES + BlockGhosts(step);
  return plan;
}
