/* The time loop. */
#pragma once

#include "simulation/simulation.h"

#include <signal.h>

/* Collective. Runs the case to t_end in its folder, unless *stop or a limit ends it early and sets *stopped. */
int RunToEnd(Simulation *simulation, const volatile sig_atomic_t *stop, bool *stopped);
