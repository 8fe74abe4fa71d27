/* Evaluates plain formulas an array at a time, which is ten times as fast as muparser's point at a time. Plain ones
 * have
 * + - * / ^, numbers, names and functions of one argument. Not collective. */
#pragma once

#include "formula/functions.h"

enum { VARIABLE_U, VARIABLE_RHO, VARIABLE_UX, VARIABLE_X, VARIABLES };
extern const char *const variable_names[VARIABLES];

/* Or -1. */
int VariableNamed(const char *name);

enum { ARRAY_LONGEST = 512, PROGRAM_LONGEST = 64 };

typedef double Function(double);

/* In reverse Polish order. */
typedef struct {
  int length;
  struct {
    char      code;
    double    number;
    Function *function;
  } at[PROGRAM_LONGEST];
} Program;

/* For a text that muparser has accepted. The program is empty unless the formula is plain. */
Program ProgramCompile(const char *text, const Scope *scope, Function *(*function_named)(const char *name));

void ProgramRun(const Program *program, int count, const double *const variables[VARIABLES], double t, double values[]);
