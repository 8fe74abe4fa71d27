/* The key `plan`: what a run would cost in time, memory and disk. */
#pragma once

#include "simulation/simulation.h"

/* Collective. The ranks measure their latency; then rank 0 times a trial and prints YAML. No file is touched. */
int Plan(Simulation *simulation);
