#include "case/parameters.h"

#include "case/equations.h"
#include "case/options.h"
#include "formula/formula.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const KeyId coefficient_keys[] = {EQUATION_TABLE(KEY_ID, SKIP_ROW)};

enum { COEFFICIENTS = COUNT(coefficient_keys) };

int ParameterFind(const Case *c, const char *name)
{
  for (int k = 0; k < c->scope.parameters; k++)
    if (!strcasecmp(name, c->scope.name[k])) return k;
  return -1;
}

/* The names are numbered: the coefficients, and then the parameters. */
static const char *NameOf(const Case *c, int k)
{
  return k < COEFFICIENTS ? keys[coefficient_keys[k]].name : c->scope.name[k - COEFFICIENTS];
}

/* Whether the text uses a name, other than those that are `known`. */
static bool Waits(const Case *c, const char *text, const bool known[])
{
  for (int k = 0; k < COEFFICIENTS + c->scope.parameters; k++)
    if (!(known && known[k]) && FormulaMentions(text, NameOf(c, k))) return true;
  return false;
}

int ParameterSet(Case *c, const char *name, const char *formula)
{
  const int k = ParameterFind(c, name);

  Require(c->parameter[k].source != c->sources, FAULT_INPUT, "the parameter %s is given twice; keep one",
          c->scope.name[k]);
  Require(formula[strspn(formula, " ")], FAULT_INPUT, "the parameter %s needs a value", c->scope.name[k]);
  char *copy = strdup(formula);
  Require(copy, FAULT_INPUT, "out of memory");
  free(c->parameter[k].definition);
  c->parameter[k].definition = copy;
  c->parameter[k].source     = c->sources;
  return 0;
}

static int Declare(Case *c, char *name)
{
  Scope *scope = &c->scope;

  for (char *letter = name; *letter; letter++) *letter = (char)tolower((unsigned char)*letter);
  Require((int)KeyFind(name) >= KEY_FIRST_SHARED && !FormulaReserves(name) && !OptionIsPetsc(name) &&
              !FormulaMentions("help version", name),
          FAULT_INPUT, "the name %s is taken, by a key, an option or formulas themselves; choose another", name);
  if (ParameterFind(c, name) >= 0) return 0;
  Require(scope->parameters < PARAMETERS_MOST, FAULT_INPUT, "a case may have at most %d parameters", PARAMETERS_MOST);
  int k = scope->parameters++;
  while (k && strcmp(scope->name[k - 1], name) > 0) { /* the names stay in alphabetical order */
    memcpy(scope->name[k], scope->name[k - 1], sizeof *scope->name);
    c->parameter[k] = c->parameter[k - 1];
    k--;
  }
  memcpy(scope->name[k], name, strlen(name) + 1);
  c->parameter[k] = (Parameter){0};
  return 0;
}

static int Define(void *context, char *name, const char *formula)
{
  Try(Declare(context, name));
  return ParameterSet(context, name, formula);
}

int ParametersParse(Case *c, KeyId id, const char *text, Value *value)
{
  const KeyType type = keys[id].type;
  const bool    numbers =
      type == TYPE_REAL || type == TYPE_POSITIVE || type == TYPE_INTEGER || type == TYPE_COUNT || type == TYPE_LIST;

  if (numbers && Waits(c, text, NULL)) {
    *value = (Value){.present = true, .unbound = true, .text = strdup(text)};
    return value->text ? 0 : Fail(FAULT_INPUT, "out of memory");
  }
  Try(ValueParse(&keys[id], text, &c->scope, value));
  return type == TYPE_NAMES ? MappingParse(value->text, Define, c) : 0;
}

static int BindKey(Case *c, KeyId id)
{
  Value *value = &c->asked[id].value;
  Value  bound;

  if (!value->unbound) return 0;
  const int fault =
      FaultAt(ValueParse(&keys[id], value->text, &c->scope, &bound), "'%s'", TextExcerpt(value->text).text);
  if (fault) {
    ValueFree(&bound);
    return CaseBlame(c, id, fault);
  }
  ValueFree(value);
  *value = bound;
  return 0;
}

/* The formula that a name still waits for, or "". */
static const char *DefinitionOf(const Case *c, int k)
{
  if (k < COEFFICIENTS) {
    const Value *value = &c->asked[coefficient_keys[k]].value;
    return value->unbound ? value->text : "";
  }
  const char *definition = c->parameter[k - COEFFICIENTS].definition;
  return definition ? definition : "";
}

static int BindName(Case *c, int k)
{
  if (k >= COEFFICIENTS)
    return FaultAt(FormulaConstant(DefinitionOf(c, k), &c->scope, &c->scope.value[k - COEFFICIENTS]),
                   "the parameter %s = '%s'", NameOf(c, k), TextExcerpt(DefinitionOf(c, k)).text);
  Try(BindKey(c, coefficient_keys[k]));
  c->scope.coefficients = CaseCoefficients(c);
  return 0;
}

int CaseBind(Case *c)
{
  const int names                                 = COEFFICIENTS + c->scope.parameters;
  bool      known[COEFFICIENTS + PARAMETERS_MOST] = {false};
  Buffer    list                                  = {0};

  for (int round = 0; round < names; round++)
    for (int k = 0; k < names; k++)
      if (!known[k] && !Waits(c, DefinitionOf(c, k), known)) {
        Try(BindName(c, k));
        known[k] = true;
      }
  for (int k = 0; k < names; k++)
    Require(known[k], FAULT_INPUT, "%s = '%s' leads to a circle of definitions", NameOf(c, k),
            TextExcerpt(DefinitionOf(c, k)).text);
  for (KeyId id = 0; id < KEYS; id++) Try(BindKey(c, id));
  c->scope.coefficients = CaseCoefficients(c);
  c->scope.changed      = CaseChangedEquations(c) & ~EquationTerms();
  c->scope.bound        = true;

  for (int k = 0; k < c->scope.parameters; k++)
    BufferPrint(&list, "%s%s: %s", k ? ", " : "", c->scope.name[k], TextReal(c->scope.value[k]).text);

  const int fault = CaseDeriveText(c, KEY_parameters, BufferText(&list));
  free(list.text);
  return fault;
}
