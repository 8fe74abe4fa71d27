#include "case/case.h"

#include "case/parameters.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Room in the file for texts that a resumed run may change. */
enum { CHOICE_ROOM = 16, PATH_ROOM = PATH_LONGEST + 1, DEFAULTED_ROOM = 768 };

static KeyId Alternative(KeyId id)
{
  static const KeyId pairs[][2] = {
      {KEY_nx, KEY_h}, {KEY_u0, KEY_m0}, {KEY_save_every, KEY_save_at}, {KEY_initial_time, KEY_initial_frame}};

  for (int k = 0; k < 2 * COUNT(pairs); k++)
    if (pairs[k / 2][k % 2] == id) return pairs[k / 2][1 - k % 2];
  return id;
}

static int Reset(Case *c, KeyId id)
{
  ValueFree(&c->value[id]);
  free(c->place[id]);
  c->place[id]  = NULL;
  c->source[id] = 0;
  return keys[id].fallback ? ValueParse(&keys[id], keys[id].fallback, NULL, &c->value[id]) : 0;
}

int CaseCreate(Case *c)
{
  *c = (Case){.sources = 1};
  for (KeyId id = 0; id < KEYS; id++) Try(Reset(c, id));
  return 0;
}

void CaseDestroy(Case *c)
{
  for (KeyId id = 0; id < KEYS; id++) {
    ValueFree(&c->value[id]);
    free(c->place[id]);
  }
  for (int k = 0; k < c->scope.parameters; k++) free(c->definition[k]);
  free(c->file);
  free(c->notes.text);
  free(c->defaulted.text);
  *c = (Case){0};
}

void CaseNewSource(Case *c)
{
  c->sources++;
}

static int Set(Case *c, const char *name, const char *text, const char *place)
{
  const KeyId id = KeyFind(name);
  Value       value;

  if (id == KEYS) return ParameterFind(c, name) >= 0 ? ParameterSet(c, name, text) : KeyRefuse(name);
  Require(c->source[id] != c->sources, FAULT_INPUT, "%s is given twice%s%s; keep one", keys[id].name,
          c->place[id] ? ", first at " : "", c->place[id] ? c->place[id] : "");
  if (!strcasecmp(text, "none") &&
      (id == KEY_accuracy || keys[id].type == TYPE_FIELD || keys[id].type == TYPE_SOLUTION))
    return Reset(c, id) || Reset(c, Alternative(id)) ? FAULT_INPUT : 0;
  const int fault = ParametersParse(c, id, text, &value);
  if (fault) {
    ValueFree(&value);
    return FaultAt(fault, "%s = '%s'", keys[id].name, TextExcerpt(text).text);
  }
  if (c->source[Alternative(id)] < c->sources) Reset(c, Alternative(id));
  ValueFree(&c->value[id]);
  free(c->place[id]);
  c->value[id]  = value;
  c->source[id] = c->sources;
  c->place[id]  = place ? strdup(place) : NULL;
  return 0;
}

int CaseSet(Case *c, const char *name, const char *text, const char *place)
{
  const int fault = Set(c, name, text, place);

  return place ? FaultAt(fault, "%s", place) : fault;
}

int CaseInherit(Case *c, const Case *from, KeyId id)
{
  const int rival = c->source[Alternative(id)];
  Buffer    text  = {0};

  if (!from->source[id] || c->source[id] || (rival && rival < c->sources)) return 0;
  ValuePrint(&keys[id], &from->value[id], &text);
  const int fault = CaseSet(c, keys[id].name, BufferText(&text), NULL);
  free(text.text);
  return fault;
}

bool CaseIsOpen(const Case *c, KeyId id)
{
  const KeyId given = c->source[id] ? id : Alternative(id);

  return !c->source[given] || (c->place[given] && !c->place[KEY_accuracy]);
}

int CaseChoose(Case *c, KeyId id, const char *text)
{
  Try(Reset(c, Alternative(id)) || Reset(c, id) ? FAULT_INPUT : 0);
  ValueFree(&c->value[id]);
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
