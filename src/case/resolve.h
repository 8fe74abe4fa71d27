/* Checks that span keys, and the values that follow from others. Not collective. */
#pragma once

#include "case/case.h"

/* Refuses a case that lacks the key. */
int CaseRequire(const Case *c, KeyId id);

/* Binds the names, and checks the coefficients and the method. */
int CaseResolveMethod(Case *c);

bool CaseFollowsFlow(const Case *c);  /* whether the scheme is characteristics */
bool CaseIsOpenSystem(const Case *c); /* whether anything adds energy, or takes it out */

/* The domain alone. */
int CaseResolveDomain(Case *c);

/* Sets nx and h. */
int CaseResolveGrid(Case *c);

/* Shrinks dt to divide t_end, and sets the default intervals of output. */
int CaseResolveTime(Case *c);

/* Sets the default output folder. */
int CaseResolveOutput(Case *c);

/* Steps to t_end, once the time is resolved. */
int64_t CaseSteps(const Case *c);

/* Whether `part` goes into `whole` a whole number of times, to rounding. */
bool Divides(double part, double whole);
