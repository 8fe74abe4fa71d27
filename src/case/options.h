/* Tells PETSc's options from mistakes, which its database would ignore. Names come without the dash. */
#pragma once

#include "base/text.h"

/* Whether the name starts as one of PETSc's does. */
bool OptionIsPetsc(const char *name);

/* The same, for a name that is known to be no parameter. That allows more of PETSc's names. */
bool OptionGoesToPetsc(const char *name);

/* Sets the message for a name that is neither a key nor PETSc's, and returns the fault. */
int OptionRefuse(const char *name);

/* Once the solvers have read their options: refuses one that nothing took and that is a slip away from a known one. */
int OptionsCheck(void);

/* At the end of a run: appends a line for each option that nothing took. */
int OptionsListUnused(const char *advice, Buffer *lines);
