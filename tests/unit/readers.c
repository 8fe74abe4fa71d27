/* Round trips: random values, written in random dialects, read back exactly. */
#include "unit.h"

#include "case/casefile.h"
#include "formula/formula.h"
#include "initial/table/table.h"

#include <ctype.h>
#include <string.h>

#define PICK(...) ((const char *[]){__VA_ARGS__}[Below(COUNT(((const char *[]){__VA_ARGS__})))])

static double AnyValue(void)
{
  return Below(5) ? Uniform(-1, 1) * pow(10, Below(4) ? Below(6) - 3 : Below(400) - 200) : Below(7) - 3;
}

/* The text, in a file of a random encoding. */
static FILE *Saved(const Buffer *text)
{
  const char *encoding  = PICK("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-16", "UTF-32", "CP1252");
  FILE       *file      = tmpfile();
  iconv_t     converter = iconv_open(encoding, "UTF-8");
  size_t      left = text->length, room = 4 * left + 8;
  char       *bytes = malloc(room), *in = text->text, *out = bytes;

  if (!strcmp(encoding, "UTF-8") && Below(2)) fputs("\xEF\xBB\xBF", file);
  assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
  fwrite(bytes, 1, (size_t)(out - bytes), file);
  rewind(file);
  iconv_close(converter);
  free(bytes);
  return file;
}

typedef struct {
  const char *separator, *end, *quote, *exponent;
  char        mark;
} Dialect;

static void PrintNumber(Buffer *text, double value, Dialect dialect)
{
  Text number = TextReal(value);

  if (Below(2)) snprintf(number.text, sizeof number.text, "%+.17e", value);
  for (char *c = number.text; *c; c++) *c = (char)(*c == '.' ? dialect.mark : *c == 'e' ? *dialect.exponent : *c);
  BufferPrint(text, "%s%s%s", dialect.quote, number.text, dialect.quote);
}

static void WriteTable(Buffer *text, int rows, const Row *row)
{
  Dialect     d       = {PICK(",", ", ", ";", " ; ", "\t", " ", "    "), PICK("\n", "\r\n", "\r"), PICK("", "", "\""),
                         PICK("e", "E", "d", "D"), '.'};
  const bool  named   = Below(3);
  const int   first   = named ? Below(3) : 0;
  const char *names[] = {PICK("x", "X", "x [m]"), PICK("u", "U", "u0", "u (m/s)"), PICK("rho", "Rho", "RHO0")};

  if ((*d.separator != ',' || *d.quote) && Below(2)) d.mark = ',';
  for (int k = Below(3); k; k--)
    BufferPrint(text, "%s%s",
                PICK("Dam break à l'été", "# made by hand, 2 runs", "% MATLAB", "", "Run 7 of the series"), d.end);
  for (int k = Below(8) ? 0 : 40000; k; k--) BufferPrint(text, "%s", k > 1 ? "#" : d.end);
  if (named)
    BufferPrint(text, "%s%s%s%s%s%s%s", PICK("", "# "), names[first], d.separator, names[(first + 1) % 3], d.separator,
                names[(first + 2) % 3], d.end);
  for (int i = 0; i < rows; i++) {
    const double values[] = {row[i].x, row[i].value[U], row[i].value[RHO]};
    for (int k = 0; k < 3; k++) {
      PrintNumber(text, values[(first + k) % 3], d);
      BufferPrint(text, "%s", k < 2 ? d.separator : PICK("", "", " ", " # note"));
    }
    if (i + 1 < rows || Below(2)) BufferPrint(text, "%s%s", d.end, Below(20) ? "" : d.end);
  }
}

TEST(tables_read_back_exactly)
{
  static Table table;

  for (int trial = 0; trial < 600; trial++) {
    const int rows         = 6 + Below(trial % 50 ? 20 : 900);
    Row       written[906] = {{0}}, read;
    Buffer    text         = {0};
    bool      found;

    for (int i = 0; i < rows; i++)
      written[i] = (Row){(i ? written[i - 1].x : -9) + Uniform(0.1, 1), {AnyValue(), AnyValue()}};
    WriteTable(&text, rows, written);
    assert_int_equal(TableOpen(Saved(&text), "table", (bool[]){false, false}, &table), 0);
    for (int i = 0; i <= rows; i++) {
      if (TableNext(&table, &read, &found)) fail_msg("%s in\n%.600s", FaultMessage(), text.text);
      assert_true(found == (i < rows));
      if (found)
        assert_true(read.x == written[i].x && read.value[U] == written[i].value[U] &&
                    read.value[RHO] == written[i].value[RHO]);
    }
    TableClose(&table);
    free(text.text);
  }
}

TEST(cases_read_back_exactly)
{
  const KeyId reals[] = {KEY_kappa, KEY_sigma, KEY_mu, KEY_omega, KEY_xmin, KEY_xmax, KEY_initial_time};

  for (int trial = 0; trial < 300; trial++) {
    const char  *end       = PICK("\n", "\r\n", "\r");
    const double probes[2] = {AnyValue(), AnyValue()};
    double       values[COUNT(reals)];
    Buffer       text = {0}, yaml = {0};
    Case         c;

    BufferPrint(&text, "%s%s", PICK("# é", "---", ""), end);
    for (int k = 0; k < COUNT(reals); k++) {
      BufferPrint(&text, "%s", PICK("", "", "  ", "\t"));
      for (const char *letter = keys[reals[k]].name; *letter; letter++)
        BufferPrint(&text, "%c", Below(4) ? *letter : toupper(*letter));
      BufferPrint(&text, "%s", PICK(": ", ":", " : ", ":\t", " = "));
      PrintNumber(&text, values[k] = AnyValue(),
                  (Dialect){.quote = PICK("", "'", "\""), .exponent = PICK("e", "E", "d"), .mark = '.'});
      BufferPrint(&text, "%s%s%s", PICK("", "  ", " # why"), end, PICK("", "", end));
    }
    if (Below(2)) BufferPrint(&text, "probes: [%.17g, %.17g]", probes[0], probes[1]);
    else BufferPrint(&text, "probes:%s  - %.17g%s  - %.17g%s", end, probes[0], end, probes[1], end);

    assert_int_equal(CaseCreate(&c) || CaseFileLoad(Saved(&text), &yaml), 0);
    if (CaseFileParse(yaml.text, "case", &c)) fail_msg("%s in\n%s", FaultMessage(), text.text);
    for (int k = 0; k < COUNT(reals); k++) assert_near(CaseValue(&c, reals[k])->real, values[k], 0);
    assert_int_equal(CaseInteger(&c, probes), 2);
    for (int k = 0; k < 2; k++) assert_near(CaseValue(&c, KEY_probes)->list[k], probes[k], 0);
    CaseDestroy(&c);
    free(text.text);
    free(yaml.text);
  }
}

TEST(formulas_mean_what_they_do_in_mathematics)
{
  const struct {
    const char *text;
    double      value;
  } cases[] = {{"pi", M_PI},
               {"-12*PI", -12 * M_PI},
               {"2**3", 8},
               {"-2^2", -4},
               {"2^-1", 0.5},
               {"2^3^2", 512},
               {"1d-3", 1e-3},
               {"1.5D+2*2", 300},
               {"sin (pi/2)", 1},
               {"sech(0)", 1},
               {"erf(0) + floor(1.5) + pow(2, 3)", 9},
               {"mod(-1, 4)", 3},
               {"log(e)", 1},
               {"1/50", 0.02},
               {"3.^2", 9},
               {"(3).^2", 9},
               {"np.exp(0)", 1},
               {"\u22121", -1},
               {"1 <= 2 ? 3 : 4", 3},
               {"010", 10},
               {"2*010", 20}};

  for (int k = 0; k < COUNT(cases); k++) {
    double value;
    if (FormulaConstant(cases[k].text, NULL, &value)) fail_msg("%s: %s", cases[k].text, FaultMessage());
    assert_near(value, cases[k].value, 0);
  }
}

TEST(durations_and_lists)
{
  const char *const durations[] = {"5400", "90m", "1.5h", "1:30:00", "90:00", "1h30m", "90 min", "0-1:30", "1.5*3600"};
  const char *const lists[]     = {"1,-2", "[1, -2]", "1 -2", "1; -2", "max(0, 1), 1 - 3"};
  Value             value;

  for (int k = 0; k < COUNT(durations); k++) {
    assert_int_equal(ValueParse(&keys[KEY_max_wall], durations[k], NULL, &value), 0);
    assert_near(value.real, 5400, 0);
    ValueFree(&value);
  }
  for (int k = 0; k < COUNT(lists); k++) {
    assert_int_equal(ValueParse(&keys[KEY_probes], lists[k], NULL, &value), 0);
    assert_true(value.integer == 2 && value.list[0] == 1 && value.list[1] == -2);
    ValueFree(&value);
  }
}

int main(void)
{
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(tables_read_back_exactly), cmocka_unit_test(cases_read_back_exactly),
      cmocka_unit_test(formulas_mean_what_they_do_in_mathematics), cmocka_unit_test(durations_and_lists)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
