/* A rank's points are its piece of the grid. It solves them as one block, or in overlapping windows: see windows.h.
 *
 * This is how the `points` points of a block or a window are cut into lanes (see kernels.h). The first `longer` lanes
 * have one extra row. */
#pragma once

#include "solve/kernels/kernels.h"

typedef struct {
  ptrdiff_t points, rows; /* rows that every lane has */
  int       longer;
} Lanes;

static inline Lanes LanesCut(ptrdiff_t points)
{
  return (Lanes){points, points / LANES, (int)(points % LANES)};
}

/* Rows, the extra one included. */
static inline ptrdiff_t LanesHeight(Lanes lanes)
{
  return lanes.rows + (lanes.longer > 0);
}

static inline ptrdiff_t LanesStart(Lanes lanes, int lane)
{
  return lane * lanes.rows + (lane < lanes.longer ? lane : lanes.longer);
}

/* Where a point is stored. */
static inline ptrdiff_t LanesIndex(Lanes lanes, ptrdiff_t point)
{
  int lane = 0;

  while (point >= LanesStart(lanes, lane + 1)) lane++;
  return LANES * (point - LanesStart(lanes, lane)) + lane;
}
