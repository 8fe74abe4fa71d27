#include "formula/formula.h"

#include "formula/spelling.h"

#include <ctype.h>
#include <math.h>
#include <muParserDLL.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct Formula {
  muParserHandle_t parser;
  FormulaKind      kind;
  double           variable[VARIABLES], t;
  Functions        functions;
  Program          program; /* empty unless the formula can be evaluated an array at a time */
};

static double Sech(double x)
{
  return 1 / cosh(x);
}

static double Sign(double x)
{
  return isnan(x) ? x : (x > 0) - (x < 0);
}

/* Has the sign of the period, so that mod(x - c t, L) is periodic through zero. */
static double Mod(double x, double period)
{
  const double rest = fmod(x, period);
  return rest * period < 0 ? rest + period : rest;
}

static double Min(double a, double b)
{
  return a < b || isnan(a) ? a : b;
}

static double Max(double a, double b)
{
  return -Min(-a, -b);
}

static const struct {
  const char *name;
  double (*function)(double);
} unary[] = {{"sin", sin},     {"cos", cos},    {"tan", tan},   {"asin", asin}, {"acos", acos},   {"atan", atan},
             {"sinh", sinh},   {"cosh", cosh},  {"tanh", tanh}, {"sech", Sech}, {"asinh", asinh}, {"acosh", acosh},
             {"atanh", atanh}, {"exp", exp},    {"log", log},   {"ln", log},    {"log2", log2},   {"log10", log10},
             {"sqrt", sqrt},   {"abs", fabs},   {"sign", Sign}, {"erf", erf},   {"erfc", erfc},   {"floor", floor},
             {"ceil", ceil},   {"round", round}};

static const struct {
  const char *name;
  double (*function)(double, double);
} binary[] = {{"pow", pow}, {"mod", Mod}, {"min", Min}, {"max", Max}, {"atan2", atan2}};

static Function *FunctionNamed(const char *name)
{
  for (int k = 0; k < COUNT(unary); k++)
    if (!strcmp(name, unary[k].name)) return unary[k].function;
  return NULL;
}

bool FormulaMentions(const char *text, const char *name)
{
  for (const char *at = strcasestr(text, name); at; at = strcasestr(at + 1, name)) {
    const bool exponent = at > text && at[-1] == '.'; /* 1.e3, or np.pi */
    if (!exponent && (at == text || !SpellingInName(at[-1])) && !SpellingInName(at[strlen(name)])) return true;
  }
  return false;
}

bool FormulaReserves(const char *name)
{
  bool reserved = FormulaMentions("x t pi e nan inf np math none solitary_u solitary_rho soliton noise", name);

  for (int k = 0; k < COUNT(unary); k++) reserved |= !strcasecmp(name, unary[k].name);
  for (int k = 0; k < COUNT(binary); k++) reserved |= !strcasecmp(name, binary[k].name);
  return reserved;
}

static int Complain(const Formula *formula)
{
  static const char *const variables[] = {"no variables", "the variable x", "the variables x and t",
                                          "the variables u, rho, ux, x and t"};
  char                     name[32]    = "";
  const char              *token       = mupGetErrorToken(formula->parser);
  const bool               unknown     = mupGetErrorCode(formula->parser) == 1; /* ecUNASSIGNABLE_TOKEN */

  int length = 0;
  while (SpellingInName(token[length])) length++;
  snprintf(name, sizeof name, "%.*s", length, token);
  Require(!unknown || !isdigit((unsigned char)*name), FAULT_INPUT, "the number at '%s' is malformed or overflows",
          TextExcerpt(token).text);
  Require(!unknown || (strcmp(name, "nan") != 0 && strncmp(name, "inf", 3) != 0), FAULT_INPUT,
          "%s is not a finite number", name);
  Require(
      !unknown || !*name, FAULT_INPUT,
      "unknown name '%s'; this formula has %s, the coefficients and the parameters, and r2ch -help lists the functions",
      name, variables[formula->kind]);
  return Fail(FAULT_INPUT, "%.200s", mupGetErrorMsg(formula->parser));
}

static int Compile(Formula *formula, const char *text)
{
  muParserHandle_t parser  = mupCreate(muBASETYPE_FLOAT);
  const Scope     *scope   = formula->functions.scope;
  int              results = 0;

  formula->parser = parser;
  mupClearConst(parser); /* its _pi is wrong in the 13th digit */
  mupClearFun(parser);
  mupDefineConst(parser, "pi", M_PI);
  mupDefineConst(parser, "e", M_E);
  for (int k = 0; k < COUNT(unary); k++) mupDefineFun1(parser, unary[k].name, unary[k].function, true);
  for (int k = 0; k < COUNT(binary); k++) mupDefineFun2(parser, binary[k].name, binary[k].function, true);
  if (scope) {
    mupDefineConst(parser, "kappa", scope->coefficients.kappa);
    mupDefineConst(parser, "sigma", scope->coefficients.sigma);
    mupDefineConst(parser, "mu", scope->coefficients.mu);
    mupDefineConst(parser, "omega", scope->coefficients.omega);
    for (int k = 0; k < scope->parameters; k++)
      if (formula->kind < FORMULA_OF_STATE || VariableNamed(scope->name[k]) < 0)
        mupDefineConst(parser, scope->name[k], scope->value[k]);
  }
  if (formula->kind >= FORMULA_OF_X) {
    mupDefineVar(parser, "x", &formula->variable[VARIABLE_X]);
    mupDefineFunUserData2(parser, "solitary_u", FunctionSolitaryU, &formula->functions, false);
    mupDefineFunUserData2(parser, "solitary_rho", FunctionSolitaryRho, &formula->functions, false);
    mupDefineFunUserData2(parser, "soliton", FunctionSoliton, &formula->functions, false);
    mupDefineFunUserData3(parser, "noise", FunctionNoise, &formula->functions, false);
  }
  if (formula->kind >= FORMULA_OF_X_T) mupDefineVar(parser, "t", &formula->t);
  if (formula->kind == FORMULA_OF_STATE)
    for (int k = 0; k < VARIABLE_X; k++) mupDefineVar(parser, variable_names[k], &formula->variable[k]);
  mupSetExpr(parser, text);
  if (mupError(parser)) return Complain(formula);
  mupEvalMulti(parser, &results);
  if (mupError(parser)) return Complain(formula);
  Require(results == 1, FAULT_INPUT, "a comma separates values here; write decimals with a point, as in 0.5");
  if (formula->kind == FORMULA_OF_STATE) formula->program = ProgramCompile(text, scope, FunctionNamed);
  return 0;
}

int FormulaCreate(const char *text, FormulaKind kind, const Scope *scope, Formula **out)
{
  Buffer spelt = {0};

  *out = NULL;
  Require(strlen(text) <= FORMULA_LONGEST, FAULT_INPUT, "a formula may have at most %d characters", FORMULA_LONGEST);
  Formula *formula = calloc(1, sizeof *formula);
  Require(formula, FAULT_INPUT, "out of memory");
  *formula = (Formula){.kind = kind, .functions.scope = scope};
  *out     = formula;

  int fault = SpellingForParser(text, &spelt);
  if (!fault) fault = Compile(formula, BufferText(&spelt));
  free(spelt.text);
  return fault;
}

void FormulaDestroy(Formula **formula)
{
  if (!*formula) return;
  if ((*formula)->parser) mupRelease((*formula)->parser);
  FunctionsDestroy(&(*formula)->functions);
  free(*formula);
  *formula = NULL;
}

int FormulaEvaluate(Formula *formula, double x, double t, double *value)
{
  if (t != formula->t) formula->functions.new_seeds = 0;
  formula->variable[VARIABLE_X] = x;
  formula->t                    = t;
  formula->functions.refused    = REFUSED_NOTHING;
  *value                        = mupEval(formula->parser);
  if (formula->functions.refused) return FunctionsRefuse(&formula->functions);
  if (isfinite(*value)) return 0;
  Require(formula->kind != FORMULA_CONSTANT, FAULT_INPUT, "it is not a finite number");
  return Fail(FAULT_INPUT, "it is not finite at x = %.10g", x);
}

void FormulaEvaluateArrays(Formula *formula, int count, const double *const variables[VARIABLES], double t,
                           double values[])
{
  if (formula->program.length) {
    ProgramRun(&formula->program, count, variables, t, values);
    return;
  }
  for (int i = 0; i < count; i++) {
    for (int k = 0; k < VARIABLE_X; k++) formula->variable[k] = variables[k][i];
    if (FormulaEvaluate(formula, variables[VARIABLE_X][i], t, &values[i]) && isfinite(values[i])) values[i] = NAN;
  }
}

int FormulaConstant(const char *text, const Scope *scope, double *value)
{
  Formula *formula;
  char    *end;

  *value = strtod(text, &end);
  if (end != text && !*end && !strpbrk(text, "xX,"))
    return isfinite(*value) ? 0 : Fail(FAULT_INPUT, "it is not a finite number");
  int fault = FormulaCreate(text, FORMULA_CONSTANT, scope, &formula);
  if (!fault) fault = FormulaEvaluate(formula, 0, 0, value);
  FormulaDestroy(&formula);
  return fault;
}

void FormulaPrintFunctions(FILE *stream)
{
  fputs("Formulas have + - * / ^ (or **), comparisons, && ||, c ? a : b, the constants pi and e, and", stream);
  for (int k = 0; k < COUNT(unary); k++) fprintf(stream, "%s %s", k % 16 ? "" : "\n ", unary[k].name);
  for (int k = 0; k < COUNT(binary); k++) fprintf(stream, "%s %s(a, b)", k ? "" : "\n ", binary[k].name);
  fputs("\n  solitary_u(x, c) solitary_rho(x, c): the exact solitary wave of speed c, with its crest at 0\n"
        "  soliton(x, c): the same for rho = 0\n"
        "  noise(x, length, seed): smooth, periodic and random, with mean 0 and variance about 1\n"
        "They may also use kappa, sigma, mu, omega and the parameters.\n",
        stream);
}
