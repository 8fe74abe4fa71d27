/* Tails like e^-|x| become subnormal beyond |x| = 700, where arithmetic is slow. A step flushes them to zero. */
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>

/* Returns the caller's mode. */
static inline unsigned long SubnormalsFlush(void)
{
  const unsigned mode               = _mm_getcsr();
  const unsigned flush_to_zero      = 0x8000;
  const unsigned denormals_are_zero = 0x40;
  _mm_setcsr(mode | flush_to_zero | denormals_are_zero);
  return mode;
}

static inline void SubnormalsRestore(unsigned long mode)
{
  _mm_setcsr((unsigned)mode);
}
#elif defined(__aarch64__)
static inline void SubnormalsRestore(unsigned long mode)
{
  __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}

static inline unsigned long SubnormalsFlush(void)
{
  const unsigned long flush_to_zero = 1UL << 24;
  unsigned long       mode;
  __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
  SubnormalsRestore(mode | flush_to_zero);
  return mode;
}
#else
static inline unsigned long SubnormalsFlush(void)
{
  return 0;
}

static inline void SubnormalsRestore(unsigned long mode)
{
  (void)mode;
}
#endif
