/* The search for settings that meet `accuracy`. Each attempt is an ordinary run, which a finer one replaces if its
 * bound misses the target. No decision rests on a clock, so a search that is stopped and resumed takes the same course.
 */
#pragma once

#include "accuracy/search/course.h"
#include "accuracy/search/settings.h"

/* Checkpoints store these numbers. */
typedef enum { SEARCH_ON, SEARCH_MET, SEARCH_OUT_OF_REACH } SearchState;

/* An attempt that no other will replace: it only finishes the run, or its estimate may yet meet the target. */
enum { LAST_TO_FINISH = 1, LAST_TO_JUDGE };

/* Zero before the first attempt. Others read this, and only the functions here change it. */
typedef struct {
  /* Fixed for an attempt, and stored in its solution. */
  int64_t attempt;  /* counted from 0 */
  int64_t last;     /* 0, or one of those */
  int64_t multiple; /* of which the steps are one, so that the forcing's breaks fall between those of all three grids */
  History history;

  /* Part of a checkpoint. */
  int64_t state; /* a SearchState */
  Growth  growth;

  char shortfall[1024]; /* why the bound is not within the target */

  /* Of the attempt that SearchJudge asks for. */
  History next;
  Wish    wish;
} Search;

/* Collective. Chooses the keys of the first attempt on so many ranks, from the middle `share` of the initial data. */
int SearchBegin(MPI_Comm comm, int ranks, const Initial *initial, Case *c, double share, Search *search);

/* Collective. Call whenever the run has committed its steps, or its step has `failed`. *replace tells whether another
 * attempt is to replace it. A fault is a shortage of memory, which says nothing of the target: the search can be
 * resumed. */
int SearchJudge(Search *search, Case *c, Estimate *estimate, bool failed, bool *replace);

/* The rest are not collective. Chooses the keys of that attempt. */
void SearchNext(Search *search, Case *c);

/* The attempt has reached t_end, and has been judged there. Unless the search has given up, the target is met. */
void SearchFinish(Search *search);

/* Whether the search still depends on the estimate. */
bool SearchIsOn(const Search *search, const Case *c);

/* Lists its part of a checkpoint. */
void SearchSnapshot(Search *search, Snapshot *snapshot);

/* Goes on with a search that was read from a run's files of this format. `was_met` is what its solution said. Returns
 * whether the attempt must start again: if it has no twins on these ranks, or only the one of format 2. */
bool SearchResume(Search *search, const Case *c, const Estimate *estimate, bool was_met, int64_t format);

/* What keeps the attempt's bound from the target. */
Cause SearchBlame(const Case *c, const Estimate *estimate);

/* Appends the attempt's error, and the limit that keeps the search from lowering it. In shortfall.c. */
void SearchExplain(const Search *search, const Case *c, const Estimate *estimate, Limit limit, Buffer *text);
