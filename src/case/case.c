#include "case/case.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Room in the file for texts that a resumed run may change. */
enum { CHOICE_ROOM = 16, PATH_ROOM = PATH_LONGEST + 1, DEFAULTED_ROOM = 1024 };

KeyId KeyAlternative(KeyId id)
{
  static const KeyId pairs[][2] = {
      {KEY_nx, KEY_h}, {KEY_u0, KEY_m0}, {KEY_save_every, KEY_save_at}, {KEY_initial_time, KEY_initial_frame}};

  for (int k = 0; k < COUNT(pairs); k++) {
    if (pairs[k][0] == id) return pairs[k][1];
    if (pairs[k][1] == id) return pairs[k][0];
  }
  return id;
}

void CaseAsk(Case *c, KeyId id, Request request)
{
  ValueFree(&c->asked[id].value);
  ValueFree(&c->setting[id].value);
  free(c->asked[id].place);
  c->asked[id]   = request;
  c->setting[id] = (Setting){0};
}

int CaseReset(Case *c, KeyId id)
{
  CaseAsk(c, id, (Request){0});
  return keys[id].fallback ? ValueParse(&keys[id], keys[id].fallback, NULL, &c->asked[id].value) : 0;
}

int CaseCreate(Case *c)
{
  *c = (Case){.sources = 1, .dt_division = 1};
  for (KeyId id = 0; id < KEYS; id++) Try(CaseReset(c, id));
  return 0;
}

void CaseDestroy(Case *c)
{
  for (KeyId id = 0; id < KEYS; id++) CaseAsk(c, id, (Request){0});
  for (int k = 0; k < c->scope.parameters; k++) free(c->parameter[k].definition);
  for (int f = 0; f < FIELDS; f++) {
    FormulaDestroy(&c->forcing[f].formula);
    FormulaDestroy(&c->terms[f].formula);
  }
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
  const Request *request = c->asked[id].source ? &c->asked[id] : &c->asked[KeyAlternative(id)];

  return !request->source || (request->from_file && !c->asked[KEY_accuracy].from_file);
}

static void SetSetting(Case *c, KeyId id, Value value)
{
  ValueFree(&c->setting[id].value);
  c->setting[id].value  = value;
  c->setting[id].is_set = true;
}

void CaseDerive(Case *c, KeyId id, double number)
{
  if (KeyIsReal(&keys[id])) SetSetting(c, id, (Value){.present = true, .real = number});
  else SetSetting(c, id, (Value){.present = true, .integer = llround(number)});
}

int CaseDeriveText(Case *c, KeyId id, const char *text)
{
  char *copy = strdup(text);

  Require(copy, FAULT_INPUT, "out of memory");
  SetSetting(c, id, (Value){.present = *copy != '\0', .text = copy});
  return 0;
}

void CaseChoose(Case *c, KeyId id, double number)
{
  const KeyId alternative = KeyAlternative(id);

  SetSetting(c, alternative, (Value){0});
  CaseDerive(c, id, number);
  c->setting[alternative].is_chosen = true;
  c->setting[id].is_chosen          = true;
}

int CaseBlame(const Case *c, KeyId id, int fault)
{
  const char *place = c->asked[id].place;

  return place ? FaultAt(fault, "%s: %s", place, keys[id].name) : FaultAt(fault, "%s", keys[id].name);
}

Grid CaseGrid(const Case *c)
{
  return (Grid){CaseReal(c, xmin), CaseReal(c, xmax), CaseInteger(c, nx)};
}

static void AddKey(const Key *key, const Value *value, Attributes *attributes)
{
  if (KeyIsReal(key)) AttributesAdd(attributes, key->name, ATTRIBUTE_REAL, &value->real, 0);
  else if (KeyIsInteger(key)) AttributesAdd(attributes, key->name, ATTRIBUTE_INTEGER, &value->integer, 0);
  else if (key->type == TYPE_LIST)
    AttributesAdd(attributes, key->name, ATTRIBUTE_LIST, value->list, (size_t)value->integer);
  else if (key->type == TYPE_CHOICE) AttributesAdd(attributes, key->name, ATTRIBUTE_TEXT, value->text, CHOICE_ROOM);
  else AttributesAdd(attributes, key->name, ATTRIBUTE_TEXT, value->text, key->role == ROLE_LAUNCH ? PATH_ROOM : 0);
}

void CaseAttributes(Case *c, Attributes *attributes)
{
  c->defaulted.length = 0;
  for (KeyId id = 0; id < KEYS; id++) {
    const Value *value         = CaseValue(c, id);
    const bool   is_empty_list = keys[id].type == TYPE_LIST && !value->integer;

    if (!value->present || is_empty_list) continue;
    if (!CaseIsGiven(c, id)) BufferPrint(&c->defaulted, "%s%s", c->defaulted.length ? " " : "", keys[id].name);
    AddKey(&keys[id], value, attributes);
  }
  for (int k = 0; k < c->scope.parameters; k++) {
    Parameter *parameter = &c->parameter[k];
    snprintf(parameter->attribute, sizeof parameter->attribute, "parameter_%.31s", TextExcerpt(c->scope.name[k]).text);
    AttributesAdd(attributes, parameter->attribute, ATTRIBUTE_REAL, &c->scope.value[k], 0);
  }
  AttributesAdd(attributes, "defaulted", ATTRIBUTE_TEXT, BufferText(&c->defaulted), DEFAULTED_ROOM);
}
