/* Formulas, through muparser. Not collective. */
#pragma once

#include "model/model.h"

#include <stdio.h>

enum { FORMULA_LONGEST = 16000 };

/* Each allows the variables of the one before. */
typedef enum { FORMULA_CONSTANT, FORMULA_OF_X, FORMULA_OF_X_T } FormulaKind;

typedef struct Formula Formula;

/* The solitary waves are those of `coefficients`; with NULL the formula is only checked. Destroy it even on failure. */
int  FormulaCreate(const char *text, FormulaKind kind, const Coefficients *coefficients, Formula **out);
void FormulaDestroy(Formula **formula);

/* Fails if the value is not finite. */
int FormulaEvaluate(Formula *formula, double x, double t, double *value);

/* The value of a formula without variables. */
int FormulaConstant(const char *text, double *value);

void FormulaPrintFunctions(FILE *stream);
