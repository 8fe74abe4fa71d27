/* The key `integrals`: formulas of the solution, integrated over the domain. On a grid that is by the trapezoid rule,
 * with a correction where the integrand is not periodic. All collective. */
#pragma once

#include "case/case.h"
#include "simulation/patch.h"

typedef struct {
  int            count;
  Stepper       *stepper;
  Formula       *formula[INTEGRALS_MOST];
  const Program *program[INTEGRALS_MOST];
  const Kernels *kernels;
  bool           needs[VARIABLES];
  Patch          patch; /* on a grid */
} Integrals;

/* Start with {0}, and destroy them even if this fails. */
int  IntegralsCreate(const Case *c, Stepper *stepper, Integrals *integrals);
void IntegralsDestroy(Integrals *integrals);

/* This rank's terms of each. */
int IntegralsRead(Integrals *integrals, double time, double terms[]);
