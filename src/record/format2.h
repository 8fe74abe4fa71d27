/* The numbers that checkpoints of format 2 had for their one twin. They are read for the checksum, and for the error so
 * far. Not collective. */
#pragma once

#include "base/snapshot.h"
#include "model/model.h"

typedef struct {
  int64_t state, at_least; /* the state is 2 while there is an estimate */
  double  largest[FIELDS];
  int64_t unused_integers[8];
  double  unused_reals[19];
} Format2;

/* Lists them in their old order, with the search's state among them. */
void Format2Snapshot(Format2 *old, int64_t *search_state, Snapshot *snapshot);

/* Whether they hold a figure that was given as "about". */
static inline bool Format2HasEstimate(const Format2 *old)
{
  return old->state == 2 && !old->at_least;
}
