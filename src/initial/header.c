#include "initial/header.h"

#include <string.h>
#include <strings.h>

enum { COLUMN_IGNORED = COLUMN_KINDS, COLUMN_UNKNOWN };

static int KindOf(const char *name)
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
static char *Simplify(char *line)
{
  int depth = 0;

  for (char *c = line; *c; c++) {
    const bool closing = depth && (*c == ')' || *c == ']');
    depth += *c == '(' || *c == '[';
    if (depth) *c = ' ';
    depth -= closing;
  }
  char *label = strpbrk(line, ":=");
  return label ? label + 1 : line;
}

void HeaderOffer(Header *header, char *line, long long number, bool commented)
{
  line                = Simplify(line);
  const char *marked  = strchr(line, ';') ? ";" : strchr(line, ',') ? "," : strchr(line, '\t') ? "\t" : " ";
  const Cells cells   = CellsSplit(line, *marked);
  Header      offered = {
           .line = number, .count = cells.count, .skipped = cells.skipped, .all_known = true, .separator = *marked};
  int known = 0;

  for (int k = 0; k < cells.count && k < CELLS_MOST; k++) {
    const int kind = KindOf(cells.cell[k]);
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
