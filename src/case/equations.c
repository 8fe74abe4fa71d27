#include "case/equations.h"

#include <stdlib.h>
#include <string.h>

bool EquationIsConstant(EquationKey key)
{
#define MARK(name, ...) [EQUATION_##name]      = true,
  static const bool is_constant[EQUATION_KEYS] = {EQUATION_TABLE(MARK, SKIP_ROW)};

  return is_constant[key];
}

EquationSet EquationTerms(void)
{
  EquationSet terms = 0;

  for (EquationKey key = 0; key < EQUATION_KEYS; key++)
    if (keys[KeyOfEquation(key)].type == TYPE_STATE) terms |= 1U << key;
  return terms;
}

Coefficients CaseCoefficients(const Case *c)
{
#define FROM_CASE(name, ...) .name = CaseReal(c, name),
  Coefficients coefficients        = {EQUATION_TABLE(FROM_CASE, SKIP_ROW)};
  const Value *nonlinearity        = CaseValue(c, KEY_nonlinearity);

  for (int k = 0; k < NONLINEAR_TERMS; k++)
    if (k < nonlinearity->integer) coefficients.nonlinearity[k] = nonlinearity->list[k];
  return coefficients;
}

Dissipation CaseDissipation(const Case *c)
{
  return (Dissipation){CaseReal(c, damping), CaseReal(c, viscosity), CaseReal(c, filter)};
}

static bool HasDefault(const Case *c, KeyId id)
{
  const Key *key      = &keys[id];
  Value      fallback = {0};
  const bool parsed   = !key->fallback || !ValueParse(key, key->fallback, NULL, &fallback);
  const bool same     = parsed && ValueEqual(key, CaseValue(c, id), &fallback);

  ValueFree(&fallback);
  return same;
}

EquationSet CaseChangedEquations(const Case *c)
{
  EquationSet changed = 0;

  for (EquationKey key = 0; key < EQUATION_KEYS; key++)
    if (!HasDefault(c, KeyOfEquation(key))) changed |= 1U << key;
  return changed;
}

void EquationsPrintNames(EquationSet set, const char *separator, Buffer *out)
{
  const char *before = "";

  for (EquationKey key = 0; key < EQUATION_KEYS; key++) {
    if (!EquationSetHas(set, key)) continue;
    BufferPrint(out, "%s%s", before, keys[KeyOfEquation(key)].name);
    before = separator;
  }
}

void CasePrintEquations(const Case *c, EquationSet set, Buffer *out)
{
  const char *before = "";

  for (EquationKey key = 0; key < EQUATION_KEYS; key++) {
    const KeyId id = KeyOfEquation(key);
    if (!EquationSetHas(set, key)) continue;
    BufferPrint(out, "%s%s", before, keys[id].name);
    before = ", ";
    if (KeyIsReal(&keys[id])) {
      BufferPrint(out, " = %.10g", CaseValue(c, id)->real);
    } else if (keys[id].type == TYPE_LIST) {
      BufferPrint(out, " = ");
      ValuePrint(&keys[id], CaseValue(c, id), out);
    }
  }
}

/* Appends ": it needs damping 0 and nonlinearity 3", for those keys of the set that are numbers. */
static void PrintDefaults(EquationSet set, Buffer *out)
{
  const char *before = ": it needs ";

  for (EquationKey key = 0; key < EQUATION_KEYS; key++) {
    const Key *row = &keys[KeyOfEquation(key)];
    if (!EquationSetHas(set, key) || !row->fallback) continue;
    BufferPrint(out, "%s%s %s", before, row->name, row->fallback);
    before = " and ";
  }
}

/* Appends the schemes that take all of the set. The two that serve only for comparison are not advised. */
static void PrintSchemes(EquationSet set, Buffer *out)
{
  const bool conservative = !EquationsRefused(set, BY_CONSERVATIVE);
  const bool is_explicit  = !EquationsRefused(set, BY_EXPLICIT);

  if (conservative && is_explicit) BufferPrint(out, "; use scheme conservative or explicit");
  else if (conservative) BufferPrint(out, "; use scheme conservative");
  else if (is_explicit) BufferPrint(out, "; use scheme explicit");
  else BufferPrint(out, "; no scheme takes these equations");
}

int CaseCheckScheme(const Case *c)
{
  const EquationSet changed = CaseChangedEquations(c);
  const EquationSet refused = EquationsRefused(changed, 1U << CaseInteger(c, scheme));
  Buffer            text    = {0};

  if (!refused) return 0;
  CasePrintEquations(c, refused, &text);
  PrintDefaults(refused, &text);
  PrintSchemes(changed, &text);
  FaultSetMessage("it cannot take %s", BufferText(&text));
  free(text.text);
  return FAULT_INPUT;
}
