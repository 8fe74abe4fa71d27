/* The search for settings that meet `accuracy`. Each attempt is an ordinary run, whose estimate tells when it falls
 * short and by how much; a finer one then replaces it. No decision rests on a clock, so a search that is stopped and
 * resumed takes the same course. Functions are collective unless they say otherwise. */
#pragma once

#include "base/attribute.h"
#include "base/h5read.h"
#include "simulation/simulation.h"

typedef enum { SEARCH_ON, SEARCH_MET, SEARCH_OUT_OF_REACH } SearchState;

/* Zero before the first attempt. */
typedef struct {
  /* Fixed for an attempt, and stored in its solution. */
  int64_t attempt;  /* counted from 0 */
  int64_t slow;     /* attempts in a row that improved at a rough solution's rate */
  int64_t surveyed; /* whether the attempt before, though short, was judged by one that showed the whole run */
  double  refined;  /* by this factor over the attempt before, */
  double  earlier_time, earlier_error; /* which had this error by this time */
  double  range_rho[2];                /* at the start */
  double  widest; /* spacing that holds the initial data to the accuracy; 0 if there is no choice of grid */

  /* Part of a checkpoint. */
  int64_t state;            /* a SearchState */
  double  rate;             /* the order seen against the attempt before; 0 until this one is as far */
  double  energy, momentum; /* at the start */
  double  drift;            /* their largest change since, as a share of the energy */
  double  gain;             /* once out of reach: the factor of refinement that it would take */

  /* From SearchJudge, for AttemptChooseNext. */
  double factor, tighter; /* for the grid and the step, and for tol */
} Search;

/* Call at step 0, to note the invariants. SearchJudge calls it from then on. */
int SearchWatchDrift(Simulation *simulation, Search *search);

/* Call whenever the run has settled. *again tells whether to give this attempt up for a finer one. */
int SearchJudge(Simulation *simulation, Search *search, bool *again);

/* Not collective. Whether a finer attempt should follow one whose step failed. */
bool SearchRetries(const Simulation *simulation, Search *search);

/* Not collective. Sets the message for a search that ended out of reach, and returns the fault. */
int SearchExplain(const Case *c, const Search *search, double error);

/* Not collective. To and from the files. */
void SearchAttributes(const Search *search, Attributes *attributes);
bool SearchRead(hid_t file, Search *search);
void SearchSnapshot(Search *search, Snapshot *snapshot);

/* The keys that a search may choose. */
enum { SEARCH_KEYS = 5 };
extern const KeyId search_keys[SEARCH_KEYS];
