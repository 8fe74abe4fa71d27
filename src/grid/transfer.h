/* From one grid to another whose pieces lie beside its own (see DomainCreate), by Lagrange interpolation. */
#pragma once

#include "grid/domain.h"

enum { TRANSFER_GHOSTS = 12, TRANSFER_CHUNK = 64 };

/* Enough nodes that interpolating adds little to the error of differences of this order. */
static inline int TransferNodes(int order)
{
  return order + 4;
}

/* The (u, rho) pairs at `count` points of `to`, from its point `first` on, each from an even number of nodes around it.
 * `pairs` holds this rank's piece of `from`, with TRANSFER_GHOSTS ghost points on each side. Not collective. */
void Transfer(const Domain *from, const double *pairs, int nodes, Grid to, int64_t first, ptrdiff_t count, double *out);

/* Adds this rank's terms of the same interpolation at `count` positions: u at each, then rho at each. It needs no ghost
 * points. Not collective. */
void TransferToPlaces(const Domain *from, const double *pairs, int nodes, int64_t count, const double x[],
                      double values[]);
