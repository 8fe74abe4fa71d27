/* How the tuned solver covers a rank's piece.
 *
 * A step feels nothing, to rounding, from further than the Helmholtz modes reach. So a long piece is solved in
 * overlapping windows, each to convergence while it is in cache: memory is crossed once a step, still water takes one
 * iteration, and ranks exchange one deep halo a step. That one exchange makes a single window pay on a piece of only
 * three overlaps. A shorter piece is one block, joined to its neighbours in every iteration. */
#pragma once

#include "solve/tuned/block.h"

typedef struct {
  bool      joined;
  ptrdiff_t count;   /* windows */
  ptrdiff_t points;  /* in each, overlaps included */
  ptrdiff_t overlap; /* on each side */
  ptrdiff_t ghosts;  /* points read beyond each end of the piece */
} Windows;

/* `joined`, `overlap` and `ghosts` are the same on all ranks. */
Windows WindowsPlan(const Domain *domain, const Green *green, const Step *step);
