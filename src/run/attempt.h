/* One attempt of the search for `accuracy`: the choice of its keys. */
#pragma once

#include "run/search.h"

/* Collective. Chooses the keys of the first attempt. */
int AttemptChooseFirst(Simulation *simulation, Search *search);

/* Chooses those of the next, once SearchJudge or SearchRetries has asked for one. */
int AttemptChooseNext(Simulation *simulation, Search *search);

/* Whether the search may refine the grid, and up to which nx. */
bool   AttemptGridIsOpen(const Case *c);
double AttemptMostPoints(const Case *c);

/* The power of the refinement by which the error falls on a smooth solution. */
double AttemptNominalRate(const Case *c);
