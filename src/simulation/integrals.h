/* The key `integrals`: formulas of the solution, summed over the grid by the trapezoid rule. All collective. */
#pragma once

#include "case/case.h"
#include "simulation/patch.h"

typedef struct {
  int      count;
  Formula *formula[INTEGRALS_MOST];
  bool     needs[VARIABLES];
  Model    model; /* for ux */
  Patch    patch;
} Integrals;

/* Start with {0}, and destroy them even if this fails. */
int  IntegralsCreate(const Case *c, Stepper *stepper, Integrals *integrals);
void IntegralsDestroy(Integrals *integrals);

/* This rank's terms of each. */
int IntegralsRead(Integrals *integrals, double time, double terms[]);
