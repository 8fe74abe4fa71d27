/* One core's limits. Prints floating-point operations a second on independent multiply-adds, and bytes a second when
 * reading as many streams from memory as a step does. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef __AVX512F__
enum { WIDTH = 8 };
#else
enum { WIDTH = 4 };
#endif
enum { CHAINS = 12, STREAMS = 11, PACKS = (1 << 23) / WIDTH + 40, TRIES = 5 };

typedef double Pack __attribute__((vector_size(8 * WIDTH)));

static volatile double sink;

static double Now(void)
{
  struct timespec now;

  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double Arithmetic(void)
{
  const int    rounds = 20000000;
  const double start  = Now();
  Pack         x[CHAINS];

  for (int k = 0; k < CHAINS; k++) x[k] = (Pack){0} + k + sink;
  for (int n = 0; n < rounds; n++)
#pragma GCC unroll 12
    for (int k = 0; k < CHAINS; k++) x[k] = x[k] * 0.999 + 0.001;
  for (int k = 0; k < CHAINS * WIDTH; k++) sink = x[k / WIDTH][k % WIDTH];
  return 2.0 * WIDTH * CHAINS * rounds / (Now() - start);
}

static double Bandwidth(const Pack *data)
{
  const double start = Now();
  Pack         sum   = {0};

  for (size_t i = 0; i < PACKS; i++) {
    Pack across = data[i];
    for (size_t k = 1; k < STREAMS; k++) across += data[k * PACKS + i];
    sum += across;
  }
  for (int k = 0; k < WIDTH; k++) sink = sum[k];
  return (double)sizeof(Pack) * STREAMS * PACKS / (Now() - start);
}

int main(void)
{
  Pack  *data  = aligned_alloc(sizeof(Pack), sizeof(Pack) * STREAMS * PACKS);
  double flops = 0, bytes = 0;

  if (!data) return 1;
  for (size_t i = 0; i < (size_t)STREAMS * PACKS; i++) data[i] = (Pack){0} + 1;
  for (int n = 0; n < TRIES; n++) {
    const double arithmetic = Arithmetic(), bandwidth = Bandwidth(data);
    flops = arithmetic > flops ? arithmetic : flops;
    bytes = bandwidth > bytes ? bandwidth : bytes;
  }
  printf("%g %g\n", flops, bytes);
  free(data);
  return 0;
}
