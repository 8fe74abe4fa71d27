#include "case/assign.h"

#include "case/parameters.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int Set(Case *c, KeyId id, const char *text, const char *place)
{
  Value value;

  Require(c->source[id] != c->sources, FAULT_INPUT, "%s is given twice%s%s; keep one", keys[id].name,
          c->place[id] ? ", first at " : "", c->place[id] ? c->place[id] : "");
  if (!strcasecmp(text, "none") &&
      (id == KEY_accuracy || id == KEY_integrals || keys[id].type == TYPE_FIELD || keys[id].type == TYPE_SOLUTION))
    return CaseReset(c, id) || CaseReset(c, KeyAlternative(id)) ? FAULT_INPUT : 0;
  const int fault = ParametersParse(c, id, text, &value);
  if (fault) {
    ValueFree(&value);
    return FaultAt(fault, "%s = '%s'", keys[id].name, TextExcerpt(text).text);
  }
  if (c->source[KeyAlternative(id)] < c->sources) CaseReset(c, KeyAlternative(id));
  ValueFree(&c->value[id]);
  free(c->place[id]);
  c->value[id]     = value;
  c->source[id]    = c->sources;
  c->place[id]     = place ? strdup(place) : NULL;
  c->from_file[id] = c->reading_file;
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
  const int rival = c->source[KeyAlternative(id)];
  Buffer    text  = {0};

  if (!from->source[id] || c->source[id] || (rival && rival < c->sources)) return 0;
  ValuePrint(&keys[id], &from->value[id], &text);
  const int fault = CaseSetKey(c, id, BufferText(&text), NULL);
  free(text.text);
  return fault;
}
