#include "case/value.h"

#include "case/duration.h"
#include "formula/formula.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int SwitchParse(const char *text)
{
  static const char *const words[] = {"off", "on", "no", "yes", "false", "true", "0", "1"};

  for (int k = 0; k < COUNT(words); k++)
    if (!strcasecmp(text, words[k])) return k % 2;
  return -1;
}

static int ParseInteger(const char *text, const Scope *scope, int64_t *integer)
{
  double real;

  Try(FormulaConstant(text, scope, &real));
  Require(fabs(real) <= 0x1p53, FAULT_INPUT, "it is too large: whole numbers go up to 9e15");
  Require(fabs(real - round(real)) <= fmin(1e-14 * fabs(real), 1e-3), FAULT_INPUT, "it must be a whole number");
  *integer = llround(real);
  return 0;
}

static int ParseChoice(const Key *key, char *text, Value *value)
{
  const bool numeric = KeyIsInteger(key);
  Text       name    = {{0}};

  if (numeric && !ParseInteger(text, NULL, &value->integer)) {
    name = TextReal((double)value->integer);
  } else {
    snprintf(name.text, sizeof name.text, "%s", text);
    for (char *letter = name.text; *letter; letter++)
      *letter = (char)(*letter == '_' || *letter == ' ' ? '-' : tolower((unsigned char)*letter));
  }
  int index = 0;
  for (const char *choice = key->choices; *choice; index++) {
    const size_t length = strcspn(choice, " ");
    if (strlen(name.text) == length && !strncmp(choice, name.text, length)) {
      if (!numeric) value->integer = index;
      memcpy(text, name.text, length + 1);
      return 0;
    }
    choice += length + (choice[length] == ' ');
  }
  return Fail(FAULT_INPUT, "it must be one of: %s", key->choices);
}

/* The length of the text up to its first separator outside parentheses. */
static size_t ItemLength(const char *text, const char *separators)
{
  size_t length = 0;
  int    depth  = 0;

  while (text[length] && (depth || !strchr(separators, text[length]))) {
    depth += (text[length] == '(') - (text[length] == ')');
    length++;
  }
  return length;
}

/* Drops a pair of brackets around the whole text, in place. */
static char *Unbracket(char *text, char opening, char closing)
{
  if (*text != opening) return text;
  char *last = text + strlen(text) - 1;
  if (*last != closing) return text;
  *last = '\0';
  return text + 1;
}

static int AppendItem(const char *item, const Scope *scope, Value *value)
{
  Require(value->integer < LIST_LONGEST, FAULT_INPUT, "a list may have at most %d entries", LIST_LONGEST);
  double *entry = &value->list[value->integer++];
  return FaultAt(FormulaConstant(item, scope, entry), "entry '%s'", TextExcerpt(item).text);
}

static int ParseItems(const char *text, const char *separators, const Scope *scope, Value *value)
{
  value->integer = 0;
  for (;;) {
    const size_t length = ItemLength(text, separators);
    char        *copy   = strndup(text, length);
    Require(copy, FAULT_INPUT, "out of memory");
    const char *item  = TextTrim(copy);
    int         fault = 0;
    if (*item) fault = AppendItem(item, scope, value);
    else if (text[length] == ',') fault = Fail(FAULT_INPUT, "the list has an empty entry");
    free(copy);
    if (fault || !text[length]) return fault;
    text += length + 1;
  }
}

static int ParseList(char *text, const Scope *scope, Value *value)
{
  text        = Unbracket(text, '[', ']');
  value->list = calloc(LIST_LONGEST, sizeof *value->list);
  Require(value->list, FAULT_INPUT, "out of memory");
  if (!strcasecmp(text, "none")) return 0;
  /* Spaces separate only if each word is a value: "1 -2" is two entries, "1 - 2" one. */
  if (!strpbrk(text, ",;") && !ParseItems(text, " \t", scope, value)) return 0;
  return ParseItems(text, strchr(text, ';') ? ";" : ",", scope, value);
}

static int CheckFormula(const char *text, FormulaKind kind, const Scope *scope)
{
  Formula  *formula;
  const int fault = FormulaCreate(text, kind, scope, &formula);

  FormulaDestroy(&formula);
  return fault;
}

int MappingParse(char *text, int (*take)(void *context, char *name, const char *value), void *context)
{
  text = Unbracket(text, '{', '}');
  for (bool more = true; more;) {
    char *item = text;
    text += ItemLength(text, ",;");
    more       = *text != '\0';
    *text++    = '\0';
    char *mark = strpbrk(item, ":=");
    if (!*TextTrim(item)) continue;
    Require(mark, FAULT_INPUT, "'%s' is not of the form name: value", TextExcerpt(TextTrim(item)).text);
    *mark         = '\0';
    char  *name   = TextTrim(item);
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || name[length] == '_') length++;
    Require(isalpha((unsigned char)*name) && !name[length] && length <= NAME_LONGEST, FAULT_INPUT,
            "'%s' is no name: use up to %d letters, digits and _, starting with a letter", TextExcerpt(name).text,
            NAME_LONGEST);
    Try(take(context, name, TextTrim(mark + 1)));
  }
  return 0;
}

static int AddIntegrand(void *context, char *name, const char *formula)
{
  Integrands *list = context;

  Require(list->count < INTEGRALS_MOST, FAULT_INPUT, "a case may have at most %d integrals", INTEGRALS_MOST);
  snprintf(list->column[list->count].text, sizeof list->column->text, "integral_%s", name);
  for (int k = 0; k < list->count; k++)
    Require(strcmp(list->column[k].text, list->column[list->count].text) != 0, FAULT_INPUT,
            "%s is given twice; keep one", name);
  list->formula[list->count++] = formula;
  return 0;
}

int IntegrandsParse(const char *given, Integrands *list)
{
  free(list->text);
  *list = (Integrands){.text = strdup(given)};
  Require(list->text, FAULT_INPUT, "out of memory");
  return MappingParse(list->text, AddIntegrand, list);
}

static int CheckIntegrands(const char *text, const Scope *scope)
{
  Integrands list  = {0};
  int        fault = IntegrandsParse(text, &list);

  for (int k = 0; k < list.count; k++)
    if (!fault) fault = FaultAt(CheckFormula(list.formula[k], FORMULA_OF_STATE, scope), "%s", list.column[k].text);
  free(list.text);
  return fault;
}

int ValueParse(const Key *key, const char *given, const Scope *scope, Value *value)
{
  *value = (Value){.present = true, .text = strdup(given)};
  Require(value->text, FAULT_INPUT, "out of memory");
  char *text = value->text;
  if (key->type != TYPE_PATH) {
    const char *trimmed = TextTrim(text);
    memmove(text, trimmed, strlen(trimmed) + 1);
  }
  Require(*text, FAULT_INPUT, "it needs a value");

  switch (key->type) {
  case TYPE_REAL: return FormulaConstant(text, scope, &value->real);
  case TYPE_POSITIVE:
    Try(FormulaConstant(text, scope, &value->real));
    return value->real > 0 ? 0 : Fail(FAULT_INPUT, "it must be positive");
  case TYPE_DURATION: return DurationParse(text, &value->real);
  case TYPE_INTEGER: return ParseInteger(text, scope, &value->integer);
  case TYPE_COUNT:
    Try(ParseInteger(text, scope, &value->integer));
    return value->integer >= 0 ? 0 : Fail(FAULT_INPUT, "it must not be negative");
  case TYPE_SWITCH:
    value->integer = SwitchParse(text);
    return value->integer >= 0 ? 0 : Fail(FAULT_INPUT, "it must be on or off");
  case TYPE_CHOICE: return ParseChoice(key, text, value);
  case TYPE_LIST: return ParseList(text, scope, value);
  case TYPE_FIELD: return CheckFormula(text, FORMULA_OF_X, scope);
  case TYPE_SOLUTION: return CheckFormula(text, FORMULA_OF_X_T, scope);
  case TYPE_STATE:
    Require(!FormulaMentions(text, "t"), FAULT_INPUT,
            "a term may not depend on t; put that part in forcing_u or forcing_rho");
    return CheckFormula(text, FORMULA_OF_STATE, scope);
  case TYPE_NAMES: return 0;
  case TYPE_INTEGRANDS:
    return strlen(text) <= FORMULA_LONGEST ? CheckIntegrands(text, scope)
                                           : Fail(FAULT_INPUT, "it may have at most %d characters", FORMULA_LONGEST);
  case TYPE_PATH:
    return strlen(text) <= PATH_LONGEST ? 0 : Fail(FAULT_INPUT, "a path may have at most %d bytes", PATH_LONGEST);
  }
  return 0;
}

void ValueFree(Value *value)
{
  free(value->text);
  free(value->list);
  *value = (Value){0};
}

void ValuePrint(const Key *key, const Value *value, Buffer *out)
{
  const bool real = KeyIsReal(key);
  const bool list = key->type == TYPE_LIST;

  if (!value->present || (real && isinf(value->real)) || (list && !value->integer)) BufferPrint(out, "none");
  else if (real) BufferPrint(out, "%s", TextReal(value->real).text);
  else if (KeyIsInteger(key)) BufferPrint(out, "%lld", (long long)value->integer);
  else if (!list) BufferPrint(out, "%s", value->text);
  else
    for (int64_t k = 0; k < value->integer; k++) BufferPrint(out, "%s%s", k ? ", " : "", TextReal(value->list[k]).text);
}

static bool SameButForSpacingAndCase(const char *a, const char *b)
{
  for (;;) {
    while (isspace((unsigned char)*a)) a++;
    while (isspace((unsigned char)*b)) b++;
    if (tolower((unsigned char)*a) != tolower((unsigned char)*b)) return false;
    if (!*a) return true;
    a++;
    b++;
  }
}

static bool HasIntegrand(const Integrands *list, const char *column, const char *formula)
{
  for (int k = 0; k < list->count; k++)
    if (!strcmp(list->column[k].text, column)) return SameButForSpacingAndCase(list->formula[k], formula);
  return false;
}

/* Their order, brackets and the marks between them may differ too. */
static bool SameIntegrands(const char *a, const char *b)
{
  Integrands first  = {0};
  Integrands second = {0};
  bool       same   = !IntegrandsParse(a, &first) && !IntegrandsParse(b, &second) && first.count == second.count;

  for (int k = 0; k < first.count; k++) same = same && HasIntegrand(&second, first.column[k].text, first.formula[k]);
  free(first.text);
  free(second.text);
  return same;
}

/* The factors that a list leaves out are 0. */
static bool SameFactors(const Value *a, const Value *b)
{
  for (int64_t k = 0; k < a->integer || k < b->integer; k++)
    if (a->list[k] != b->list[k]) return false;
  return true;
}

bool ValueEqual(const Key *key, const Value *a, const Value *b)
{
  Buffer first  = {0};
  Buffer second = {0};
  bool   equal;

  if (KeyIsReal(key) && a->present && b->present) return a->real == b->real;
  if (key == &keys[KEY_nonlinearity]) return SameFactors(a, b);
  if (key->type == TYPE_INTEGRANDS && a->present && b->present) return SameIntegrands(a->text, b->text);
  ValuePrint(key, a, &first);
  ValuePrint(key, b, &second);
  if (key->type == TYPE_PATH)
    equal = SameButForSpacingAndCase(basename(BufferText(&first)), basename(BufferText(&second)));
  else equal = SameButForSpacingAndCase(BufferText(&first), BufferText(&second));
  free(first.text);
  free(second.text);
  return equal;
}
