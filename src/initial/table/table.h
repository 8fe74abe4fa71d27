/* Text tables of initial data, read one row at a time. Not collective. */
#pragma once

#include "base/lines.h"
#include "initial/table/header.h"

typedef struct {
  const char *path;
  bool        formula[FIELDS];
  Lines       lines;
  Header      header;
  Mentions    mentions;
  long long   counting_line; /* of a first row that reads 0,1,2 */
  Buffer      copy;
  int         columns, column[COLUMN_KINDS]; /* no columns until the first row */
  bool        named;
  char        separator, mark;
  long long   mark_line;
  long long   broken_line; /* a line above the first row that looks like a damaged row, or a count of the rows */
  char        damage[128]; /* the cell of that line which is no number, if there is one */
  double      count;
  int64_t     rows;
  double      last_x;
  int         x_digits, x_last; /* the most digits of any x, and the lowest power of ten */
} Table;

/* Takes over `file`; close the table even if this fails. formula[field] tells whether the case gives that field. */
int  TableOpen(FILE *file, const char *path, const bool formula[FIELDS], Table *table);
void TableClose(Table *table);

/* *found is false after the last row. */
int TableNext(Table *table, Row *row, bool *found);

/* Reads all the rows of a table just opened. */
int TableSurvey(Table *table, Survey *survey);
