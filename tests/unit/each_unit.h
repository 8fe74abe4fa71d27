/* What the tests of the kernels share: random lanes, and a check's run on each vector unit. */
#pragma once

#include "unit.h"

#include "base/text.h"
#include "solve/kernels/kernels.h"

/* Past one chunk of the kernels, and not a whole group. */
enum { ROWS = 139 };

/* Ghost rows, and the rows past them that a kernel may touch. */
enum { PAD = 2 * MAX_RADIUS + 2 * ROW_GROUP, HEIGHT = ROWS + 2 * PAD };

typedef struct {
  _Alignas(64) double entries[HEIGHT * LANES];
} Sheet;

static inline double *Rows(Sheet *sheet)
{
  return sheet->entries + (ptrdiff_t)PAD * LANES;
}

static inline void Randomise(int count, double values[])
{
  for (int i = 0; i < count; i++) values[i] = Uniform(-1, 1);
}

static inline Model RandomModel(int radius)
{
  const Coefficients coefficients = RandomCoefficients(Below(2));

  return ModelCreate(coefficients, Uniform(0.2, 1), 2 * radius);
}

/* Runs a check on each unit that this processor has, for each of the sizes 1 ... most. */
static inline void OnEachUnit(int most, void (*check)(const Kernels *kernels, int size))
{
  static const char *const units[] = {"plain", "avx2", "avx512"};

  for (int unit = 0; unit < COUNT(units); unit++)
    for (int size = 1; size <= most; size++)
      if (KernelsFind(units[unit])) check(KernelsFind(units[unit]), size);
}
