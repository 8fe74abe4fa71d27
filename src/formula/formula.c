#include "formula/formula.h"

#include "formula/arrays.h"
#include "formula/complaint.h"
#include "formula/spelling.h"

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
  Buffer           spelt; /* its text, as muparser has it */
  Program         *program;
  Buffer           parts; /* of the program, as pointers to formulas */
};

static const char *const variable_names[VARIABLES] = {"u", "rho", "ux", "m", "uxx", "rhox", "x"};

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

static bool IsParameter(const Scope *scope, const char *name)
{
  if (!scope) return false;
  for (int k = 0; k < scope->parameters; k++)
    if (!strcmp(name, scope->name[k])) return true;
  return false;
}

static int StateVariable(const char *name)
{
  for (int v = 0; v < VARIABLE_X; v++)
    if (!strcmp(name, variable_names[v])) return v;
  return -1;
}

bool FormulaIsStateVariable(const char *name)
{
  return StateVariable(name) >= 0;
}

/* Released cases may have parameters named m, uxx or rhox. */
bool FormulaPrefersParameter(const char *name)
{
  return StateVariable(name) >= VARIABLE_M;
}

/* The variable of this name, or -1. */
static int VariableNamed(const Formula *formula, const char *name)
{
  if (!strcmp(name, "x")) return formula->kind >= FORMULA_OF_X ? VARIABLE_X : -1;
  if (formula->kind != FORMULA_OF_STATE) return -1;
  return FormulaPrefersParameter(name) && IsParameter(formula->functions.scope, name) ? -1 : StateVariable(name);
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

bool FormulaIsFunction(const char *name)
{
  if (!*name) return false;
  for (int k = 0; k < COUNT(binary); k++)
    if (!strcmp(name, binary[k].name)) return true;
  return FunctionNamed(name) || FormulaMentions("solitary_u solitary_rho soliton soliton_train solitary_train_u "
                                                "solitary_train_rho noise gaussian_noise",
                                                name);
}

static void DefineConstants(Formula *formula)
{
  const Scope *scope = formula->functions.scope;

  mupClearConst(formula->parser); /* its _pi is wrong in the 13th digit */
  mupDefineConst(formula->parser, "pi", M_PI);
  mupDefineConst(formula->parser, "e", M_E);
  if (!scope) return;
#define DEFINE(name, ...) mupDefineConst(formula->parser, #name, scope->coefficients.name);
  EQUATION_TABLE(DEFINE, SKIP_ROW)
  /* A parameter replaces a coefficient of the same name. */
  for (int k = 0; k < scope->parameters; k++)
    if (VariableNamed(formula, scope->name[k]) < 0) mupDefineConst(formula->parser, scope->name[k], scope->value[k]);
}

static void DefineFunctions(Formula *formula)
{
  static const struct {
    const char      *name;
    muFunUserData5_t function;
  } trains[]              = {{"soliton_train", FunctionSolitonTrain},
                             {"solitary_train_u", FunctionSolitaryTrainU},
                             {"solitary_train_rho", FunctionSolitaryTrainRho}};
  muParserHandle_t parser = formula->parser;

  mupClearFun(parser);
  for (int k = 0; k < COUNT(unary); k++) mupDefineFun1(parser, unary[k].name, unary[k].function, true);
  for (int k = 0; k < COUNT(binary); k++) mupDefineFun2(parser, binary[k].name, binary[k].function, true);
  if (formula->kind < FORMULA_OF_X) return;
  mupDefineFunUserData2(parser, "solitary_u", FunctionSolitaryU, &formula->functions, false);
  mupDefineFunUserData2(parser, "solitary_rho", FunctionSolitaryRho, &formula->functions, false);
  mupDefineFunUserData2(parser, "soliton", FunctionSoliton, &formula->functions, false);
  mupDefineFunUserData3(parser, "noise", FunctionNoise, &formula->functions, false);
  /* Released cases may have parameters with the names of these. */
  if (!IsParameter(formula->functions.scope, "gaussian_noise"))
    mupDefineFunUserData3(parser, "gaussian_noise", FunctionGaussianNoise, &formula->functions, false);
  for (int k = 0; k < COUNT(trains); k++)
    if (!IsParameter(formula->functions.scope, trains[k].name))
      mupDefineFunUserData5(parser, trains[k].name, trains[k].function, &formula->functions, false);
}

static int Parse(Formula *formula)
{
  muParserHandle_t parser  = mupCreate(muBASETYPE_FLOAT);
  int              results = 0;

  formula->parser = parser;
  DefineConstants(formula);
  DefineFunctions(formula);
  for (int v = 0; v < VARIABLES; v++)
    if (VariableNamed(formula, variable_names[v]) == v) mupDefineVar(parser, variable_names[v], &formula->variable[v]);
  if (formula->kind >= FORMULA_OF_X_T) mupDefineVar(parser, "t", &formula->t);
  mupSetExpr(parser, BufferText(&formula->spelt));
  if (mupError(parser)) return ComplainOfFormula(parser, &formula->spelt, formula->kind);
  mupEvalMulti(parser, &results);
  if (mupError(parser)) return ComplainOfFormula(parser, &formula->spelt, formula->kind);
  Require(results == 1, FAULT_INPUT, "a comma separates values here; write decimals with a point, as in 0.5");
  return 0;
}

static int CreateUnlimited(const char *text, FormulaKind kind, const Scope *scope, Formula **out)
{
  Formula *formula = calloc(1, sizeof *formula);

  *out = formula;
  Require(formula, FAULT_INPUT, "out of memory");
  formula->kind            = kind;
  formula->functions.scope = scope;
  Try(SpellingForParser(text, &formula->spelt));
  return Parse(formula);
}

int FormulaCreate(const char *text, FormulaKind kind, const Scope *scope, Formula **out)
{
  *out = NULL;
  Require(strlen(text) <= FORMULA_LONGEST, FAULT_INPUT, "a formula may have at most %d characters", FORMULA_LONGEST);
  return CreateUnlimited(text, kind, scope, out);
}

static Formula **PartsOf(const Formula *formula, int *count)
{
  *count = (int)(formula->parts.length / sizeof(Formula *));
  return (Formula **)formula->parts.text;
}

void FormulaDestroy(Formula **formula)
{
  if (!*formula) return;
  int       count;
  Formula **parts = PartsOf(*formula, &count);
  for (int k = 0; k < count; k++) FormulaDestroy(&parts[k]);
  free((*formula)->parts.text);
  free((*formula)->program);
  free((*formula)->spelt.text);
  if ((*formula)->parser) mupRelease((*formula)->parser);
  FunctionsDestroy(&(*formula)->functions);
  free(*formula);
  *formula = NULL;
}

/* At the formula's present variables. */
static double Evaluate(Formula *formula, double t)
{
  Functions *functions = &formula->functions;

  if (t != formula->t) functions->new_seeds = 0;
  formula->t               = t;
  functions->refusal.cause = REFUSED_NOTHING;
  functions->calls.count   = 0;
  return mupEval(formula->parser);
}

double FormulaAt(Formula *formula, const double point[VARIABLES], double t)
{
  memcpy(formula->variable, point, sizeof formula->variable);
  const double value = Evaluate(formula, t);
  return formula->functions.refusal.cause && isfinite(value) ? NAN : value;
}

NoiseCalls FormulaNoiseCalls(const Formula *formula)
{
  return formula->functions.calls;
}

/* With NaN for the state, a speed that depends on the state is NaN too, and is let through. */
int FormulaCheckWaves(Formula *formula)
{
  const Refusal *refusal = &formula->functions.refusal;
  double         point[VARIABLES];

  for (int v = 0; v < VARIABLES; v++) point[v] = v == VARIABLE_X ? formula->functions.scope->origin : NAN;
  FormulaAt(formula, point, 0);
  const bool is_certain = refusal->cause == REFUSED_EQUATIONS || refusal->cause == REFUSED_DENSITY ||
                          (refusal->cause == REFUSED_SPEED && !isnan(refusal->value));
  return is_certain ? FunctionsRefuse(&formula->functions) : 0;
}

int FormulaEvaluate(Formula *formula, double x, double t, double *value)
{
  formula->variable[VARIABLE_X] = x;
  *value                        = Evaluate(formula, t);
  if (formula->functions.refusal.cause) return FunctionsRefuse(&formula->functions);
  if (isfinite(*value)) return 0;
  Require(formula->kind != FORMULA_CONSTANT, FAULT_INPUT, "it is not a finite number");
  return Fail(FAULT_INPUT, "it is not finite at x = %.10g", x);
}

static Dependence DependenceOfName(void *context, const char *name)
{
  const int variable = VariableNamed(context, name);

  if (variable >= 0) return 1U << variable;
  return strcmp(name, "t") ? 0 : ON_T;
}

static int AddPart(void *context, const char *text)
{
  Formula *formula = context;
  Formula *part;
  int      count;

  PartsOf(formula, &count);
  const bool created = !CreateUnlimited(text, formula->kind, formula->functions.scope, &part);
  if (created) BufferAppend(&formula->parts, (const char *)&part, sizeof(Formula *));
  if (created && !formula->parts.failed) return count;
  FormulaDestroy(&part);
  return -1;
}

static double EvaluatePart(void *context, int index, const double point[VARIABLES], double t)
{
  int count;

  return FormulaAt(PartsOf(context, &count)[index], point, t);
}

int FormulaCompile(Formula *formula, bool tabulates, const Program **program)
{
  const Vocabulary vocabulary = {formula, DependenceOfName, FunctionNamed, AddPart, tabulates};

  formula->program = malloc(sizeof *formula->program);
  Require(formula->program, FAULT_INPUT, "out of memory");
  formula->program->part    = EvaluatePart;
  formula->program->context = formula;
  *program                  = formula->program;
  Require(ProgramCompile(BufferText(&formula->spelt), &vocabulary, formula->program), FAULT_INPUT, "out of memory");
  return 0;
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
        "  soliton_train(x, spacing, c_low, c_high, seed): a soliton of random speed and place in each cell of that "
        "length\n"
        "  solitary_train_u, solitary_train_rho: the same with solitary waves, on rho = 1\n"
        "  noise(x, length, seed): smooth and random, with the domain's period and mean 0. Its variance is about 1 if\n"
        "    the length is far below the domain's, and its extremes are rarer than a Gaussian's\n"
        "  gaussian_noise(x, length, seed): the same with Gaussian values\n",
        stream);
#define LISTED(name, ...) #name ", "
  fputs("They may also use " EQUATION_TABLE(LISTED, SKIP_ROW) "and the parameters.\n", stream);
}
