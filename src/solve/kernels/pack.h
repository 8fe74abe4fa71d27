/* A pack is one vector register of the unit being compiled for, which the Makefile names in UNIT. */
#pragma once

#include "solve/kernels/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#ifndef UNIT
#define UNIT plain
#endif

/* FOR_UNIT(history) is history_avx2, when compiling for AVX2. */
#define PASTE(name, unit)  name##_##unit
#define SUFFIX(name, unit) PASTE(name, unit)
#define FOR_UNIT(name)     SUFFIX(name, UNIT)

#if defined(__AVX512F__)
enum { WIDTH = 8 };
#elif defined(__AVX__)
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif

enum { PACKS = LANES / WIDTH }; /* in a row */

typedef double  Pack __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef int64_t PackBits __attribute__((vector_size(8 * WIDTH)));

/* A loop short enough to unroll, so that arrays indexed by it live in registers. */
#define EACH(index, count) _Pragma("GCC unroll 24") for (ptrdiff_t index = 0; (index) < (count); (index)++) // NOLINT

SPECIALISED Pack Load(const double *from)
{
  return *(const Pack *)from;
}

/* A load that stays in its register, where GCC would repeat it at each use. */
SPECIALISED Pack Hold(const double *from)
{
  Pack value = Load(from);
#ifdef __x86_64__
  __asm__("" : "+v"(value));
#endif
  return value;
}

/* A number in every lane, read at this very place: hoisted out of a loop, it would take a register for good. */
SPECIALISED Pack Fetch(const double *from)
{
#ifdef __AVX__
  Pack value;
  __asm__ volatile("vbroadcastsd %1, %0" : "=v"(value) : "m"(*from));
  return value;
#else
  __asm__ volatile("" : "+r"(from));
  return *from - (Pack){0};
#endif
}

/* from[index], within two to four packs. With eight lanes, GCC's code for the plain loop is three times slower. */
SPECIALISED Pack Pick(const double *from, int packs, PackBits index)
{
#if defined(__AVX512F__)
  const Pack x     = _mm512_permutex2var_pd(Load(from), (__m512i)index, Load(from + WIDTH));
  __mmask8   third = 0;
  EACH(l, WIDTH) third |= (index[l] / WIDTH >= 2) << l;
  if (packs == 2) return x;
  if (packs == 4)
    return _mm512_mask_blend_pd(
        third, x,
        _mm512_permutex2var_pd(Load(from + (ptrdiff_t)2 * WIDTH), (__m512i)index, Load(from + (ptrdiff_t)3 * WIDTH)));
  return _mm512_mask_permutexvar_pd(x, third, (__m512i)index, Load(from + (ptrdiff_t)2 * WIDTH));
#else
  Pack x = {0};
  (void)packs;
  EACH(l, WIDTH) x[l] = from[index[l]];
  return x;
#endif
}

SPECIALISED void Store(double *to, Pack value)
{
  *(Pack *)to = value;
}

/* a b + c, rounded the same way wherever it stands. Left to itself, a compiler fuses some such sums and not others. */
SPECIALISED Pack MultiplyAdd(double a, Pack b, Pack c)
{
#if defined(__AVX512F__)
  return _mm512_fmadd_pd(_mm512_set1_pd(a), b, c);
#elif defined(__AVX__) && defined(__FMA__)
  return _mm256_fmadd_pd(_mm256_set1_pd(a), b, c);
#elif defined(__FP_FAST_FMA)
  EACH(k, WIDTH) c[k] = __builtin_fma(a, b[k], c[k]);
  return c;
#else
  return a * b + c;
#endif
}

/* `chosen` where the mask's bits are set, and `other` elsewhere. */
SPECIALISED Pack Select(PackBits mask, Pack chosen, Pack other)
{
#if defined(__AVX__) && !defined(__AVX512F__)
  return _mm256_blendv_pd(other, chosen, (Pack)mask);
#else
  return (Pack)(((PackBits)chosen & mask) | ((PackBits)other & ~mask));
#endif
}

SPECIALISED Pack Abs(Pack a)
{
  return (Pack)((PackBits)a & INT64_MAX);
}

/* b where either is NaN. */
SPECIALISED Pack Max(Pack a, Pack b)
{
#if defined(__AVX512F__)
  return _mm512_max_pd(a, b);
#elif defined(__AVX__)
  return _mm256_max_pd(a, b);
#elif defined(__x86_64__)
  return _mm_max_pd(a, b);
#else
  EACH(k, WIDTH) a[k] = a[k] > b[k] ? a[k] : b[k];
  return a;
#endif
}

SPECIALISED double Largest(Pack a)
{
  double largest = a[0];
  EACH(k, WIDTH) largest = a[k] > largest ? a[k] : largest;
  return largest;
}

/* Runs `statement` with the constant STAGES equal to `stages`. */
#define WITH_STAGES(stages, statement) \
  switch (stages) {                    \
    STAGES_CASE(1, statement)          \
    STAGES_CASE(2, statement)          \
    STAGES_CASE(3, statement)          \
    STAGES_CASE(4, statement)          \
  }
#define STAGES_CASE(value, statement) \
  case value: {                       \
    enum { STAGES = (value) };        \
    statement;                        \
  } break;
