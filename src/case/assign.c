#include "case/assign.h"

#include "case/parameters.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Whether `none` takes the key back. */
static bool CanBeNone(KeyId id)
{
  return id == KEY_accuracy || KeyIsFormula(&keys[id]);
}

static int Set(Case *c, KeyId id, const char *text, const char *place)
{
  const Request *earlier     = &c->asked[id];
  const KeyId    alternative = KeyAlternative(id);
  Value          value;

  Require(earlier->source != c->sources, FAULT_INPUT, "%s is given twice%s%s; keep one", keys[id].name,
          earlier->place ? ", first at " : "", earlier->place ? earlier->place : "");
  if (!strcasecmp(text, "none") && CanBeNone(id)) {
    Try(CaseReset(c, id));
    if (c->asked[alternative].source < c->sources) Try(CaseReset(c, alternative));
    c->asked[id].is_taken_back = true;
    return 0;
  }
  const int fault = ParametersParse(c, id, text, &value);
  if (fault) {
    ValueFree(&value);
    return FaultAt(fault, "%s = '%s'", keys[id].name, TextExcerpt(text).text);
  }
  if (c->asked[alternative].source < c->sources) CaseReset(c, alternative);
  const Request request = {
      .value     = value,
      .source    = c->sources,
      .place     = place ? strdup(place) : NULL,
      .from_file = c->reading_file,
  };
  CaseAsk(c, id, request);
  return 0;
}

int CaseSetKey(Case *c, KeyId id, const char *text, const char *place)
{
  const int fault = Set(c, id, text, place);

  return place ? FaultAt(fault, "%s", place) : fault;
}

int CaseSet(Case *c, const char *name, const char *text, const char *place)
{
  if (ParameterFind(c, name) < 0 && KeyFind(name) != KEYS) return CaseSetKey(c, KeyFind(name), text, place);
  const int fault = ParameterFind(c, name) >= 0 ? ParameterSet(c, name, text) : KeyRefuse(name);
  return place ? FaultAt(fault, "%s", place) : fault;
}

int CaseInherit(Case *c, const Case *from, KeyId id)
{
  const int  rival_source = c->asked[KeyAlternative(id)].source;
  const bool has_rival    = rival_source && rival_source < c->sources;
  Buffer     text         = {0};

  if (!CaseIsGiven(from, id) || c->asked[id].source || c->asked[id].is_taken_back || has_rival) return 0;
  ValuePrint(&keys[id], CaseValue(from, id), &text);
  const int fault = CaseSetKey(c, id, BufferText(&text), NULL);
  free(text.text);
  return fault;
}

int CaseGetReal(const Case *c, const char *name, double *number)
{
  const int   parameter = ParameterFind(c, name);
  const KeyId id        = KeyFind(name);

  if (parameter >= 0) {
    *number = c->scope.value[parameter];
    return 0;
  }
  if (id == KEYS) return KeyRefuse(name);
  const Value *value = CaseValue(c, id);
  Require(KeyIsReal(&keys[id]) || KeyIsInteger(&keys[id]), FAULT_INPUT, "%s is not one number", keys[id].name);
  Require(value->present, FAULT_INPUT, "%s has no value in this run", keys[id].name);
  *number = KeyIsReal(&keys[id]) ? value->real : (double)value->integer;
  return 0;
}
