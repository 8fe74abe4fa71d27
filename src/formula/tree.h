/* A formula's arithmetic, as a tree over its text. Not collective. */
#pragma once

#include "formula/arrays.h"

/* A leaf has the operation OPERATION_VARIABLE if it is a variable, and else OPERATION_POINTWISE: it is then a number, a
 * name, or something that only muparser knows, such as a comparison. */
typedef struct Term {
  Operation          operation;
  const struct Term *left, *right;
  Function          *function;
  const char        *from, *to; /* its text */
  Dependence         on;
} Term;

enum { TERMS_MOST = 2 * PROGRAM_LONGEST };

typedef struct {
  Term at[TERMS_MOST];
  int  count;
} Tree;

/* Returns the root. That is one leaf if the text is too long for the tree. */
const Term *TreeParse(const char *text, const Vocabulary *vocabulary, Tree *tree);
