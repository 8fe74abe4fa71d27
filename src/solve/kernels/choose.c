/* Chooses the kernels of a vector unit that this processor has. */
#include "solve/kernels/kernels.h"

#include <string.h>

extern const Kernels kernels_plain, kernels_avx2, kernels_avx512;

static bool Wanted(const char *unit, const Kernels *kernels)
{
  return !strcmp(unit, "auto") || !strcmp(unit, kernels->unit);
}

const Kernels *KernelsFind(const char *unit)
{
#ifdef __x86_64__
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && Wanted(unit, &kernels_avx512)) return &kernels_avx512;
  if (avx2 && Wanted(unit, &kernels_avx2)) return &kernels_avx2;
#endif
  return Wanted(unit, &kernels_plain) ? &kernels_plain : NULL;
}
