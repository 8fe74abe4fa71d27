#include "formula/arrays.h"

#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const variable_names[VARIABLES] = {"u", "rho", "ux", "x"};

/* A whole power up to this is multiplied out. */
enum { POWER_MOST = 8 };

/* The arrays on a program's stack, which should stay in the first cache. */
enum { DEPTH_MOST = 8 };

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

/* By how much an operation changes the depth of the stack. */
static int Pushes(Operation operation)
{
  if (operation <= OPERATION_TIME) return 1;
  return operation >= OPERATION_ADD ? -1 : 0;
}

static void Emit(Parser *parser, Operation operation, double number, Function *function)
{
  parser->depth += Pushes(operation);
  parser->failed |= parser->depth > DEPTH_MOST || parser->program.length == PROGRAM_LONGEST;
  if (!parser->failed) parser->program.at[parser->program.length++] = (Instruction){operation, number, function};
}

/* Takes the next character if it is one of these. */
static char Accept(Parser *parser, const char *wanted)
{
  parser->at += strspn(parser->at, " ");
  if (parser->failed || !*parser->at || !strchr(wanted, *parser->at)) return 0;
  return *parser->at++;
}

static double Constant(const Scope *scope, const char *name)
{
  static const char *const names[]  = {"pi", "e", "kappa", "sigma", "mu", "omega"};
  const Coefficients       c        = scope ? scope->coefficients : (Coefficients){0};
  const double             values[] = {M_PI, M_E, c.kappa, c.sigma, c.mu, c.omega};

  for (int k = 0; k < COUNT(names); k++)
    if (!strcmp(name, names[k])) return values[k];
  if (!scope) return NAN;
  for (int k = 0; k < scope->parameters; k++)
    if (!strcmp(name, scope->name[k])) return scope->value[k];
  return NAN;
}

static void ParseSum(Parser *parser);

static void ParseNumber(Parser *parser)
{
  char *end;

  Emit(parser, OPERATION_NUMBER, strtod(parser->at, &end), NULL);
  parser->failed |= end == parser->at;
  parser->at = end;
}

/* What follows an opening bracket. */
static void ParseBracketed(Parser *parser)
{
  ParseSum(parser);
  parser->failed |= !Accept(parser, ")");
}

static void ParseName(Parser *parser)
{
  char name[NAME_LONGEST + 1] = "";
  int  length                 = 0;

  while (length < NAME_LONGEST && (isalnum((unsigned char)*parser->at) || *parser->at == '_'))
    name[length++] = *parser->at++;
  if (Accept(parser, "(")) {
    ParseBracketed(parser);
    parser->failed |= !parser->function_named(name);
    Emit(parser, OPERATION_CALL, 0, parser->function_named(name));
  } else if (VariableNamed(name) >= 0) {
    Emit(parser, OPERATION_VARIABLE, VariableNamed(name), NULL);
  } else if (!strcmp(name, "t")) {
    Emit(parser, OPERATION_TIME, 0, NULL);
  } else {
    Emit(parser, OPERATION_NUMBER, Constant(parser->scope, name), NULL);
  }
}

static void ParseOperand(Parser *parser)
{
  if (Accept(parser, "(")) ParseBracketed(parser);
  else if (isalpha((unsigned char)*parser->at)) ParseName(parser);
  else ParseNumber(parser);
}

/* For an exponent that has just been emitted. */
static void EmitPower(Parser *parser)
{
  if (parser->failed) return;
  Instruction *exponent = &parser->program.at[parser->program.length - 1];
  const double power    = exponent->operation == OPERATION_NUMBER ? exponent->number : 0;
  if (power >= 2 && power <= POWER_MOST && power == round(power)) {
    exponent->operation = OPERATION_WHOLE_POWER;
    parser->depth--;
  } else {
    Emit(parser, OPERATION_POWER, 0, NULL);
  }
}

/* -a^b is -(a^b), and a^b^c is a^(b^c). */
static void ParseFactor(Parser *parser)
{
  const char sign = Accept(parser, "+-");

  parser->nesting++;
  parser->failed |= parser->nesting > PROGRAM_LONGEST;
  if (!parser->failed) ParseOperand(parser);
  if (Accept(parser, "^")) {
    ParseFactor(parser);
    EmitPower(parser);
  }
  if (sign == '-') Emit(parser, OPERATION_NEGATE, 0, NULL);
  parser->nesting--;
}

static void ParseProduct(Parser *parser)
{
  ParseFactor(parser);
  for (char sign = Accept(parser, "*/"); sign; sign = Accept(parser, "*/")) {
    ParseFactor(parser);
    Emit(parser, sign == '*' ? OPERATION_MULTIPLY : OPERATION_DIVIDE, 0, NULL);
  }
}

static void ParseSum(Parser *parser)
{
  ParseProduct(parser);
  for (char sign = Accept(parser, "+-"); sign; sign = Accept(parser, "+-")) {
    ParseProduct(parser);
    Emit(parser, sign == '+' ? OPERATION_ADD : OPERATION_SUBTRACT, 0, NULL);
  }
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

/* a is the top of the stack after the operation, and b the array above it. `out` may be a. */
static void Apply(Instruction instruction, int count, const double *a, const double *b, double *out)
{
  switch (instruction.operation) {
  case OPERATION_ADD: EVERY(a[i] + b[i]);
  case OPERATION_SUBTRACT: EVERY(a[i] - b[i]);
  case OPERATION_MULTIPLY: EVERY(a[i] * b[i]);
  case OPERATION_DIVIDE: EVERY(a[i] / b[i]);
  case OPERATION_POWER: EVERY(pow(a[i], b[i]));
  case OPERATION_NEGATE: EVERY(-a[i]);
  case OPERATION_CALL: EVERY(instruction.function(a[i]));
  default: EVERY(instruction.number);
  }
}

/* `out` may be `base`, so the lower powers go into `work`. */
static void MultiplyOut(int power, int count, const double *base, double *work, double *out)
{
  const double *so_far = base;

  for (int n = 2; n <= power; n++) {
    double *product = n == power ? out : work;
    for (int i = 0; i < count; i++) product[i] = so_far[i] * base[i];
    so_far = product;
  }
}

/* The stack holds pointers, so that a variable is not copied. The last instruction writes to `values`. */
void ProgramRun(const Program *program, int count, const double *const variables[VARIABLES], double t, double values[])
{
  double        own[DEPTH_MOST + 1][ARRAY_LONGEST];
  const double *stack[DEPTH_MOST + 1];
  int           top = -1;

  for (int k = 0; k <= DEPTH_MOST; k++) stack[k] = variables[VARIABLE_U]; /* any array, for operands not used */
  for (int k = 0; k < program->length; k++) {
    Instruction instruction = program->at[k];
    const bool  is_last     = k == program->length - 1;
    top += Pushes(instruction.operation);
    if (instruction.operation == OPERATION_VARIABLE) {
      stack[top] = variables[(int)instruction.number];
      if (is_last) memcpy(values, stack[top], (size_t)count * sizeof *values);
      continue;
    }
    double *out = is_last ? values : own[top];
    if (instruction.operation == OPERATION_TIME) instruction.number = t;
    if (instruction.operation == OPERATION_WHOLE_POWER)
      MultiplyOut((int)instruction.number, count, stack[top], own[top + 1], out);
    else Apply(instruction, count, stack[top], stack[top + 1], out);
    stack[top] = out;
  }
}
