#include "initial/table/cells.h"

#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

bool CellIsError(const char *cell)
{
  const size_t length = *cell == '#' ? strspn(cell + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0") : 0;

  if (length < 2) return false;
  const char *end = cell + 1 + length;
  if (*end == '!' || *end == '?') return !isalpha((unsigned char)end[1 + strspn(end + 1, " ")]); /* or it is prose */
  return !strncmp(cell, "#N/A", 4) || (length == 2 && !strncmp(cell, "#NV", 3));
}

static bool StartsComment(const char *text)
{
  return *text && (strchr("#%!", *text) || TextStarts(text, "//")) && !CellIsError(text);
}

/* Within a line a comment follows a space, and a % needs one after it too, since it could be a unit. */
static char *FindLateComment(char *line)
{
  for (char *mark = strpbrk(line, "#%!"); mark; mark = strpbrk(mark + 1, "#%!"))
    if (mark > line && isspace((unsigned char)mark[-1]) && (*mark != '%' || mark[1] == ' ')) return mark;
  return NULL;
}

char *CellsCutComment(char *line)
{
  char *mark = line + strspn(line, " \t\"");

  if (StartsComment(mark)) *line = '\0';
  else mark = FindLateComment(line);
  if (!mark) return NULL;
  *mark = '\0';
  return mark + 1 + strspn(mark + 1, "#%!/");
}

char CellsSeparator(const char *line)
{
  char before = 0;
  bool quoted = false;
  bool gap    = false;
  bool comma  = false;
  bool spaced = false;

  for (; *line; line++) {
    if (!quoted && isspace((unsigned char)*line)) {
      gap = true;
      continue;
    }
    if (!quoted && *line == ';') return ';';
    comma |= !quoted && *line == ',';
    spaced |= gap && before && before != ',' && *line != ','; /* then any commas are decimal ones */
    quoted ^= *line == '"';
    before = *line;
    gap    = false;
  }
  return comma && !spaced ? ',' : ' ';
}

static char *Unquote(char *cell)
{
  cell                = TextTrim(cell);
  const size_t length = strlen(cell);

  if (length < 2 || (*cell != '"' && *cell != '\'') || cell[length - 1] != *cell) return cell;
  cell[length - 1] = '\0';
  return TextTrim(cell + 1);
}

/* The first separator outside quotes, or the end of the line. */
static char *CellEnd(char *cell, char separator)
{
  bool quoted = false;

  for (; *cell; cell++) {
    const bool separates = *cell == separator || (separator == ' ' && *cell == '\t');
    if (separates && !quoted) break;
    if (*cell == '"') quoted = !quoted;
  }
  return cell;
}

Cells CellsSplit(char *line, char separator)
{
  Cells cells;
  int   filled = 0;

  cells.count = cells.skipped = 0;
  for (bool more = true; more;) {
    char *end  = CellEnd(line, separator);
    more       = *end;
    *end       = '\0';
    char *cell = Unquote(line);
    line       = end + 1;
    if (!*cell && (separator == ' ' || !cells.count)) {
      cells.skipped += separator != ' ';
      continue;
    }
    if (cells.count < CELLS_MOST) cells.cell[cells.count] = cell;
    cells.count++;
    if (*cell) filled = cells.count;
  }
  cells.count = filled;
  return cells;
}

bool CellNumber(const char *cell, Number *number)
{
  char   plain[400];
  size_t n      = 0;
  int    digits = 0;

  *number = (Number){0};
  if (strlen(cell) + 2 > sizeof plain) return false;
  if (*cell == '+' || *cell == '-') plain[n++] = *cell++;
  for (; isdigit((unsigned char)*cell) || (!number->mark && (*cell == '.' || *cell == ',')); cell++) {
    const bool digit = isdigit((unsigned char)*cell);
    digits += digit;
    const bool is_leading_zero = !number->digits && *cell == '0';
    if (digit && !is_leading_zero) number->digits++;
    if (digit && number->mark) number->last--;
    if (!digit) number->mark = *cell;
    plain[n++] = (char)(digit ? *cell : '.');
  }
  if (!digits) return false;
  if (*cell) {
    const bool   lettered    = strchr("eEdDqQ", *cell);
    const char  *exponent    = cell + lettered;
    const size_t sign        = *exponent == '+' || *exponent == '-';
    const size_t length      = strspn(exponent + sign, "0123456789");
    const bool   is_fortrans = number->mark && sign && length == 3; /* it drops the letter before three digits */
    if (!length || exponent[sign + length] || !(lettered || is_fortrans)) return false;
    plain[n++] = 'e';
    memcpy(plain + n, exponent, sign + length);
    n += sign + length;
    if (length <= 4) number->last += (int)strtol(exponent, NULL, 10);
  }
  plain[n]      = '\0';
  number->value = strtod(plain, NULL);
  return true;
}
