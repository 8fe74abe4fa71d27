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

char *CellsCutComment(char *line)
{
  char *start = line + strspn(line, " \t\"");

  /* Within a line, % could be a unit. */
  if (!*start || (!strchr("#%!", *start) && strncmp(start, "//", 2) != 0) || CellIsError(start)) {
    for (start = line; (start = strpbrk(start, "#%!")); start++)
      if (start > line && isspace((unsigned char)start[-1]) && (*start != '%' || start[1] == ' ')) break;
    if (!start) return NULL;
  } else {
    *line = '\0';
  }
  *start++ = '\0';
  return start + strspn(start, "#%!/");
}

char CellsSeparator(const char *line)
{
  char before = 0;
  bool quoted = false, gap = false, comma = false, spaced = false;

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

Cells CellsSplit(char *line, char separator)
{
  Cells cells;
  int   filled = 0;

  cells.count = cells.skipped = 0;
  for (bool more = true; more;) {
    char *end    = line;
    bool  quoted = false;
    for (; *end && (quoted || (separator == ' ' ? *end != ' ' && *end != '\t' : *end != separator)); end++)
      quoted ^= *end == '"';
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
    number->digits += digit && (number->digits || *cell != '0');
    number->last -= digit && number->mark;
    if (!digit) number->mark = *cell;
    plain[n++] = (char)(digit ? *cell : '.');
  }
  if (!digits) return false;
  if (*cell) {
    const bool   lettered = strchr("eEdDqQ", *cell);
    const char  *exponent = cell + lettered;
    const size_t sign = *exponent == '+' || *exponent == '-', length = strspn(exponent + sign, "0123456789");
    if (!length || exponent[sign + length] || (!lettered && !(number->mark && sign && length == 3))) return false;
    plain[n++] = 'e';
    memcpy(plain + n, exponent, sign + length);
    n += sign + length;
    if (length <= 4) number->last += (int)strtol(exponent, NULL, 10);
  }
  plain[n]      = '\0';
  number->value = strtod(plain, NULL);
  return true;
}
