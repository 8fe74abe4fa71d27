#include "formula/tree.h"

#include "formula/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* What makes some text more than arithmetic. */
static const char BEYOND_ARITHMETIC[] = ",<>=!&|?:";

enum { NESTING_MOST = 64, NAME_ROOM = 40 };

typedef struct {
  const char       *at;
  const Vocabulary *vocabulary;
  Tree             *tree;
  int               nesting;
  bool              failed;
} Parser;

/* Copies the name at `from`, and returns its end. */
static const char *ReadName(const char *from, char name[NAME_ROOM])
{
  int length = 0;

  while (SpellingInName(from[length])) length++;
  snprintf(name, NAME_ROOM, "%.*s", length, from);
  return from + length;
}

Dependence DependenceOf(const Vocabulary *vocabulary, const char *from, const char *to)
{
  Dependence on = 0;
  char       name[NAME_ROOM];

  while (from < to) {
    if (!SpellingInName(*from)) {
      from++;
      continue;
    }
    from = ReadName(from, name);
    on |= vocabulary->name(vocabulary->context, name);
  }
  return on;
}

/* The end of the text, or the bracket that closes it. */
static const char *EndOfGroup(const char *at, bool *is_arithmetic)
{
  *is_arithmetic = true;
  for (int depth = 0; *at && (depth > 0 || *at != ')'); at++) {
    depth += (*at == '(') - (*at == ')');
    if (depth == 0 && strchr(BEYOND_ARITHMETIC, *at)) *is_arithmetic = false;
  }
  return at;
}

/* A term whose text runs from `from` to the parser's place. */
static Term *Add(Parser *parser, const char *from, Operation operation, const Term *left, const Term *right)
{
  parser->failed |= parser->tree->count == TERMS_MOST;
  Term *term = &parser->tree->at[parser->failed ? 0 : parser->tree->count++];

  *term = (Term){.operation = operation, .left = left, .right = right, .from = from, .to = parser->at};
  if (left) term->on = left->on | (right ? right->on : 0);
  else term->on = DependenceOf(parser->vocabulary, from, parser->at);
  return term;
}

static void SkipSpaces(Parser *parser)
{
  while (isspace((unsigned char)*parser->at)) parser->at++;
}

/* Takes the next character if it is one of these. */
static char Accept(Parser *parser, const char *wanted)
{
  SkipSpaces(parser);
  if (parser->failed || !*parser->at || !strchr(wanted, *parser->at)) return 0;
  return *parser->at++;
}

static const Term *ParseSum(Parser *parser);

/* What follows an opening bracket, which follows the name of a function unless that is empty. */
static const Term *ParseGroup(Parser *parser, const char *from, const char *name)
{
  Function   *function = *name ? parser->vocabulary->function(name) : NULL;
  bool        is_arithmetic;
  const char *end = EndOfGroup(parser->at, &is_arithmetic);

  if (!is_arithmetic || (*name && !function)) {
    parser->at = end + (*end != '\0');
    return Add(parser, from, OPERATION_POINTWISE, NULL, NULL);
  }
  const Term *inside = ParseSum(parser);
  parser->failed |= !Accept(parser, ")");
  if (!function) return inside;
  Term *call     = Add(parser, from, OPERATION_CALL, inside, NULL);
  call->function = function;
  return call;
}

static const Term *ParseOperand(Parser *parser)
{
  char name[NAME_ROOM] = "";

  SkipSpaces(parser);
  const char *from = parser->at;
  if (isalpha((unsigned char)*from)) parser->at = ReadName(from, name);
  if (Accept(parser, "(")) return ParseGroup(parser, from, name);
  if (!*name) {
    char *end;
    (void)strtod(from, &end);
    parser->failed |= end == from;
    parser->at = end;
  }
  const bool is_variable = *name && (parser->vocabulary->name(parser->vocabulary->context, name) & ~ON_T);
  return Add(parser, from, is_variable ? OPERATION_VARIABLE : OPERATION_POINTWISE, NULL, NULL);
}

/* -a^b is -(a^b), and a^b^c is a^(b^c). */
static const Term *ParseFactor(Parser *parser)
{
  const char *from = parser->at;
  const char  sign = Accept(parser, "+-");
  const char *base = parser->at;

  parser->failed |= parser->nesting == NESTING_MOST;
  if (parser->failed) return parser->tree->at;
  parser->nesting++;
  const Term *factor = ParseOperand(parser);
  if (Accept(parser, "^")) {
    const Term *exponent = ParseFactor(parser);
    factor               = Add(parser, base, OPERATION_POWER, factor, exponent);
  }
  parser->nesting--;
  return sign == '-' ? Add(parser, from, OPERATION_NEGATE, factor, NULL) : factor;
}

static const Term *ParseProduct(Parser *parser)
{
  const char *from    = parser->at;
  const Term *product = ParseFactor(parser);

  for (char sign = Accept(parser, "*/"); sign; sign = Accept(parser, "*/")) {
    const Term *factor = ParseFactor(parser);
    product            = Add(parser, from, sign == '*' ? OPERATION_MULTIPLY : OPERATION_DIVIDE, product, factor);
  }
  return product;
}

static const Term *ParseSum(Parser *parser)
{
  const char *from = parser->at;
  const Term *sum  = ParseProduct(parser);

  for (char sign = Accept(parser, "+-"); sign; sign = Accept(parser, "+-")) {
    const Term *product = ParseProduct(parser);
    sum                 = Add(parser, from, sign == '+' ? OPERATION_ADD : OPERATION_SUBTRACT, sum, product);
  }
  return sum;
}

const Term *TreeParse(const char *text, const Vocabulary *vocabulary, Tree *tree)
{
  Parser parser = {.at = text, .vocabulary = vocabulary, .tree = tree};

  tree->count      = 0;
  tree->at[0]      = (Term){0};
  const Term *root = ParseSum(&parser);
  if (!parser.failed && !*parser.at) return root;

  parser      = (Parser){.at = text + strlen(text), .vocabulary = vocabulary, .tree = tree};
  tree->count = 0;
  return Add(&parser, text, OPERATION_POINTWISE, NULL, NULL);
}
