/* One line of a text table, cut into cells. */
#pragma once

#include <stdbool.h>

enum { CELLS_MOST = 64 };

typedef struct {
  int   count;   /* may exceed CELLS_MOST; those beyond are not kept */
  int   skipped; /* empty cells dropped at the start */
  char *cell[CELLS_MOST];
} Cells;

static inline int CellsKept(const Cells *cells)
{
  return cells->count < CELLS_MOST ? cells->count : CELLS_MOST;
}

/* Whether the text starts with a spreadsheet's error, such as #N/A or #DIV/0!, which is no comment. */
bool CellIsError(const char *cell);

/* Cuts a comment off the line. Returns the comment's text, or NULL. */
char *CellsCutComment(char *line);

/* ';' or ',', or ' ' for runs of spaces and tabs. */
char CellsSeparator(const char *line);

/* Splits in place, trims, unquotes, and drops empty cells at both ends. */
Cells CellsSplit(char *line, char separator);

typedef struct {
  double value;
  char   mark;   /* the decimal point or comma, or 0 */
  int    digits; /* significant ones */
  int    last;   /* the power of ten of the last digit */
} Number;

/* Takes a decimal point or comma, and Fortran's exponents (1d-3, 1.5-100). The value may overflow to infinity. */
bool CellNumber(const char *cell, Number *number);
