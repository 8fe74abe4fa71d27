#include "solve/newton/cyclic.h"

enum { DIAGONAL = SIDES, BLOCKS };

/* c += scale a b, for an n x n matrix a and n x m matrices b and c. */
static void AddProduct(ptrdiff_t n, ptrdiff_t m, double scale, const double *a, const double *b, double *restrict c)
{
  for (ptrdiff_t i = 0; i < n; i++)
    for (ptrdiff_t k = 0; k < n; k++)
      for (ptrdiff_t j = 0; j < m; j++) c[i * m + j] += scale * a[i * n + k] * b[k * m + j];
}

/* Gauss-Jordan elimination with row pivoting: turns (C_left, C_right, I) into D^-1 times them, and spends D. */
static void Normalise(ptrdiff_t n, double *d, double *level)
{
  double *const blocks[] = {level, level + n * n, level + 2 * n * n, d};

  for (ptrdiff_t i = 0; i < n * n; i++) blocks[DIAGONAL][i] = i % (n + 1) == 0;
  for (ptrdiff_t k = 0; k < n; k++) {
    ptrdiff_t best = k;
    for (ptrdiff_t i = k; i < n; i++)
      if (fabs(d[i * n + k]) > fabs(d[best * n + k])) best = i;
    const double pivot = d[best * n + k];
    for (int p = 0; p <= BLOCKS; p++)
      for (ptrdiff_t j = 0; j < n; j++) {
        const double chosen     = blocks[p][best * n + j];
        blocks[p][best * n + j] = blocks[p][k * n + j];
        blocks[p][k * n + j]    = chosen / pivot;
      }
    for (ptrdiff_t i = 0; i < n; i++) {
      const double factor = d[i * n + k];
      if (i == k) continue;
      for (int p = 0; p <= BLOCKS; p++)
        for (ptrdiff_t j = 0; j < n; j++) blocks[p][i * n + j] -= factor * blocks[p][k * n + j];
    }
  }
}

/* Eliminates the unknowns `distance` ranks away with their owners' equations, giving the next round's blocks. */
static PetscErrorCode Reduce(const Cyclic *cyclic, int64_t distance, const double *level, double *next, double *d)
{
  const ptrdiff_t n    = cyclic->n;
  const ptrdiff_t size = n * n;
  double         *out  = cyclic->work + size;
  double         *in   = out + 4 * size;

  for (int side = LEFT; side <= RIGHT; side++) PetscCall(PetscArraycpy(out + 2 * size * side, level, 2 * size));
  PetscCall(DomainSwap(cyclic->domain, distance, (int)(2 * size), out, in));
  PetscCall(PetscArrayzero(next, 2 * size));
  for (ptrdiff_t i = 0; i < size; i++) d[i] = i % (n + 1) == 0;
  for (int side = LEFT; side <= RIGHT; side++) {
    const double *own    = level + size * side;
    const double *theirs = in + 2 * size * side;
    AddProduct(n, n, -1, own, theirs + size * side, next + size * side);
    AddProduct(n, n, -1, own, theirs + size * (RIGHT - side), d);
  }
  return 0;
}

PetscErrorCode CyclicFactor(Cyclic *cyclic, const double *blocks, bool *singular)
{
  const ptrdiff_t size = cyclic->n * cyclic->n;

  if (!cyclic->work) PetscCall(PetscMalloc1(9 * size, &cyclic->work));
  for (int round = 0; round <= CYCLIC_MAX_ROUNDS; round++) {
    double *d        = cyclic->work;
    double  coupling = *singular ? INFINITY : 0;
    if (!cyclic->levels[round]) PetscCall(PetscMalloc1(BLOCKS * size, &cyclic->levels[round]));
    double *level = cyclic->levels[round];
    if (round) {
      PetscCall(Reduce(cyclic, (int64_t)1 << (round - 1), cyclic->levels[round - 1], level, d));
    } else {
      PetscCall(PetscArraycpy(level, blocks, SIDES * size));
      PetscCall(PetscArraycpy(d, blocks + DIAGONAL * size, size));
    }
    Normalise(cyclic->n, d, level);
    for (ptrdiff_t i = 0; i < SIDES * size; i++) coupling += fabs(level[i]);
    PetscCall(DomainMax(cyclic->domain, 1, &coupling));
    cyclic->rounds = round;
    if (coupling < 1e-16) return 0;
    if (isinf(coupling)) break;
  }
  *singular = true;
  return 0;
}

PetscErrorCode CyclicSolve(const Cyclic *cyclic, double *x)
{
  const ptrdiff_t n    = cyclic->n;
  const ptrdiff_t size = n * n;
  double         *f    = cyclic->work;
  double         *in   = f + SIDES * n;

  PetscCall(PetscArraycpy(f, x, n));
  for (int round = 0;; round++) {
    const double *level = cyclic->levels[round];
    PetscCall(PetscArrayzero(x, n));
    AddProduct(n, 1, 1, level + DIAGONAL * size, f, x);
    if (round == cyclic->rounds) return 0;
    for (int side = LEFT; side <= RIGHT; side++) PetscCall(PetscArraycpy(f + n * side, x, n));
    PetscCall(DomainSwap(cyclic->domain, (int64_t)1 << round, (int)n, f, in));
    for (int side = LEFT; side <= RIGHT; side++) AddProduct(n, 1, -1, level + size * side, in + n * side, f);
  }
}

PetscErrorCode CyclicDestroy(Cyclic *cyclic)
{
  for (int round = 0; round <= CYCLIC_MAX_ROUNDS; round++) PetscCall(PetscFree(cyclic->levels[round]));
  PetscCall(PetscFree(cyclic->work));
  return 0;
}
