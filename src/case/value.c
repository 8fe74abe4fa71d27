#include "case/value.h"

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

/* SLURM's forms: minutes:seconds, hours:minutes:seconds, and days-hours, with minutes and seconds or without. */
static int ParseClock(const char *text, double *seconds)
{
  char        *end;
  const bool   dated = strchr(text, '-');
  const double days  = dated ? strtod(text, &end) : 0;
  int          parts = 0;

  *seconds = 0;
  for (const char *at = dated ? strchr(text, '-') + 1 : text;; at = end + 1) {
    Require(isdigit((unsigned char)*text) && isdigit((unsigned char)*at) && ++parts <= 3, FAULT_INPUT,
            "write a clock time as 1:30:00");
    *seconds = 60 * *seconds + strtod(at, &end);
    if (*end != ':') break;
  }
  Require(!*end, FAULT_INPUT, "write a clock time as 1:30:00");
  *seconds = 86400 * days + (dated ? pow(60, 3 - parts) : 1) * *seconds;
  return 0;
}

/* A sum of numbers with units, such as 1h30m. */
static bool ParseUnits(const char *text, double *seconds)
{
  static const struct {
    const char *names[3];
    double      seconds;
  } units[] = {{{"s", "secs", "seconds"}, 1},
               {{"m", "mins", "minutes"}, 60},
               {{"h", "hrs", "hours"}, 3600},
               {{"d", "d", "days"}, 86400}};

  for (*seconds = 0; *text; text += strspn(text, " ")) {
    char        *end;
    const double amount = strtod(text, &end);
    size_t       length = 0;
    double       unit   = 0;
    if (end == text || !isfinite(amount) || *text == '-' || *text == '+') return false;
    for (end += strspn(end, " "); isalpha((unsigned char)end[length]);) length++;
    for (int k = 0; length && k < 3 * COUNT(units); k++)
      if (!strncasecmp(end, units[k / 3].names[k % 3], length)) unit = units[k / 3].seconds;
    if (unit == 0) return false;
    *seconds += amount * unit;
    text = end + length;
  }
  return true;
}

static int ParseDuration(const char *text, double *seconds)
{
  const size_t digits = strspn(text, "0123456789");
  const bool   dated  = digits && text[digits] == '-' && !text[digits + 1 + strspn(text + digits + 1, "0123456789")];

  if (isalpha((unsigned char)*text) && !strchr(text, ' ') && FormulaMentions("none never unlimited infinite", text))
    *seconds = INFINITY;
  else if (dated || strchr(text, ':')) Try(ParseClock(text, seconds));
  else if (!ParseUnits(text, seconds))
    Require(!FormulaConstant(text, NULL, seconds) && *seconds >= 0, FAULT_INPUT,
            "write a wall time as 600, 10m, 2h, 1:30:00 or none");
  return 0;
}

static int ParseChoice(const Key *key, char *text, Value *value)
{
  const bool numeric = isdigit((unsigned char)*key->choices);
  Text       name    = {{0}};

  if (numeric && !ParseInteger(text, NULL, &value->integer)) name = TextReal((double)value->integer);
  else
    for (size_t i = 0; text[i] && i + 1 < sizeof name.text; i++)
      name.text[i] = (char)(text[i] == '_' || text[i] == ' ' ? '-' : tolower((unsigned char)text[i]));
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

/* Cuts `text` at the separators outside parentheses. */
static int ParseItems(const char *text, const char *separators, const Scope *scope, Value *value)
{
  value->integer = 0;
  for (const char *end = text; *end; text = end + 1) {
    int depth = 0;
    for (end = text; *end && (depth || !strchr(separators, *end)); end++) depth += (*end == '(') - (*end == ')');
    char *copy = strndup(text, (size_t)(end - text));
    Require(copy, FAULT_INPUT, "out of memory");
    const char *item  = TextTrim(copy);
    int         fault = 0;
    if (*item && value->integer == LIST_LONGEST)
      fault = Fail(FAULT_INPUT, "a list may have at most %d entries", LIST_LONGEST);
    else if (*item)
      fault =
          FaultAt(FormulaConstant(item, scope, &value->list[value->integer++]), "entry '%s'", TextExcerpt(item).text);
    else if (*end == ',') fault = Fail(FAULT_INPUT, "the list has an empty entry");
    free(copy);
    Try(fault);
  }
  return 0;
}

static int ParseList(char *text, const Scope *scope, Value *value)
{
  const size_t length = strlen(text);

  if (*text == '[' && text[length - 1] == ']') text++ [length - 1] = '\0';
  value->list = malloc(LIST_LONGEST * sizeof *value->list);
  Require(value->list, FAULT_INPUT, "out of memory");
  if (!strcasecmp(text, "none")) return 0;
  /* Spaces separate only if each word is a value: "1 -2" is two entries, "1 - 2" one. */
  if (!strpbrk(text, ",;") && (!ParseItems(text, " \t", scope, value))) return 0;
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
  if (*text == '{' && text[strlen(text) - 1] == '}') text[strlen(text) - 1] = '\0', text++;
  for (bool more = true; more;) {
    char *item = text;
    for (int depth = 0; *text && (depth || !strchr(",;", *text)); text++) depth += (*text == '(') - (*text == ')');
    more       = *text;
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

  for (int k = 0; k < list.count && !fault; k++)
    fault = FaultAt(CheckFormula(list.formula[k], FORMULA_OF_STATE, scope), "%s", list.column[k].text);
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
  case TYPE_DURATION: return ParseDuration(text, &value->real);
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
  const bool real = key->type <= TYPE_DURATION, list = key->type == TYPE_LIST;

  if (!value->present || (real && isinf(value->real)) || (list && !value->integer)) BufferPrint(out, "none");
  else if (real) BufferPrint(out, "%s", TextReal(value->real).text);
  else if (key->type <= TYPE_SWITCH) BufferPrint(out, "%lld", (long long)value->integer);
  else if (!list) BufferPrint(out, "%s", value->text);
  else
    for (int64_t k = 0; k < value->integer; k++) BufferPrint(out, "%s%s", k ? ", " : "", TextReal(value->list[k]).text);
}

static const char *NextVisible(const char *text)
{
  while (isspace((unsigned char)*text)) text++;
  return text;
}

bool ValueEqual(const Key *key, const Value *a, const Value *b)
{
  Buffer first = {0}, second = {0};

  ValuePrint(key, a, &first);
  ValuePrint(key, b, &second);
  const char *x = BufferText(&first), *y = BufferText(&second);
  if (key->type == TYPE_PATH) x = basename(x), y = basename(y);
  while (*(x = NextVisible(x)) && tolower((unsigned char)*x) == tolower((unsigned char)*(y = NextVisible(y)))) x++, y++;
  const bool equal = !*x && !*NextVisible(y);
  free(first.text);
  free(second.text);
  return equal;
}
