#include "formula/arrays.h"

#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const variable_names[VARIABLES] = {"u", "rho", "ux", "x"};

/* The other codes are the operators' own characters. A whole power up to POWER_MOST is multiplied out. */
enum {
  NUMBER     = 'n',
  VARIABLE   = 'v',
  TIME       = 't',
  CALL       = 'f',
  POWER      = 'p',
  NEGATE     = '~',
  POWER_MOST = 8,
  DEPTH_MOST = 8
};

int VariableNamed(const char *name)
{
  for (int k = 0; k < VARIABLES; k++)
    if (!strcmp(name, variable_names[k])) return k;
  return -1;
}

typedef struct {
  const char  *at;
  const Scope *scope;
  Function *(*function_named)(const char *name);
  Program program;
  int     depth, nesting; /* of the program's stack, and of the parser's */
  bool    failed;
} Parser;

static void Emit(Parser *p, char code, double number, Function *function)
{
  p->depth += strchr("nvt", code) ? 1 : strchr("+-*/^", code) ? -1 : 0;
  p->failed |= p->depth > DEPTH_MOST || p->program.length == PROGRAM_LONGEST;
  if (p->failed) return;
  p->program.at[p->program.length].code       = code;
  p->program.at[p->program.length].number     = number;
  p->program.at[p->program.length++].function = function;
}

/* Takes the next character if it is one of these. */
static char Accept(Parser *p, const char *wanted)
{
  p->at += strspn(p->at, " ");
  if (p->failed || !*p->at || !strchr(wanted, *p->at)) return 0;
  return *p->at++;
}

static double Constant(const Scope *scope, const char *name)
{
  static const char *const names[]  = {"pi", "e", "kappa", "sigma", "mu", "omega"};
  const Coefficients       c        = scope ? scope->coefficients : (Coefficients){0};
  const double             values[] = {M_PI, M_E, c.kappa, c.sigma, c.mu, c.omega};

  for (int k = 0; k < COUNT(names); k++)
    if (!strcmp(name, names[k])) return values[k];
  for (int k = 0; scope && k < scope->parameters; k++)
    if (!strcmp(name, scope->name[k])) return scope->value[k];
  return NAN;
}

static void ParseSum(Parser *p);

static void ParseOperand(Parser *p)
{
  char       name[NAME_LONGEST + 1] = "", *end;
  const bool bracket                = Accept(p, "(");

  if (!bracket && !isalpha((unsigned char)*p->at)) {
    Emit(p, NUMBER, strtod(p->at, &end), NULL);
    p->failed |= end == p->at;
    p->at = end;
    return;
  }
  for (int k = 0; !bracket && k < NAME_LONGEST && (isalnum((unsigned char)*p->at) || *p->at == '_'); k++)
    name[k] = *p->at++;
  if (bracket || Accept(p, "(")) {
    ParseSum(p);
    p->failed |= !Accept(p, ")") || (!bracket && !p->function_named(name));
    if (!bracket) Emit(p, CALL, 0, p->function_named(name));
  } else if (VariableNamed(name) >= 0) Emit(p, VARIABLE, VariableNamed(name), NULL);
  else if (!strcmp(name, "t")) Emit(p, TIME, 0, NULL);
  else Emit(p, NUMBER, Constant(p->scope, name), NULL);
}

/* -a^b is -(a^b), and a^b^c is a^(b^c). */
static void ParseFactor(Parser *p)
{
  const char sign = Accept(p, "+-");

  p->failed |= ++p->nesting > PROGRAM_LONGEST;
  if (!p->failed) ParseOperand(p);
  if (Accept(p, "^")) {
    ParseFactor(p);
    const int    last  = p->program.length - 1;
    const double power = !p->failed && p->program.at[last].code == NUMBER ? p->program.at[last].number : 0;
    if (power >= 2 && power <= POWER_MOST && power == round(power)) p->program.at[last].code = POWER, p->depth--;
    else Emit(p, '^', 0, NULL);
  }
  if (sign == '-') Emit(p, NEGATE, 0, NULL);
  p->nesting--;
}

static void ParseProduct(Parser *p)
{
  ParseFactor(p);
  for (char code; (code = Accept(p, "*/")); Emit(p, code, 0, NULL)) ParseFactor(p);
}

static void ParseSum(Parser *p)
{
  ParseProduct(p);
  for (char code; (code = Accept(p, "+-")); Emit(p, code, 0, NULL)) ParseProduct(p);
}

Program ProgramCompile(const char *text, const Scope *scope, Function *(*function_named)(const char *name))
{
  Parser parser = {.at = text, .scope = scope, .function_named = function_named};

  ParseSum(&parser);
  return parser.failed || *parser.at ? (Program){0} : parser.program;
}

#define EVERY(expression)                                \
  for (int i = 0; i < count; i++) out[i] = (expression); \
  break

static void Apply(char code, double number, Function *function, int count, const double *a, const double *b,
                  double *out)
{
  switch (code) {
  case '+': EVERY(a[i] + b[i]);
  case '-': EVERY(a[i] - b[i]);
  case '*': EVERY(a[i] * b[i]);
  case '/': EVERY(a[i] / b[i]);
  case '^': EVERY(pow(a[i], b[i]));
  case NEGATE: EVERY(-a[i]);
  case CALL: EVERY(function(a[i]));
  default: EVERY(number);
  }
}

void ProgramRun(const Program *program, int count, const double *const variables[VARIABLES], double t, double values[])
{
  double        own[DEPTH_MOST + 1][ARRAY_LONGEST];
  const double *stack[DEPTH_MOST + 1];
  int           top = -1;

  for (int k = 0; k <= DEPTH_MOST; k++) stack[k] = variables[VARIABLE_U];

  for (int k = 0; k < program->length; k++) {
    const char   code   = program->at[k].code;
    const double number = code == TIME ? t : program->at[k].number;
    top += strchr("nvt", code) ? 1 : strchr("+-*/^", code) ? -1 : 0;
    double *out = k == program->length - 1 ? values : own[top];
    if (code == VARIABLE && out == values) memcpy(out, variables[(int)number], (size_t)count * sizeof *out);
    for (int n = 2; code == POWER && n <= (int)number; n++)
      Apply('*', 0, NULL, count, n == 2 ? stack[top] : own[top + 1], stack[top], n == (int)number ? out : own[top + 1]);
    if (code != VARIABLE && code != POWER)
      Apply(code, number, program->at[k].function, count, stack[top], stack[top + 1], out);
    stack[top] = code == VARIABLE ? variables[(int)number] : out;
  }
}
