/* Which column of a text table is which, from the lines above its first row of numbers. */
#pragma once

#include "initial/table/cells.h"
#include "initial/table/samples.h"

enum { COLUMN_X = FIELDS, COLUMN_KINDS };

/* The kind of column that a name means; COLUMN_KINDS or more for any other. */
int HeaderKindOf(const char *name);

/* What the lines so far say. Start with {0}. */
typedef struct {
  long long line; /* of the names; 0 if there are none */
  int       count, skipped;
  int       column[COLUMN_KINDS]; /* index + 1, or 0 */
  bool      all_known, twice;
  char      separator;
  Text      stranger; /* the first name that means nothing here */
} Header;

/* Names that stand among other words, as in "x rho u at t=0" or "column 2: rho". Start with {0}. */
typedef struct {
  long long line;                   /* of the words */
  int       numbered[COLUMN_KINDS]; /* the number written before each name, or 0 */
  int       count;
  Text      word[COLUMN_KINDS]; /* the words from the first name on, of a line with x and a field */
  bool      swapped;            /* it has rho before u */
} Mentions;

void MentionsOffer(Mentions *mentions, const char *line, long long number);

/* For rows of `columns` cells, makes a header of the mentions, if they amount to one. */
int MentionsAsHeader(const Mentions *mentions, int columns, Header *header);

/* Takes the line as the header, in place of an earlier one, if it looks like column names. Changes the line. */
void HeaderOffer(Header *header, char *line, long long number, bool commented);

/* Whether the line, cut as the header is, has its number of cells and numbers in the columns that it names. Other
 * columns may then hold anything. Changes the line. */
bool HeaderFits(const Header *header, char *line);

/* Sets column[kind] to an index, or to -1, for rows of `columns` cells. formula[field] tells whether the case gives
 * that field as a formula. The message starts with a line number. */
int HeaderColumns(const Header *header, long long first_row, int columns, const bool formula[FIELDS],
                  int column[COLUMN_KINDS], bool *named);
