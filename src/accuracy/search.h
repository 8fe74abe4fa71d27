/* The search for settings that meet `accuracy`. Each attempt is an ordinary run, which a finer one replaces if its
 * estimate falls short. No decision rests on a clock, so a search that is stopped and resumed takes the same course. */
#pragma once

#include "accuracy/estimate.h"

typedef enum { SEARCH_ON, SEARCH_MET, SEARCH_OUT_OF_REACH } SearchState;

/* Zero before the first attempt. */
typedef struct {
  /* Fixed for an attempt, and stored in its solution. */
  int64_t attempt;  /* counted from 0 */
  int64_t last;     /* whether the search gave up before this attempt, which is only to finish the run */
  int64_t multiple; /* of which the steps are one, so that the twins end with the run and jumps fall between steps */
  History history;

  int64_t state;           /* a SearchState; part of a checkpoint */
  char    shortfall[1024]; /* why the target is out of reach */
  History next;            /* of the attempt that SearchJudge asks for */
} Search;

/* Collective. Chooses the keys of the first attempt, from the middle `share` of the initial data. */
int SearchBegin(MPI_Comm comm, const Initial *initial, Case *c, double share, Search *search);

/* Collective. Call whenever the run has settled, or its step has `failed`. Whether to replace it by another attempt. */
bool SearchJudge(Search *search, Case *c, const Estimate *estimate, bool failed);

/* The rest are not collective. Chooses the keys of that attempt. */
int SearchNext(Search *search, Case *c, const Estimate *estimate);

/* Goes on with a search that was read from a run's files. `was_met` is what its solution said. With `again`, its next
 * attempt will be the present one once more. */
void SearchResume(Search *search, const Method *method, bool was_met, bool again);
