#include "initial/table/table.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int TableOpen(FILE *file, const char *path, const bool formula[FIELDS], Table *table)
{
  *table = (Table){.path = path, .formula = {formula[U], formula[RHO]}, .count = NAN, .x_last = 400};
  return FaultAt(LinesOpen(file, SIZE_MAX, &table->lines), "%s", path);
}

void TableClose(Table *table)
{
  LinesClose(&table->lines);
  free(table->copy.text);
  table->copy = (Buffer){0};
}

/* A copy of the line, for cutting up. */
static int Copy(Table *table, const char *line)
{
  table->copy.length = 0;
  BufferAppend(&table->copy, line, strlen(line));
  Require(!table->copy.failed, FAULT_INPUT, "%lld: the line does not fit in memory", table->lines.number);
  return 0;
}

static int FirstRow(Table *table, int columns, char separator)
{
  const long long at = table->lines.number;

  Require(columns <= CELLS_MOST, FAULT_INPUT, "%lld: %d columns; a table has one row for each point, so transpose it",
          at, columns);
  table->columns   = columns;
  table->separator = separator;
  Try(MentionsAsHeader(&table->mentions, columns, &table->header));
  return HeaderColumns(&table->header, at, columns, table->formula, table->column, &table->named);
}

static int CountNumbers(const Cells *cells)
{
  Number number;
  int    numbers = 0;

  for (int k = 0; k < CellsKept(cells); k++) numbers += CellNumber(cells->cell[k], &number);
  return numbers;
}

/* Taking a damaged first row for a title would lose it in silence. */
static bool LooksLikeRow(const Cells *cells)
{
  const int numbers = CountNumbers(cells);
  const int kept    = CellsKept(cells);
  Number    number;

  if (!kept) return false;
  const char *first = cells->cell[0];
  return (2 * numbers >= kept && (strpbrk(first, "0123456789") || numbers >= 2)) || !strcasecmp(first, "nan") ||
         CellIsError(first) || (CellNumber(first, &number) && kept <= 3);
}

static void NoteDamage(Table *table, const Cells *cells)
{
  Number number;

  table->damage[0] = '\0';
  for (int k = CellsKept(cells) - 1; k >= 0; k--)
    if (!CellNumber(cells->cell[k], &number) || !isfinite(number.value))
      snprintf(table->damage, sizeof table->damage, ": '%s' in column %d is no finite number",
               TextExcerpt(cells->cell[k]).text, k + 1);
}

/* Until the first row: sets the columns if the line is that row, and else learns from it. */
static int Preamble(Table *table, char *line, char *comment)
{
  const long long at        = table->lines.number;
  const char      separator = CellsSeparator(line);
  const Header   *header    = &table->header;
  Number          number;

  Try(Copy(table, line));
  if (HeaderFits(header, table->copy.text)) return FirstRow(table, header->count, header->separator);
  Try(Copy(table, line));
  Cells cells = CellsSplit(table->copy.text, separator);
  if (CellsKept(&cells) >= 2 && CountNumbers(&cells) == CellsKept(&cells))
    return FirstRow(table, cells.count, separator);
  if (!cells.count) {
    if (comment) MentionsOffer(&table->mentions, comment, at);
    if (comment) HeaderOffer(&table->header, comment, at, true);
    return 0;
  }
  const double lone = cells.count == 1 && CellNumber(cells.cell[0], &number) ? number.value : NAN;
  bool         row  = LooksLikeRow(&cells);
  if (!row) { /* a space in a damaged cell hides the commas */
    Try(Copy(table, line));
    cells = CellsSplit(table->copy.text, ',');
    row   = LooksLikeRow(&cells) && (CountNumbers(&cells) >= 2 || (header->all_known && header->count == cells.count));
  }
  if (row) {
    if (table->broken_line) return 0;
    table->count       = lone;
    table->broken_line = at;
    NoteDamage(table, &cells);
    return 0;
  }
  MentionsOffer(&table->mentions, line, at);
  HeaderOffer(&table->header, line, at, false);
  if (header->line == at && header->all_known) table->broken_line = 0;
  return 0;
}

static int ReadCell(Table *table, const Cells *cells, int column, Number *number)
{
  const long long at   = table->lines.number;
  const char     *cell = cells->cell[column];

  Require(*cell, FAULT_INPUT, "%lld: column %d is empty", at, column + 1);
  Require(CellNumber(cell, number) && isfinite(number->value), FAULT_INPUT,
          "%lld: '%s' in column %d is not a finite number", at, TextExcerpt(cell).text, column + 1);
  if (number->mark && !table->mark) {
    table->mark      = number->mark;
    table->mark_line = at;
  }
  Require(!number->mark || number->mark == table->mark, FAULT_INPUT,
          "%lld: '%s' has a '%c' but line %lld has a '%c' for the decimal mark; use one, and no thousands separators",
          at, TextExcerpt(cell).text, number->mark, table->mark_line, table->mark);
  return 0;
}

/* Columns without names get their numbers from pandas. That line is a row too, unless the next is nothing like it. */
static int RefuseCounting(Table *table, const Cells *cells)
{
  bool   counting = !table->rows && !table->named;
  Number x;

  if (counting)
    for (int k = 0; k < CellsKept(cells); k++) counting &= cells->cell[k][0] == '0' + k && !cells->cell[k][1];
  if (counting) table->counting_line = table->lines.number;
  if (table->rows != 1 || !table->counting_line || !CellNumber(cells->cell[0], &x)) return 0;
  Require(x.value > 0 && cells->count == table->columns && (table->separator != ',' || !x.mark), FAULT_INPUT,
          "%lld: these look like column numbers, as pandas writes them; name the columns x, u and rho, or write the "
          "table with header=False and index=False",
          table->counting_line);
  return 0;
}

static int ReadRow(Table *table, const Cells *cells, Row *row)
{
  const long long at = table->lines.number;
  Number          number;

  Try(RefuseCounting(table, cells));
  Require(cells->count == table->columns, FAULT_INPUT,
          "%lld: %d values, where the rows above have %d; start a comment with #", at, cells->count, table->columns);
  for (int field = 0; field < FIELDS; field++) {
    if (table->column[field] >= 0) Try(ReadCell(table, cells, table->column[field], &number));
    row->value[field] = table->column[field] >= 0 ? number.value : 0;
  }
  Try(ReadCell(table, cells, table->column[COLUMN_X], &number));
  Require(!table->rows || number.value > table->last_x, FAULT_INPUT,
          "%lld: x = %.10g in column %d follows %.10g, but x must rise; sort the rows, or name the columns in a header "
          "line",
          at, number.value, table->column[COLUMN_X] + 1, table->last_x);
  row->x = table->last_x = number.value;
  if (number.digits > table->x_digits) table->x_digits = number.digits;
  if (number.last < table->x_last) table->x_last = number.last;
  table->rows++;
  return 0;
}

static int Interpret(Table *table, char *line, Row *row, bool *found)
{
  LinePlain(line);
  char *comment = CellsCutComment(line);
  if (!table->columns) Try(Preamble(table, line, comment));
  if (!table->columns) return 0;
  const Cells cells = CellsSplit(line, table->separator);
  *found            = cells.count > 0;
  return *found ? ReadRow(table, &cells, row) : 0;
}

int TableNext(Table *table, Row *row, bool *found)
{
  char *line;

  for (*found = false; !*found;) {
    Try(FaultAt(LinesNext(&table->lines, &line), "%s", table->path));
    if (!line) return 0;
    if (Interpret(table, line, row, found)) return Fail(FAULT_INPUT, "%s:%s", table->path, FaultMessage());
  }
  return 0;
}

static const char *SeparatorName(char separator)
{
  if (separator == ';') return "semicolons";
  return separator == ',' ? "commas" : "white space";
}

static void Describe(const Table *table, Survey *survey)
{
  static const char *const names[] = {[U] = "u", [RHO] = "rho", [COLUMN_X] = "x"};
  Buffer                   text    = {0};

  BufferPrint(&text, "%lld rows of ", (long long)table->rows);
  for (int column = 0; column < table->columns; column++) {
    const char *name = "(ignored)";
    for (int kind = 0; kind < COLUMN_KINDS; kind++)
      if (table->column[kind] == column) name = names[kind];
    BufferPrint(&text, "%s%s", column ? ", " : "", name);
  }
  if (table->named) BufferPrint(&text, " (named on line %lld)", table->header.line);
  else BufferPrint(&text, " (by position)");
  BufferPrint(&text, ", split at %s%s", SeparatorName(table->separator),
              table->mark == ',' ? ", with decimal commas" : "");
  snprintf(survey->description, sizeof survey->description, "%s", BufferText(&text));
  free(text.text);
}

/* Whether the newest row could be pandas' index, followed by an evenly rising x. */
static bool LooksIndexed(const Survey *survey, Row row)
{
  const double index = (double)(survey->rows - 1);
  const double rise  = row.value[U] - survey->head[0].value[U];
  const double even  = index * (survey->head[1].value[U] - survey->head[0].value[U]);

  return row.x == index && (index == 0 || (rise > 0 && fabs(rise - even) <= 1e-2 * rise));
}

int TableSurvey(Table *table, Survey *survey)
{
  Row  row, recent[SAMPLES_END];
  bool found;
  bool indexed = true;

  *survey = (Survey){.has_x = true};
  for (;;) {
    Try(TableNext(table, &row, &found));
    if (!found) break;
    if (survey->rows < SAMPLES_END) survey->head[survey->rows] = row;
    recent[survey->rows++ % SAMPLES_END] = row;
    indexed &= LooksIndexed(survey, row);
  }
  Require(!indexed || table->named || table->columns < 3 || survey->rows < SAMPLES_END, FAULT_INPUT,
          "%s: its first column counts the rows and its second rises evenly, as pandas' index and x would; name the "
          "columns, or write the table with index=False",
          table->path);
  Require(!table->broken_line || table->count == (double)survey->rows, FAULT_INPUT,
          "%s:%lld: this looks like a damaged row%s; mend it, or start a title with #", table->path, table->broken_line,
          table->damage);
  Require(survey->rows >= SAMPLES_END, FAULT_INPUT,
          "%s: %lld rows of numbers; a table needs at least %d, with x and u or rho in columns", table->path,
          (long long)survey->rows, SAMPLES_END);
  for (int k = 0; k < SAMPLES_END; k++) survey->tail[k] = recent[(survey->rows + k) % SAMPLES_END];
  for (int field = 0; field < FIELDS; field++) survey->has[field] = table->column[field] >= 0;

  /* Fixed decimals round to the last place; fixed digits round the largest x the most. */
  const double largest = fmax(fabs(survey->head[0].x), fabs(table->last_x));
  survey->x_rounding   = fmax(pow(10, table->x_last), pow(10, floor(log10(largest)) + 1 - table->x_digits)) / 2;
  Describe(table, survey);
  return 0;
}
