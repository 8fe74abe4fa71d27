/* A formula as a program on arrays, in reverse Polish order. formula/arrays.h compiles one, and a kernel runs it.
 *
 * What depends on x alone is a profile, which the caller tabulates once. What depends on t alone is a factor, which is
 * evaluated once in a run. Both are parts of the formula that muparser evaluates. */
#pragma once

#include <stdbool.h>

enum { VARIABLE_U, VARIABLE_RHO, VARIABLE_UX, VARIABLE_M, VARIABLE_UXX, VARIABLE_RHOX, VARIABLE_X, VARIABLES };

/* A program works on so many points at a time, to stay in the first cache. */
enum { ARRAY_LONGEST = 512 };

/* The most arrays on its stack. */
enum { PROGRAM_DEPTH = 8 };

enum { PROGRAM_LONGEST = 256 };

/* Each profile takes an array as long as the rank's piece. */
enum { PROFILES_MOST = 8 };

typedef double Function(double);

typedef enum {
  /* These push a value. */
  OPERATION_NUMBER,
  OPERATION_FACTOR,
  OPERATION_VARIABLE,
  OPERATION_PROFILE,
  OPERATION_POINTWISE, /* a part that has no other operation, and is evaluated a point at a time */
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

/* By how much an operation changes the depth of the stack. */
static inline int OperationPushes(Operation operation)
{
  if (operation <= OPERATION_POINTWISE) return 1;
  return operation >= OPERATION_ADD ? -1 : 0;
}

typedef struct {
  Operation operation;
  int       index; /* of a variable, a profile or a part; or a whole power */
  double    number;
  Function *function;
} Instruction;

typedef struct {
  int         length;
  Instruction at[PROGRAM_LONGEST];
  bool        reads[VARIABLES]; /* the arrays that a run needs */
  int         profiles;
  int         part_of_profile[PROFILES_MOST];

  /* NaN where the part has no value. */
  double (*part)(void *context, int index, const double point[VARIABLES], double t);
  void *context;
} Program;

typedef struct {
  const double *variable[VARIABLES], *profile[PROFILES_MOST];
  double        time;
} Operands;
