/* Evaluates plain formulas an array at a time, which is ten times as fast as muparser's point at a time. A plain one
 * has the four operations, powers, numbers, names and functions of one argument. Not collective. */
#pragma once

#include "formula/functions.h"

enum { VARIABLE_U, VARIABLE_RHO, VARIABLE_UX, VARIABLE_X, VARIABLES };
extern const char *const variable_names[VARIABLES];

/* Or -1. */
int VariableNamed(const char *name);

enum { ARRAY_LONGEST = 512, PROGRAM_LONGEST = 64 };

typedef double Function(double);

typedef enum {
  /* These push a value. */
  OPERATION_NUMBER,
  OPERATION_VARIABLE,
  OPERATION_TIME,
  /* These change the top one. */
  OPERATION_NEGATE,
  OPERATION_CALL,
  OPERATION_WHOLE_POWER,
  /* These join the top two. */
  OPERATION_ADD,
  OPERATION_SUBTRACT,
  OPERATION_MULTIPLY,
  OPERATION_DIVIDE,
  OPERATION_POWER
} Operation;

typedef struct {
  Operation operation;
  double    number; /* also a variable's index, and a whole power */
  Function *function;
} Instruction;

/* In reverse Polish order. */
typedef struct {
  int         length;
  Instruction at[PROGRAM_LONGEST];
} Program;

/* For a text that muparser has accepted. The program is empty unless the formula is plain. */
Program ProgramCompile(const char *text, const Scope *scope, Function *(*function_named)(const char *name));

void ProgramRun(const Program *program, int count, const double *const variables[VARIABLES], double t, double values[]);
