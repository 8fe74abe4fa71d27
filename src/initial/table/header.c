#include "initial/table/header.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { COLUMN_IGNORED = COLUMN_KINDS, COLUMN_UNKNOWN };

int HeaderKindOf(const char *name)
{
  static const char *const names[][10] = {
      [U]              = {"u", "u0", "u_0", "velocity"},
      [RHO]            = {"rho", "rho0", "rho_0", "ρ", "ρ0", "Ρ", "\\rho", "density", "height"},
      [COLUMN_X]       = {"x", "position"},
      [COLUMN_IGNORED] = {"", "i", "index", "t", "time"}};

  for (int kind = 0; kind < COUNT(names); kind++)
    for (int k = 0; k < COUNT(*names); k++)
      if (names[kind][k] && !strcasecmp(name, names[kind][k])) return kind;
  return COLUMN_UNKNOWN;
}

/* Blanks units and arguments, as in "x [m]" and "u(x, 0)". */
static void BlankBrackets(char *line)
{
  int depth = 0;

  for (char *letter = line; *letter; letter++) {
    const bool closes = depth && (*letter == ')' || *letter == ']');
    if (*letter == '(' || *letter == '[') depth++;
    if (depth) *letter = ' ';
    if (closes) depth--;
  }
}

/* pandas names an index that it has read back "Unnamed: 0", and the next "Unnamed: 0.1". Those become "i". */
static void RenameUnnamed(char *line)
{
  static const char label[] = "Unnamed:";

  for (char *name = strstr(line, label); name; name = strstr(name, label)) {
    const char  *after       = name + strlen(label);
    const size_t digits      = *after ? strspn(after + 1, "0123456789.") : 0;
    const size_t length      = strlen(label) + 1 + digits;
    const size_t cell_length = strcspn(name, ",;\t\"");
    memset(name, ' ', length < cell_length ? length : cell_length);
    *name = 'i';
  }
}

/* Skips a label such as "columns:". */
static char *AfterLabel(char *line, bool commented)
{
  char *mark = strpbrk(line, ":=");

  if (!mark) return line;
  const bool is_in_a_later_name = !commented && strcspn(line, ",;\t") < (size_t)(mark - line);
  return is_in_a_later_name ? line : mark + 1;
}

static char SeparatorOfNames(const char *line)
{
  for (const char *separator = ";,\t"; *separator; separator++)
    if (strchr(line, *separator)) return *separator;
  return ' ';
}

/* Prose is a title. Names that we do not know are still names, if a separator marks them so. */
static bool LooksLikeNames(int cells, int known, char separator, bool commented)
{
  const bool is_separated = separator != ' ';
  const bool mostly_known = 3 * known >= 2 * cells;

  if (known >= 2) return is_separated || mostly_known || !commented;
  return cells >= 2 && !commented && (known || is_separated);
}

void HeaderOffer(Header *header, char *line, long long number, bool commented)
{
  BlankBrackets(line);
  RenameUnnamed(line);
  line                  = AfterLabel(line, commented);
  const char  separator = SeparatorOfNames(line);
  const Cells cells     = CellsSplit(line, separator);
  Header      offered   = {
             .line      = number,
             .count     = cells.count,
             .skipped   = cells.skipped,
             .all_known = true,
             .separator = separator,
  };
  int known = 0;

  for (int k = 0; k < CellsKept(&cells); k++) {
    const int kind = HeaderKindOf(cells.cell[k]);
    if (kind < COLUMN_KINDS) {
      offered.twice |= offered.column[kind] != 0;
      offered.column[kind] = k + 1;
      known++;
    } else if (kind == COLUMN_UNKNOWN && offered.all_known) {
      offered.all_known = false;
      offered.stranger  = TextExcerpt(cells.cell[k]);
    }
  }
  /* A header whose names are all known gives way only to a line that is nearly as good. */
  const bool is_rival = known >= 2 && (offered.all_known || !commented);
  if (LooksLikeNames(cells.count, known, separator, commented) && (!header->all_known || is_rival)) *header = offered;
}

/* Of a name or a number. */
static int WordLength(const char *word)
{
  const bool is_number = isdigit((unsigned char)*word);

  for (int length = 0;; length++) {
    const unsigned char letter = (unsigned char)word[length];
    if (!(isalnum(letter) || letter > 0x7F || letter == '_' || (is_number && letter == '.'))) return length;
  }
}

/* Copies the next word that is outside brackets, or is a column's number in them, as in "[2]". Returns what follows
 * it, or NULL after the last. */
static const char *NextWord(const char *line, Text *word)
{
  bool in_arguments = false;
  int  depth        = 0;

  while (*line) {
    const int  length           = WordLength(line);
    const bool is_column_number = length == 1 && isdigit((unsigned char)*line) && !in_arguments;
    if (length && (!depth || is_column_number)) {
      snprintf(word->text, sizeof word->text, "%.*s", length, line);
      return line + length;
    }
    in_arguments = depth && (in_arguments || length);
    if (*line == '(' || *line == '[') depth++;
    else if (depth && (*line == ')' || *line == ']')) depth--;
    line += length ? length : 1;
  }
  return NULL;
}

/* A title such as "u vs x" does not give the order of the columns. */
static bool MeansPlot(const char *word)
{
  return !strcasecmp(word, "vs") || !strcasecmp(word, "versus") || !strcasecmp(word, "against");
}

static bool IsFiller(const char *word)
{
  return !strcasecmp(word, "and") || !strncasecmp(word, "col", 3);
}

void MentionsOffer(Mentions *mentions, const char *line, long long number)
{
  Mentions found              = {.line = number};
  bool     seen[COLUMN_KINDS] = {false};
  bool     is_plot            = false;
  int      last_number        = 0; /* the word before, if that was a number */
  Text     word;

  for (line = NextWord(line, &word); line; line = NextWord(line, &word)) {
    if (isdigit((unsigned char)*word.text)) {
      last_number = (int)strtol(word.text, NULL, 10);
      continue;
    }
    word.text[strcspn(word.text, "_")] = '\0'; /* rho_initial means rho */
    const int  kind                    = HeaderKindOf(word.text);
    const bool is_name                 = kind < COLUMN_KINDS;
    const int  label                   = last_number;
    const bool is_assigned             = is_name && !label && line[strspn(line, " ")] == '='; /* as in x = -10 */
    last_number                        = 0;
    is_plot |= MeansPlot(word.text);
    if (IsFiller(word.text) || is_assigned) continue;
    if (is_name && label > 0 && label <= COLUMN_KINDS) {
      mentions->numbered[kind] = label;
      mentions->line           = number;
    }
    if (kind == U && !seen[U] && seen[RHO]) found.swapped = true;
    if (is_name) seen[kind] = true;
    if ((found.count || is_name) && found.count < COLUMN_KINDS) found.word[found.count++] = word;
  }
  if (is_plot || !seen[COLUMN_X] || !(seen[U] || seen[RHO])) return;
  memcpy(found.numbered, mentions->numbered, sizeof found.numbered);
  *mentions = found;
}

/* Whether x has a number, and the numbers are exactly 1 ... columns. */
static bool NumbersEveryColumn(const Mentions *mentions, int columns)
{
  int used = 1; /* a bit for each number; 0 stands for none */

  for (int kind = 0; kind < COLUMN_KINDS; kind++) used |= 1 << mentions->numbered[kind];
  return used == (2 << columns) - 1 && mentions->numbered[COLUMN_X];
}

int MentionsAsHeader(const Mentions *mentions, int columns, Header *header)
{
  const bool has_header = header->line && (header->all_known || header->count == columns);
  Header     made       = {.line = mentions->line, .count = columns, .all_known = true};
  int        known      = 0;

  if (columns > COLUMN_KINDS || has_header) return 0;
  if (NumbersEveryColumn(mentions, columns)) {
    memcpy(made.column, mentions->numbered, sizeof made.column);
    *header = made;
    return 0;
  }
  const int words = mentions->count < columns ? mentions->count : columns;
  for (int k = 0; k < words; k++) {
    const int kind = HeaderKindOf(mentions->word[k].text);
    if (kind >= COLUMN_KINDS || made.column[kind]) continue;
    made.column[kind] = k + 1;
    known++;
  }
  if (known == columns && made.column[COLUMN_X]) {
    *header = made;
    return 0;
  }
  const bool in_usual_order = made.column[COLUMN_X] <= 1 && (!made.column[U] || made.column[U] == 2) &&
                              (!made.column[RHO] || made.column[RHO] == 3);
  const bool is_reordered = mentions->swapped || (!in_usual_order && known >= 2 && made.column[COLUMN_X]);
  Require(columns < 3 || !is_reordered, FAULT_INPUT,
          "%lld: this line seems to name the columns in another order than x, u, rho; add a header line with just "
          "their names",
          mentions->line);
  return 0;
}

bool HeaderFits(const Header *header, char *line)
{
  Number number;

  if (!header->column[COLUMN_X] || header->all_known) return false;
  const Cells cells = CellsSplit(line, header->separator);
  if (cells.count != header->count || cells.count > CELLS_MOST) return false;
  for (int kind = 0; kind < COLUMN_KINDS; kind++)
    if (header->column[kind] && !CellNumber(cells.cell[header->column[kind] - 1], &number)) return false;
  return true;
}

static int WithoutNames(long long first_row, int columns, const bool formula[FIELDS], int column[COLUMN_KINDS])
{
  Require(columns <= 3, FAULT_INPUT,
          "%lld: %d columns and no header line that names them (x, u, rho); a table has one row for each point, and "
          "decimal commas need ; between columns",
          first_row, columns);
  Require(columns == 3 || formula[U] != formula[RHO], FAULT_INPUT,
          "%lld: the second column could be u or rho; add a header line such as 'x u', or give the other field as -u0 "
          "or -rho0",
          first_row);
  column[COLUMN_X] = 0;
  column[U]        = columns == 3 || !formula[U] ? 1 : -1;
  column[RHO]      = columns == 3 || !formula[RHO] ? columns - 1 : -1;
  return 0;
}

int HeaderColumns(const Header *header, long long first_row, int columns, const bool formula[FIELDS],
                  int column[COLUMN_KINDS], bool *named)
{
  const int shift = columns - header->count; /* pandas leaves its index column unnamed */

  *named = header->line && (!shift || shift == header->skipped);
  Require(*named || !header->all_known, FAULT_INPUT, "%lld: the header names %d columns, but line %lld has %d",
          header->line, header->count, first_row, columns);
  if (!*named) return WithoutNames(first_row, columns, formula, column);

  for (int kind = 0; kind < COLUMN_KINDS; kind++)
    column[kind] = header->column[kind] ? header->column[kind] - 1 + shift : -1;
  const bool complete = column[COLUMN_X] >= 0 && (column[U] >= 0 || formula[U]) && (column[RHO] >= 0 || formula[RHO]);
  const bool usable   = column[COLUMN_X] >= 0 && (column[U] >= 0 || column[RHO] >= 0);
  Require(!header->twice, FAULT_INPUT, "%lld: the header names a column twice", header->line);
  Require(header->all_known || (complete && usable), FAULT_INPUT,
          "%lld: unknown column '%s'; name the columns x, u and rho, or start a title with #", header->line,
          header->stranger.text);
  Require(usable, FAULT_INPUT, "%lld: the table needs a column x, and u or rho", header->line);
  return 0;
}
