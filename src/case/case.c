#include "case/case.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Room in the file for texts that a resumed run may change. */
enum { CHOICE_ROOM = 16, PATH_ROOM = PATH_LONGEST + 1, DEFAULTED_ROOM = 1024 };

KeyId KeyAlternative(KeyId id)
{
  static const KeyId pairs[][2] = {
      {KEY_nx, KEY_h}, {KEY_u0, KEY_m0}, {KEY_save_every, KEY_save_at}, {KEY_initial_time, KEY_initial_frame}};

  for (int k = 0; k < 2 * COUNT(pairs); k++)
    if (pairs[k / 2][k % 2] == id) return pairs[k / 2][1 - k % 2];
  return id;
}

int CaseReset(Case *c, KeyId id)
{
  ValueFree(&c->value[id]);
  free(c->place[id]);
  c->place[id]     = NULL;
  c->source[id]    = 0;
  c->from_file[id] = c->chosen[id] = false;
  return keys[id].fallback ? ValueParse(&keys[id], keys[id].fallback, NULL, &c->value[id]) : 0;
}

int CaseCreate(Case *c)
{
  *c = (Case){.sources = 1};
  for (KeyId id = 0; id < KEYS; id++) Try(CaseReset(c, id));
  return 0;
}

void CaseDestroy(Case *c)
{
  for (KeyId id = 0; id < KEYS; id++) {
    ValueFree(&c->value[id]);
    free(c->place[id]);
  }
  for (int k = 0; k < c->scope.parameters; k++) free(c->definition[k]);
  for (int f = 0; f < FIELDS; f++) FormulaDestroy(&c->forcing[f]);
  free(c->integrands.text);
  free(c->file);
  free(c->notes.text);
  free(c->defaulted.text);
  *c = (Case){0};
}

void CaseNewSource(Case *c)
{
  c->sources++;
}

bool CaseMayChoose(const Case *c, KeyId id)
{
  const KeyId given = c->source[id] ? id : KeyAlternative(id);

  return !c->source[given] || (c->from_file[given] && !c->from_file[KEY_accuracy]);
}

int CaseChoose(Case *c, KeyId id, const char *text)
{
  Try(CaseReset(c, KeyAlternative(id)) || CaseReset(c, id) ? FAULT_INPUT : 0);
  ValueFree(&c->value[id]);
  c->chosen[id] = true;
  return ValueParse(&keys[id], text, NULL, &c->value[id]);
}

int CaseRespell(Case *c, KeyId id, const char *text)
{
  char *copy = strdup(text);

  Require(copy, FAULT_INPUT, "out of memory");
  free(c->value[id].text);
  c->value[id].text = copy;
  return 0;
}

void CaseDeriveReal(Case *c, KeyId id, double real)
{
  c->value[id].present = true;
  c->value[id].real    = real;
}

void CaseDeriveInteger(Case *c, KeyId id, int64_t integer)
{
  c->value[id].present = true;
  c->value[id].integer = integer;
}

int CaseBlame(const Case *c, KeyId id, int fault)
{
  return FaultAt(fault, "%s%s%s", c->place[id] ? c->place[id] : "", c->place[id] ? ": " : "", keys[id].name);
}

Coefficients CaseCoefficients(const Case *c)
{
  return (Coefficients){CaseReal(c, kappa), CaseReal(c, sigma), CaseReal(c, mu), CaseReal(c, omega)};
}

Dissipation CaseDissipation(const Case *c)
{
  return (Dissipation){CaseReal(c, damping), CaseReal(c, viscosity), CaseReal(c, filter)};
}

Grid CaseGrid(const Case *c)
{
  return (Grid){CaseReal(c, xmin), CaseReal(c, xmax), CaseInteger(c, nx)};
}

void CaseAttributes(Case *c, Attributes *attributes)
{
  c->defaulted.length = 0;
  for (KeyId id = 0; id < KEYS; id++) {
    const Key   *key   = &keys[id];
    const Value *value = &c->value[id];
    const bool   named = key->type == TYPE_CHOICE && !isdigit((unsigned char)*key->choices);

    if (!value->present || (key->type == TYPE_LIST && !value->integer)) continue;
    if (!c->source[id]) BufferPrint(&c->defaulted, "%s%s", c->defaulted.length ? " " : "", key->name);
    if (key->type <= TYPE_DURATION) AttributesAdd(attributes, key->name, ATTRIBUTE_REAL, &value->real, 0);
    else if (key->type <= TYPE_CHOICE && !named)
      AttributesAdd(attributes, key->name, ATTRIBUTE_INTEGER, &value->integer, 0);
    else if (key->type == TYPE_LIST)
      AttributesAdd(attributes, key->name, ATTRIBUTE_LIST, value->list, (size_t)value->integer);
    else
      AttributesAdd(attributes, key->name, ATTRIBUTE_TEXT, value->text,
                    named                      ? CHOICE_ROOM
                    : key->role == ROLE_LAUNCH ? PATH_ROOM
                                               : 0);
  }
  for (int k = 0; k < c->scope.parameters; k++) {
    snprintf(c->attribute[k], sizeof c->attribute[k], "parameter_%.31s", c->scope.name[k]);
    AttributesAdd(attributes, c->attribute[k], ATTRIBUTE_REAL, &c->scope.value[k], 0);
  }
  AttributesAdd(attributes, "defaulted", ATTRIBUTE_TEXT, BufferText(&c->defaulted), DEFAULTED_ROOM);
}
