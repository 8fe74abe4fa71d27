/* Compiles a formula to a Program, which is ten times as fast as muparser's point at a time. Not collective. */
#pragma once

#include "math/program.h"

/* The names that a formula depends on: a bit for each variable, and one for t. */
typedef unsigned Dependence;
enum { ON_X = 1U << VARIABLE_X, ON_T = 1U << VARIABLES };

/* What the compiler asks of the formula. */
typedef struct {
  void *context;
  Dependence (*name)(void *context, const char *name); /* 0 for a constant or a function */
  Function *(*function)(const char *name);             /* of one argument; or NULL */
  int (*add_part)(void *context, const char *text);    /* returns its index, or -1 */
  bool tabulates;                                      /* whether the program may have profiles */
} Vocabulary;

Dependence DependenceOf(const Vocabulary *vocabulary, const char *from, const char *to);

/* For a text that muparser has accepted, and a program that has its `part` and `context`. False if memory runs out. */
bool ProgramCompile(const char *text, const Vocabulary *vocabulary, Program *program);
