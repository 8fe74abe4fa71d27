#include "solve/lanes/windows.h"

/* A window is at least this many overlaps long, so that they waste at most a sixth of its work. */
static const double OVERLAPS_A_WINDOW = 12;

/* The length of piece above which windows are worth their overlaps. */
static double ShortestPiece(double overlap, double window, int ranks)
{
  if (overlap >= CACHED_POINTS) return 64 * overlap; /* such overlaps must be a small share of the memory too */
  if (ranks > 1) return 3 * overlap;                 /* even one window saves most of the messages */
  return 2 * window;
}

Windows WindowsPlan(WindowNeeds needs, int ranks, ptrdiff_t least, ptrdiff_t count)
{
  const double window = fmax(needs.cached, OVERLAPS_A_WINDOW * needs.overlap);

  if ((double)least <= ShortestPiece(needs.overlap, window, ranks))
    return (Windows){.joined = true, .count = 1, .points = count, .ghosts = needs.ghosts};

  Windows plan            = {.overlap = (ptrdiff_t)needs.overlap};
  plan.count              = (ptrdiff_t)ceil((double)count / (window - 2 * needs.overlap));
  const ptrdiff_t longest = (count + plan.count - 1) / plan.count + 2 * plan.overlap;
  plan.points             = (longest + LANES - 1) / LANES * LANES;
  plan.ghosts             = plan.overlap + LANES + needs.ghosts;
  return plan;
}
