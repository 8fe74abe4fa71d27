/* The attributes of a solution that are not keys. Nothing here is collective. */
#pragma once

#include "base/h5read.h"
#include "record/machine.h"
#include "simulation/simulation.h"

/* Seconds are summed over all launches of the run, and averaged over its ranks. */
typedef struct {
  int64_t run_id, ranks, checkpoint_step; /* -1 before the first checkpoint */
  int64_t timed_steps;
  double  dt_requested;
  Machine machine; /* of the latest launch */

  double  compute, communication, output, peak_memory;
  Buffer  launches;                          /* a line for each */
  int64_t initial_hash;                      /* of the file of initial data, or 0 */
  double  checkpoints;                       /* a part of `output` */
  Buffer  doubt;                             /* why the error is not known */
  Buffer  equation_keys, changed_keys;       /* their names, as they are stored */
  double  search_history[5], search_best[3]; /* as they are stored */
} Provenance;

/* Adds these, the estimate and the search. The list borrows them. */
void ProvenanceAttributes(Provenance *provenance, const Simulation *simulation, const char *status, Attributes *list);

/* Reads back what a run needs to go on. `stored` has its keys, and gets the division of its dt. False if something is
 * missing. */
bool ProvenanceRead(hid_t file, Case *stored, Provenance *provenance, Search *search);

void ProvenanceDestroy(Provenance *provenance);
