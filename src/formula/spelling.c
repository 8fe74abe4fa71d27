#include "formula/spelling.h"

#include "base/lines.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { NESTING_MOST = 128 };

bool SpellingInName(char letter)
{
  return isalnum((unsigned char)letter) || letter == '_';
}

/* Copies one number, with Fortran's d for e. Returns what follows it. */
static const char *CopyNumber(const char *in, Buffer *out)
{
  const size_t length = strspn(in, "0123456789.");

  BufferAppend(out, in, length);
  in += length;
  if (*in != 'd') return in;
  const bool has_sign = in[1] == '+' || in[1] == '-';
  if (!isdigit((unsigned char)in[1 + has_sign])) return in;
  BufferAppend(out, "e", 1);
  return in + 1;
}

/* Copies one name, and drops any space between a function and its bracket. */
static const char *CopyName(const char *in, Buffer *out)
{
  while (SpellingInName(*in)) BufferAppend(out, in++, 1);
  const char *next = in + strspn(in, " \t");
  return *next == '(' ? next : in;
}

/* Rewrites the spellings of Python, MATLAB and Fortran as muparser's. `in` is in lower case. */
static int Translate(const char *in, Buffer *out)
{
  static const char *const spellings[][2] = {{"**", "^"},   {".^", "^"},   {".*", "*"},  {"./", "/"}, {"np.", ""},
                                             {"math.", ""}, {"_pi", "pi"}, {"π", "pi"},  {"×", "*"},  {"==", "=="},
                                             {"<=", "<="},  {">=", ">="},  {"!=", "!="}, {"~=", "!="}};

  while (*in) {
    int k = 0;
    while (k < COUNT(spellings) && !TextStarts(in, spellings[k][0])) k++;
    if (k < COUNT(spellings)) {
      BufferPrint(out, "%s", spellings[k][1]);
      in += strlen(spellings[k][0]);
    } else if (isdigit((unsigned char)*in)) {
      in = CopyNumber(in, out);
    } else if (SpellingInName(*in)) {
      in = CopyName(in, out);
    } else {
      Require(*in != '=', FAULT_INPUT, "a formula cannot assign; to compare, write ==");
      Require(*in != '"' && (unsigned char)*in < 0x7F && (*in >= ' ' || isspace((unsigned char)*in)), FAULT_INPUT,
              "unexpected character at '%s'", TextExcerpt(in).text);
      BufferAppend(out, isspace((unsigned char)*in) ? " " : in, 1);
      in++;
    }
  }
  return 0;
}

/* muparser would read a < b < c as (a < b) < c, so it becomes a < b && b < c. */
static int ExpandChains(const char *in, Buffer *out)
{
  const char *middle[NESTING_MOST] = {NULL}; /* at each depth: what follows the last comparison of this operand */
  int         depth                = 0;

  for (; *in; in++) {
    if (*in == '(') {
      depth++;
      if (depth < NESTING_MOST) middle[depth] = NULL;
    } else if (*in == ')') {
      if (depth > 0) depth--;
    } else if (*in == '<' || *in == '>') {
      Require(depth < NESTING_MOST, FAULT_INPUT, "a comparison may be inside at most %d parentheses", NESTING_MOST - 1);
      const int length = middle[depth] ? (int)(in - middle[depth]) : 0;
      Require(!length || (int)strcspn(middle[depth], "<>") >= length, FAULT_INPUT, "join these comparisons with &&");
      if (length) BufferPrint(out, "&&%.*s", length, middle[depth]);
      if (in[1] == '=') BufferAppend(out, in++, 1);
      middle[depth] = in + 1;
    } else if (strchr("&|?:,=", *in) && depth < NESTING_MOST) {
      middle[depth] = NULL;
    }
    BufferAppend(out, in, 1);
  }
  return 0;
}

/* muparser truncates a constant operand of && or || to a whole number, so each is compared with 0 first. */
static void CompareOperands(const char *in, Buffer *out)
{
  Buffer in_right_operand = {0}; /* a stack with 'y' or 'n' for each depth of brackets */

  BufferAppend(&in_right_operand, "n", 1);
  while (!in_right_operand.failed) {
    char      *innermost    = &in_right_operand.text[in_right_operand.length - 1];
    const bool is_logical   = (*in == '&' || *in == '|') && in[1] == *in;
    const bool ends_operand = strchr(")?:,", *in); /* as the end of the text does too */
    if (is_logical || (ends_operand && *innermost == 'y')) BufferPrint(out, "!=0");
    if (is_logical) *innermost = 'y';
    else if (ends_operand) *innermost = 'n';
    if (!*in) break;
    if (*in == '(') BufferAppend(&in_right_operand, "n", 1);
    if (*in == ')' && in_right_operand.length > 1) in_right_operand.length--;
    const size_t length = is_logical ? 2 : 1;
    BufferAppend(out, in, length);
    in += length;
  }
  out->failed |= in_right_operand.failed;
  free(in_right_operand.text);
}

static void ToPlainLowerCase(char *text)
{
  LinePlain(text);
  for (char *letter = text; *letter; letter++) *letter = (char)tolower((unsigned char)*letter);
}

int SpellingForParser(const char *text, Buffer *out)
{
  Buffer lower      = {0};
  Buffer translated = {0};
  Buffer expanded   = {0};

  BufferPrint(&lower, "%s", text);
  if (lower.text) ToPlainLowerCase(lower.text);
  int fault = Translate(BufferText(&lower), &translated);
  if (!fault) fault = ExpandChains(BufferText(&translated), &expanded);
  if (!fault) CompareOperands(BufferText(&expanded), out);
  if (!fault && (lower.failed || translated.failed || expanded.failed || out->failed))
    fault = Fail(FAULT_INPUT, "out of memory");
  free(lower.text);
  free(translated.text);
  free(expanded.text);
  return fault;
}
