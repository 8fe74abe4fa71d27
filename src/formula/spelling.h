/* Rewrites a formula as people write it into the form that muparser reads rightly. Not collective. */
#pragma once

#include "base/text.h"

/* Whether a name may hold this character. */
bool SpellingInName(char letter);

/* Appends the rewritten formula. */
int SpellingForParser(const char *text, Buffer *out);
