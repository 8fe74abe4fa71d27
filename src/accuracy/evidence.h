/* The measurements of a comparison, which add to an estimate's evidence. Collective. */
#pragma once

#include "accuracy/estimate.h"

/* Not collective. Those that the run has taken. */
static inline int64_t Steps(const Estimate *estimate)
{
  return estimate->run->counts.steps;
}

/* Brings the first twin, or both, up to the run, and measures single steps on the way. A twin's step can fail. */
int EvidenceCatchUp(Estimate *estimate, bool of_all_three);

/* Once they have caught up: measures the differences between the grids, the states, and the forcing. */
int EvidenceGather(Estimate *estimate, bool of_all_three);
