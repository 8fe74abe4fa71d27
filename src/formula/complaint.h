/* Words muparser's errors for the user. Not collective. */
#pragma once

#include "base/text.h"
#include "formula/formula.h"

#include <muParserDLL.h>

/* Fails with a message for the parser's last error. `spelt` is the text that the parser was given. */
int ComplainOfFormula(muParserHandle_t parser, const Buffer *spelt, FormulaKind kind);
