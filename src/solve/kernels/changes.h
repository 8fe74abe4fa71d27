/* What the kernels of the fixed-point iteration share. */
#pragma once

#include "solve/kernels/pack.h"

/* sum_j a_j x_j */
SPECIALISED Pack Mix(int stages, const double a[], const Pack x[])
{
  Pack sum = a[0] * x[0];
  EACH(j, stages - 1) sum += a[j + 1] * x[j + 1];
  return sum;
}

/* The largest change in each lane of each span. A running maximum forgets a NaN, but the recursions spread one to all
 * of a lane, and so to each span's last row. */
typedef Pack Changes[MAX_SPANS][PACKS];

static inline double LargestWanted(int spans, const RowSpan span[], Changes changes)
{
  double largest = 0;

  for (int s = 0; s < spans; s++)
    EACH(l, LANES) {
      const double change = changes[s][l / WIDTH][l % WIDTH];
      if (span[s].wanted[l] && !(change <= largest)) largest = isnan(change) ? INFINITY : change;
    }
  return largest;
}

static inline ptrdiff_t Earlier(ptrdiff_t a, ptrdiff_t b)
{
  return a < b ? a : b;
}

static inline ptrdiff_t Later(ptrdiff_t a, ptrdiff_t b)
{
  return a > b ? a : b;
}
