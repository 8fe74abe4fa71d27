/* The note for a user whose long run could be much faster. */
#pragma once

#include "simulation/simulation.h"

/* Collective. Adds at most one line to the case's notes. */
int AdviseOnSpeed(Simulation *simulation);
