/* The value of one key, and how it is read from text. Not collective. */
#pragma once

#include "base/text.h"
#include "case/keys.h"
#include "formula/functions.h"

/* An HDF5 attribute holds 64 kB. */
enum { LIST_LONGEST = 8000, PATH_LONGEST = 4000 };

/* Owns `text` and `list`. */
typedef struct {
  bool    present;
  bool    unbound; /* it uses names, so it is only a text until CaseBind */
  double  real;
  int64_t integer; /* also a switch, a choice's number or else its index, and a list's length */
  char   *text;    /* a formula, a path or a choice's name */
  double *list;
} Value;

/* The scope may be NULL. Free the value even if this fails. */
int  ValueParse(const Key *key, const char *given, const Scope *scope, Value *value);
void ValueFree(Value *value);

/* Appends a form that parses to the same value; "none" if there is none. */
void ValuePrint(const Key *key, const Value *value, Buffer *out);

/* Formulas may differ in spacing and letter case, and paths in their folder. */
bool ValueEqual(const Key *key, const Value *a, const Value *b);

/* 1 for on, yes, true or 1; 0 for their opposites; else -1. */
int SwitchParse(const char *text);

/* Gives `take` each entry of {a: 1, b: max(a, 2)}, with or without the braces. Changes the text. */
int MappingParse(char *text, int (*take)(void *context, char *name, const char *value), void *context);

enum { INTEGRALS_MOST = 16 };

/* The entries of `integrals`. Start with {0}, and free `text`. */
typedef struct {
  char       *text;
  int         count;
  Text        column[INTEGRALS_MOST]; /* of the series */
  const char *formula[INTEGRALS_MOST];
} Integrands;

int IntegrandsParse(const char *given, Integrands *list);
