/* How the fixed-point iteration and the explicit scheme cover a rank's piece.
 *
 * A step feels nothing, to rounding, from further than the Helmholtz modes reach. So a long piece is solved in
 * overlapping windows, each to its end while it is in cache: memory is crossed once a step, still water takes one
 * iteration, and ranks exchange one deep halo a step. A short piece may instead be one block, which is joined to its
 * neighbours in every stage or iteration. Whichever costs less is taken. */
#pragma once

#include "solve/lanes/lanes.h"

typedef struct {
  bool      joined;
  ptrdiff_t count;   /* windows */
  ptrdiff_t points;  /* in each, overlaps included */
  ptrdiff_t overlap; /* on each side */
  ptrdiff_t ghosts;  /* points read beyond each end of the piece */
} Windows;

/* What a method needs of its windows. */
typedef struct {
  double    overlap;        /* the points that a step reaches */
  double    cached;         /* the points whose arrays stay in cache */
  ptrdiff_t ghosts;         /* read beyond the ends of a block */
  int       passes;         /* the stages or iterations of a step */
  int       values;         /* doubles a point in a window's halo */
  bool      reduces;        /* whether a block takes a reduction in each step, which windows put off */
  double    one_round_from; /* the shortest block that takes one round of messages in a pass, and not two */
  double    latency;        /* the seconds of a round */
} WindowNeeds;

static inline int WindowsRounds(WindowNeeds needs, ptrdiff_t least)
{
  return (double)least >= needs.one_round_from ? 1 : 2;
}

/* The points whose arrays fit a second-level cache of 512 kB, where each has six. */
enum { CACHED_POINTS = 8192 };

/* For a piece of `count` points, where the shortest of `ranks` has `least`. `joined`, `overlap` and `ghosts` are the
 * same on all ranks. */
Windows WindowsPlan(WindowNeeds needs, int ranks, ptrdiff_t least, ptrdiff_t count);

/* The points that are computed for each of a piece's. */
static inline double WindowsRedundancy(Windows windows, ptrdiff_t count)
{
  return (double)(windows.count * windows.points) / (double)count;
}
