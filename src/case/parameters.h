/* Names in formulas: the coefficients, and the case's own parameters. A name is declared before it is used, but its
 * number may change until the case is bound. Not collective. */
#pragma once

#include "case/case.h"

/* A declared parameter's index, or -1. */
int ParameterFind(const Case *c, const char *name);
int ParameterSet(Case *c, const char *name, const char *formula);

/* ValueParse for a key of this case. `parameters` declares its names, beside any earlier ones. */
int ParametersParse(Case *c, KeyId id, const char *text, Value *value);

/* Gives every name its number, and every value that waits for one. The key `parameters` then lists the numbers. */
int CaseBind(Case *c);
