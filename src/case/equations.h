/* A case's equations: its values of the keys in model/family.h. Not collective. */
#pragma once

#include "case/case.h"

static inline KeyId KeyOfEquation(EquationKey key)
{
  return (KeyId)(KEY_FIRST_EQUATION + key);
}

/* Whether the key is a constant coefficient, whose name formulas may use. */
bool EquationIsConstant(EquationKey key);

/* The keys that are formulas of the state. Exact waves do not refuse these, since a sponge may lie far from them; the
 * run measures what they do to its waves, and warns. */
EquationSet EquationTerms(void);

Coefficients CaseCoefficients(const Case *c);
Dissipation  CaseDissipation(const Case *c);

/* The keys whose values differ from their defaults. */
EquationSet CaseChangedEquations(const Case *c);

/* Appends the names of the keys in the set. */
void EquationsPrintNames(EquationSet set, const char *separator, Buffer *out);

/* Appends "name = value" for each key in the set, with commas between. Of a formula it gives the name alone. */
void CasePrintEquations(const Case *c, EquationSet set, Buffer *out);

/* Refuses equations that the case's scheme cannot take, and names the schemes that can. */
int CaseCheckScheme(const Case *c);
