/* Sets keys and parameters from a user's text, and reads them by name. Not collective. */
#pragma once

#include "case/case.h"

/* The name is a key's or a declared parameter's. `place` may be NULL. On failure the case is as it was. */
int CaseSet(Case *c, const char *name, const char *text, const char *place);

/* Takes a key as the user gave it to another case, unless this one gives it, its alternative or `none`. */
int CaseInherit(Case *c, const Case *from, KeyId id);

/* As CaseSet, even if a parameter has the key's name. */
int CaseSetKey(Case *c, KeyId id, const char *text, const char *place);

/* The number of a key or a parameter, once the case is bound. */
int CaseGetReal(const Case *c, const char *name, double *number);
