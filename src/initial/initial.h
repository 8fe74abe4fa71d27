/* The initial state, from formulas and from the file that `initial` names. All functions are collective. */
#pragma once

#include "formula/formula.h"
#include "initial/resample.h"

typedef struct {
  Buffer      path;
  Samples     samples; /* `read` is NULL without a file */
  Period      period;
  const Case *keys;
  Formula    *formula[FIELDS]; /* for InitialAt */
} Initial;

/* Opens the case's file, if it names one, and lets it supply the parts of the grid that the case leaves out.
 * Start with {0}, and close it even if this fails. */
int  InitialOpen(MPI_Comm comm, Case *c, Initial *initial);
void InitialClose(Initial *initial);

/* Tells one file of initial data from another; 0 if the case names none that can be read. */
int64_t InitialHash(MPI_Comm comm, const Case *c);

static inline bool InitialHasFile(const Initial *initial)
{
  return initial->samples.read != NULL;
}

/* Fills a piece of any grid on the case's domain; it may reach a little beyond either end. `found` may be NULL. */
int InitialValues(MPI_Comm comm, const Initial *initial, Piece piece, Resampling *found);

/* Not collective. Whether formulas give both fields at any x; InitialAt then gives them. Its context is the Initial. */
bool InitialIsExact(const Case *c);
int  InitialAt(void *context, double x, double pair[FIELDS]);

/* Not collective. Otherwise, the grid on the case's domain that holds all that is known of them. */
Grid InitialGrid(const Initial *initial);

/* Fills the piece. Adds to the case's notes how the file was used, and to `warnings` a line for a jump at the seam. */
int InitialFill(MPI_Comm comm, const Initial *initial, Case *c, Piece piece, Resampling *found, Buffer *warnings);
