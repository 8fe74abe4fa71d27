/* Stencils on a group of rows. */
#pragma once

#include "solve/kernels/pack.h"

SPECIALISED ptrdiff_t WholeGroups(ptrdiff_t rows)
{
  return (rows + ROW_GROUP - 1) / ROW_GROUP * ROW_GROUP;
}

/* sum += sum_k weight[k] (f_{-k} + sign f_k) for k = 1 ... radius, on a group of rows in one column of packs. Loads
 * take longer than the arithmetic, so each is held for all the rows that need it. Unless it `adds`, the sum starts from
 * nothing and weight[1] counts as 1. */
SPECIALISED void AddStencil(const double *weight, int radius, int sign, const double *f, bool adds, Pack sum[ROW_GROUP])
{
  Pack behind[ROW_GROUP], ahead[ROW_GROUP];

  EACH(g, ROW_GROUP) {
    behind[g] = Hold(f + LANES * g);
    ahead[g]  = behind[g];
  }
  EACH(k, radius) {
    const bool weighted = adds || k > 0;
    const Pack factor   = weighted ? Fetch(weight + k + 1) : (Pack){0};
    EACH(g, ROW_GROUP - 1) { /* each window of rows slides outwards by one */
      behind[ROW_GROUP - 1 - g] = behind[ROW_GROUP - 2 - g];
      ahead[g]                  = ahead[g + 1];
    }
    behind[0]            = Hold(f - LANES * (k + 1));
    ahead[ROW_GROUP - 1] = Hold(f + LANES * (ROW_GROUP + k));
    EACH(g, ROW_GROUP) {
      const Pack pair = sign > 0 ? behind[g] + ahead[g] : behind[g] - ahead[g];
      sum[g]          = weighted ? sum[g] + factor * pair : pair;
    }
  }
}

/* u = G m, from the part of it that G's mode has given. */
SPECIALISED void Complete(const Inverse *inverse, int radius, const double *m, const double *mode, Pack u[ROW_GROUP])
{
  const Pack centre = Fetch(inverse->local);

  EACH(g, ROW_GROUP) u[g] = Load(mode + LANES * g) + centre * Load(m + LANES * g);
  AddStencil(inverse->local, radius - 1, 1, m, true, u);
}
