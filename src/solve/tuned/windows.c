#include "solve/tuned/windows.h"

/* The six arrays of one stage fit a second-level cache of 512 kB at this length. */
enum { CACHED_POINTS = 8192 };

WindowNeeds TunedNeeds(const Green *green, const Step *step)
{
  double reach = 0;

  for (int k = 0; k < green->modes; k++) reach = fmax(reach, GreenReach(green, k));
  /* The advective terms carry an error a few stencils further. */
  return (WindowNeeds){reach + 4.0 * (double)BlockGhosts(step), CACHED_POINTS * 6.0 / (2 + 4 * step->gauss.stages),
                       BlockGhosts(step)};
}

Windows WindowsPlan(WindowNeeds needs, int ranks, ptrdiff_t least, ptrdiff_t count)
{
  const double overlap = needs.overlap, target = fmax(needs.cached, 12 * overlap);
  /* Windows must be worth their overlaps: in time, and where those are long in memory too. */
  const bool worthwhile = (double)least > (overlap >= CACHED_POINTS ? 64 * overlap
                                           : ranks > 1              ? 3 * overlap
                                                                    : 2 * target);
  if (!worthwhile) return (Windows){.joined = true, .count = 1, .points = count, .ghosts = needs.ghosts};

  Windows plan = {.overlap = (ptrdiff_t)overlap, .count = (ptrdiff_t)ceil((double)count / (target - 2 * overlap))};
  const ptrdiff_t longest = (count + plan.count - 1) / plan.count + 2 * plan.overlap;
  plan.points             = (longest + LANES - 1) / LANES * LANES;
  plan.ghosts             = plan.overlap + LANES + needs.ghosts;
  return plan;
}
