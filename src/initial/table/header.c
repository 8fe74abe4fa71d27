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
    for (int k = 0; k < COUNT(*names) && names[kind][k]; k++)
      if (!strcasecmp(name, names[kind][k])) return kind;
  return COLUMN_UNKNOWN;
}

/* Blanks units and arguments, as in "x [m]" and "u(x, 0)", and a label such as "columns:". */
static char *Simplify(char *line, bool commented)
{
  int depth = 0;

  for (char *c = line; *c; c++) {
    const bool closing = depth && (*c == ')' || *c == ']');
    depth += *c == '(' || *c == '[';
    if (depth) *c = ' ';
    depth -= closing;
  }
  /* pandas names an index that it has read back "Unnamed: 0", and the next "Unnamed: 0.1". */
  for (char *c = line; (c = strstr(c, "Unnamed:"));) {
    const size_t length = strcspn(c, ",;\t\"");
    const size_t own =
        strlen("Unnamed: ") + strspn(c + strlen("Unnamed:") + (c[strlen("Unnamed:")] != 0), "0123456789.");
    memset(c, ' ', own < length ? own : length);
    *c = 'i';
  }
  char *label = strpbrk(line, ":=");
  if (label && !commented && strcspn(line, ",;\t") < (size_t)(label - line)) return line; /* a column's name has it */
  return label ? label + 1 : line;
}

void HeaderOffer(Header *header, char *line, long long number, bool commented)
{
  line                = Simplify(line, commented);
  const char *marked  = strchr(line, ';') ? ";" : strchr(line, ',') ? "," : strchr(line, '\t') ? "\t" : " ";
  const Cells cells   = CellsSplit(line, *marked);
  Header      offered = {
           .line = number, .count = cells.count, .skipped = cells.skipped, .all_known = true, .separator = *marked};
  int known = 0;

  for (int k = 0; k < cells.count && k < CELLS_MOST; k++) {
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
  /* Prose is a title. Names that we do not know are still names, if a separator marks them so. */
  const bool names = known >= 2 ? *marked != ' ' || 3 * known >= 2 * cells.count || !commented
                                : cells.count >= 2 && !commented && (known || *marked != ' ');
  if (names && (offered.all_known || !header->all_known || !commented) && (known >= 2 || !header->all_known))
    *header = offered;
}

/* Copies the next word that is outside brackets, or is a number; NULL after the last. */
static const char *NextWord(const char *line, Text *word)
{
  bool argument = false;

  for (int depth = 0; *line;) {
    int length = 0;
    while (isalnum((unsigned char)line[length]) || (unsigned char)line[length] > 0x7F || line[length] == '_' ||
           (length && line[length] == '.' && isdigit((unsigned char)*line)))
      length++;
    snprintf(word->text, sizeof word->text, "%.*s", length, line);
    if (length && (!depth || (length == 1 && isdigit((unsigned char)*line) && !argument))) return line + length;
    argument = depth && (argument || length);
    depth += (*line == '(' || *line == '[') - (depth && (*line == ')' || *line == ']'));
    line += length ? length : 1;
  }
  return NULL;
}

void MentionsOffer(Mentions *mentions, const char *line, long long number)
{
  Mentions found              = {.line = number};
  bool     seen[COLUMN_KINDS] = {false}, plot = false;
  int      before = 0;
  Text     word;

  while ((line = NextWord(line, &word))) {
    if (!isdigit((unsigned char)*word.text)) word.text[strcspn(word.text, "_")] = '\0'; /* rho_initial */
    const int kind = HeaderKindOf(word.text), label = before;
    before = isdigit((unsigned char)*word.text) ? (int)strtol(word.text, NULL, 10) : 0;
    plot |= !strcasecmp(word.text, "vs") || !strcasecmp(word.text, "versus") || !strcasecmp(word.text, "against");
    if (isdigit((unsigned char)*word.text) || !strcasecmp(word.text, "and") || !strncasecmp(word.text, "col", 3))
      continue;
    if (kind < COLUMN_KINDS && line[strspn(line, " ")] == '=' && !label) continue; /* a value, as in x = -10 */
    if (kind < COLUMN_KINDS && label > 0 && label <= COLUMN_KINDS)
      mentions->numbered[kind] = label, mentions->line = number;
    if (kind < COLUMN_KINDS) found.swapped |= kind == U && !seen[U] && seen[RHO], seen[kind] = true;
    if ((found.count || kind < COLUMN_KINDS) && found.count < COLUMN_KINDS) found.word[found.count++] = word;
  }
  if (plot || !seen[COLUMN_X] || !(seen[U] || seen[RHO])) return;

  memcpy(found.numbered, mentions->numbered, sizeof found.numbered);
  *mentions = found;
}

int MentionsAsHeader(const Mentions *mentions, int columns, Header *header)
{
  Header made    = {.line = mentions->line, .count = columns, .all_known = true};
  int    numbers = 0, known = 0;

  if (columns > COLUMN_KINDS || (header->line && (header->all_known || header->count == columns))) return 0;
  for (int kind = 0; kind < COLUMN_KINDS; kind++) numbers |= 1 << (made.column[kind] = mentions->numbered[kind]);
  if ((numbers | 1) == (2 << columns) - 1 && made.column[COLUMN_X]) {
    *header = made;
    return 0;
  }
  memset(made.column, 0, sizeof made.column);
  for (int k = 0; k < columns && k < mentions->count; k++) {
    const int kind = HeaderKindOf(mentions->word[k].text);
    if (kind < COLUMN_KINDS && !made.column[kind]) made.column[kind] = k + 1, known++;
  }
  if (known == columns && made.column[COLUMN_X]) {
    *header = made;
    return 0;
  }
  const bool usual = made.column[COLUMN_X] <= 1 && (!made.column[U] || made.column[U] == 2) &&
                     (!made.column[RHO] || made.column[RHO] == 3);
  Require(columns < 3 || (!mentions->swapped && (usual || known < 2 || !made.column[COLUMN_X])), FAULT_INPUT,
          "%lld: this line seems to name the columns in another order than x, u, rho; add a header line with just "
          "their names",
          mentions->line);
  return 0;
}

bool HeaderFits(const Header *header, char *line)
{
  if (!header->column[COLUMN_X] || header->all_known) return false;
  const Cells cells = CellsSplit(line, header->separator);
  Number      number;
  bool        fits = cells.count == header->count && cells.count <= CELLS_MOST;
  for (int kind = 0; kind < COLUMN_KINDS && fits; kind++)
    fits = !header->column[kind] || CellNumber(cells.cell[header->column[kind] - 1], &number);
  return fits;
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
