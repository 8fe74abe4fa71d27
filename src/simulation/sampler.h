/* Takes readings of the state. Each rank reads its own piece, and the ranks combine a batch of readings in one global
 * reduction, so that a row of the series on every step costs no reduction on every step. */
#pragma once

#include "simulation/integrals.h"
#include "simulation/simulation.h"

/* A batch is combined once it is half full, so that it always has room for the steps that are not yet committed. */
enum { SAMPLER_BATCH = 2 * STEPPER_BATCH };

typedef struct {
  Measures measures;
  double   step, iterations; /* both counted from the start */
  double   energy_added;
  double   estimate[FIELDS], bound[FIELDS], estimate_share; /* as in Verdict; NaN unless known */
  double   error[FIELDS];                                   /* largest difference from the exact solution */
  double   error_squared;                                   /* summed, of rho */
  double   probe[];                                         /* u at each probe, then rho at each, then the integrals */
} Reading;

typedef struct {
  Simulation  *simulation;
  Formula     *exact[FIELDS];
  Integrals    integrals;
  size_t       size; /* of a reading, in bytes */
  char        *batch;
  int          taken;
  int64_t      committed_step;
  MPI_Datatype type;
  MPI_Op       merge;
} Sampler;

/* All collective. Destroy the sampler even if creating it fails. */
int  SamplerCreate(Simulation *simulation, Sampler *sampler);
void SamplerDestroy(Sampler *sampler);

/* Adds a reading to the batch, which must have room. */
int SamplerRead(Sampler *sampler);

/* Not collective. Call once the stepper has committed. Drops the readings of steps that it took back, and returns how
 * many. */
int SamplerConfirm(Sampler *sampler);

/* Combines the batch over the ranks, and returns its length. The readings last until the next SamplerRead. */
int SamplerCombine(Sampler *sampler);

static inline Reading *SamplerAt(const Sampler *sampler, int index)
{
  return (Reading *)(sampler->batch + (size_t)index * sampler->size);
}
