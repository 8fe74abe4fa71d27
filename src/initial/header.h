/* Which column of a text table is which, from the lines above its first row of numbers. */
#pragma once

#include "initial/cells.h"
#include "initial/samples.h"

enum { COLUMN_X = FIELDS, COLUMN_KINDS };

/* What the lines so far say. Start with {0}. */
typedef struct {
  long long line; /* of the names; 0 if there are none */
  int       count, skipped;
  int       column[COLUMN_KINDS]; /* index + 1, or 0 */
  bool      all_known, twice;
  char      separator;
  Text      stranger; /* the first name that means nothing here */
} Header;

/* Takes the line as the header, in place of an earlier one, if it looks like column names. Changes the line. */
void HeaderOffer(Header *header, char *line, long long number, bool commented);

/* Whether the line, cut as the header is, has its number of cells and numbers in the columns that it names. Other
 * columns may then hold anything. Changes the line. */
bool HeaderFits(const Header *header, char *line);

/* Sets column[kind] to an index, or to -1, for rows of `columns` cells. formula[field] tells whether the case gives
 * that field as a formula. The message starts with a line number. */
int HeaderColumns(const Header *header, long long first_row, int columns, const bool formula[FIELDS],
                  int column[COLUMN_KINDS], bool *named);
