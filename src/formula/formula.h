/* Formulas, through muparser. Not collective. */
#pragma once

#include "formula/functions.h"
#include "math/program.h"

#include <stdio.h>

enum { FORMULA_LONGEST = 16000 };

/* Each allows the variables of the one before. */
typedef enum { FORMULA_CONSTANT, FORMULA_OF_X, FORMULA_OF_X_T, FORMULA_OF_STATE } FormulaKind;

typedef struct Formula Formula;

/* The scope may be NULL, and else must outlive the formula. Destroy that even on failure. */
int  FormulaCreate(const char *text, FormulaKind kind, const Scope *scope, Formula **out);
void FormulaDestroy(Formula **formula);

/* Fails if the value is not finite. */
int FormulaEvaluate(Formula *formula, double x, double t, double *value);

/* At any values of the variables. Where it has no value it is not finite, and sets no message. */
double FormulaAt(Formula *formula, const double point[VARIABLES], double t);

/* Those of the latest evaluation. */
NoiseCalls FormulaNoiseCalls(const Formula *formula);

/* Refuses a formula of the state that has an exact wave which exists for no state. The domain must be known. */
int FormulaCheckWaves(Formula *formula);

/* The formula as a program on arrays, which lives as long as the formula does. Call this once, when the scope is bound.
 * With `tabulates`, what depends on x alone becomes profiles. */
int FormulaCompile(Formula *formula, bool tabulates, const Program **program);

/* The value of a formula without variables. */
int FormulaConstant(const char *text, const Scope *scope, double *value);

/* Whether the text has this name in it, in any letter case. */
bool FormulaMentions(const char *text, const char *name);

/* Whether this is the name of a variable of the state; and whether a parameter of that name then goes first. */
bool FormulaIsStateVariable(const char *name);
bool FormulaPrefersParameter(const char *name);

/* Whether a function of formulas has this name. */
bool FormulaIsFunction(const char *name);

/* Whether formulas already use the name. */
bool FormulaReserves(const char *name);

void FormulaPrintFunctions(FILE *stream);
