/* Checks that span keys, and the values that follow from others. Not collective. */
#pragma once

#include "case/equations.h"
#include "solve/stepper.h"

/* Refuses a case that lacks the key. */
int CaseRequire(const Case *c, KeyId id);

/* Binds the names, and checks the coefficients and the method. */
int CaseResolveMethod(Case *c);

/* What the keys ask of a stepper, as far as they are resolved. Its forcing borrows the case. */
Method            CaseMethod(Case *c);
const StepperOps *CaseOps(const Case *c);

/* The domain alone. */
int CaseResolveDomain(Case *c);

/* Sets nx and h. */
int CaseResolveGrid(Case *c);

/* What the frames hold, once the grid is resolved. */
Selection CaseSelection(const Case *c);

/* Shrinks dt to divide t_end, and sets the default intervals of output. */
int CaseResolveTime(Case *c);

/* Once the time is resolved: the run goes on with its first dt over `division`, and its output keeps its times. */
void CaseDivideStep(Case *c, int64_t division);

/* The time after so many steps of the present dt. Dividing dt moves no earlier step's time. */
double CaseTimeOfStep(const Case *c, double step);

/* Sets the default output folder. */
int CaseResolveOutput(Case *c);

/* Steps to t_end, once the time is resolved. */
int64_t CaseSteps(const Case *c);

/* Whether `part` goes into `whole` a whole number of times, to rounding. */
bool Divides(double part, double whole);
