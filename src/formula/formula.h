/* Formulas, through muparser. Not collective. */
#pragma once

#include "formula/arrays.h"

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

/* A formula of the state, at up to ARRAY_LONGEST points. A value that is not finite stays so. */
void FormulaEvaluateArrays(Formula *formula, int count, const double *const variables[VARIABLES], double t,
                           double values[]);

/* The value of a formula without variables. */
int FormulaConstant(const char *text, const Scope *scope, double *value);

/* Whether the text has this name in it, in any letter case. */
bool FormulaMentions(const char *text, const char *name);

/* Whether formulas already use the name. */
bool FormulaReserves(const char *name);

void FormulaPrintFunctions(FILE *stream);
