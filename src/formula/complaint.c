#include "formula/complaint.h"

#include "formula/spelling.h"

#include <ctype.h>
#include <string.h>

/* muparser 2.3.3 prints its token and its message into 2,048 bytes, and either may hold the rest of the formula. */
enum { LONGEST_FOR_PARSERS_MESSAGE = 1500 };

/* The text from the place of the parser's error on. */
static const char *PlaceOfError(muParserHandle_t parser, const Buffer *spelt)
{
  const long place = mupGetErrorPos(parser);

  return BufferText(spelt) + (place >= 0 && (size_t)place <= spelt->length ? place : 0);
}

/* Whether two operands stand side by side, as in 2x, 2 sin(x) or x(1 - x). */
static bool LacksOperator(muParserHandle_t parser)
{
  enum { UNEXPECTED_VALUE = 5, UNEXPECTED_VARIABLE, UNEXPECTED_BRACKET, UNEXPECTED_FUNCTION = 12 }; /* muparser's */
  const int code = mupGetErrorCode(parser);

  if (code == UNEXPECTED_BRACKET) return *mupGetErrorToken(parser) == '(';
  return code == UNEXPECTED_VALUE || code == UNEXPECTED_VARIABLE || code == UNEXPECTED_FUNCTION;
}

int ComplainOfFormula(muParserHandle_t parser, const Buffer *spelt, FormulaKind kind)
{
  static const char *const variables[] = {"no variables", "the variable x", "the variables x and t",
                                          "the variables u, ux, uxx, m, rho, rhox and x, in an integral also t"};
  char                     name[32]    = "";
  const char              *token       = PlaceOfError(parser, spelt);
  const bool               unknown     = mupGetErrorCode(parser) == 1; /* ecUNASSIGNABLE_TOKEN */

  int length = 0;
  while (SpellingInName(token[length])) length++;
  snprintf(name, sizeof name, "%.*s", length, token);
  Require(!unknown || !isdigit((unsigned char)*name), FAULT_INPUT, "the number at '%s' is malformed or overflows",
          TextExcerpt(token).text);
  Require(!unknown || (strcmp(name, "nan") != 0 && strncmp(name, "inf", 3) != 0), FAULT_INPUT,
          "%s is not a finite number", name);
  if (unknown && FormulaIsFunction(name)) {
    Require(token[length] != '^', FAULT_INPUT, "a power goes after the function's brackets, as in %s(x)^2", name);
    return Fail(FAULT_INPUT, "%s is a function, so round brackets must follow it, as in %s(x)", name, name);
  }
  Require(
      !unknown || !*name, FAULT_INPUT,
      "unknown name '%s'; this formula has %s, the coefficients and the parameters, and r2ch -help lists the functions",
      name, variables[kind]);
  Require(!unknown, FAULT_INPUT, "unexpected character at '%s'", TextExcerpt(token).text);
  Require(spelt->length <= LONGEST_FOR_PARSERS_MESSAGE, FAULT_INPUT, "it is malformed near character %td, before '%s'",
          token - spelt->text + 1, TextExcerpt(token).text);
  const char *advice = LacksOperator(parser) ? "; write each product with *, as in 2*x" : "";
  return Fail(FAULT_INPUT, "%.200s%s", mupGetErrorMsg(parser), advice);
}
