#include "solve/lanes/windows.h"

/* A window is at least this many overlaps long, so that they waste at most a sixth of its work. */
static const double OVERLAPS_A_WINDOW = 12;

/* The seconds of a pass over one point. This figure is fixed and the latency is a key, so that a run's bits do not
 * depend on its machine's load. */
static const double POINT_SECONDS = 2e-9;

/* Past 4 kB, a message between ranks of one node takes 6 us more, which is a pass over so many points. */
static const double SHORT_MESSAGE = 4096;
static const double LONG_MESSAGE  = 3000;

/* All costs are in points that a pass could have covered. */
static bool OneWindowIsCheaper(WindowNeeds needs, int ranks, ptrdiff_t least)
{
  const double of_round  = round(needs.latency / POINT_SECONDS);
  const bool   is_long   = needs.overlap * needs.values * sizeof(double) > SHORT_MESSAGE;
  const double of_window = needs.passes * 2 * needs.overlap + of_round + (is_long ? LONG_MESSAGE : 0);
  const double rounds    = needs.passes * WindowsRounds(needs, least) + (needs.reduces ? 1 + log2(ranks) : 0);

  return of_window < rounds * of_round;
}

/* The length of piece above which windows are worth their overlaps. */
static double ShortestPiece(WindowNeeds needs, double window, int ranks, ptrdiff_t least)
{
  if (needs.overlap >= CACHED_POINTS)
    return 64 * needs.overlap; /* such overlaps must be a small share of the memory too */
  if (ranks > 1 && OneWindowIsCheaper(needs, ranks, least)) return 3 * needs.overlap;
  return 2 * window; /* a block would no longer stay in cache */
}

Windows WindowsPlan(WindowNeeds needs, int ranks, ptrdiff_t least, ptrdiff_t count)
{
  const double window = fmax(needs.cached, OVERLAPS_A_WINDOW * needs.overlap);

  if ((double)least <= ShortestPiece(needs, window, ranks, least))
    return (Windows){.joined = true, .count = 1, .points = count, .ghosts = needs.ghosts};

  Windows plan            = {.overlap = (ptrdiff_t)needs.overlap};
  plan.count              = (ptrdiff_t)ceil((double)count / (window - 2 * needs.overlap));
  const ptrdiff_t longest = (count + plan.count - 1) / plan.count + 2 * plan.overlap;
  plan.points             = (longest + LANES - 1) / LANES * LANES;
  plan.ghosts             = plan.overlap + LANES + needs.ghosts;
  return plan;
}
