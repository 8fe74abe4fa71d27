/* What ties a run's launches together: the record of them in its solution, and the journal of a job that requeues. */
#pragma once

#include "simulation/simulation.h"

enum { LAUNCHES_ROOM = 16000 };

/* Collective. Adds a line for this launch to the record. To stay within its room it drops lines that
 * changed nothing. */
void LaunchesRecord(const Simulation *simulation, Buffer *record);

/* Collective. The run of the journal's last checkpoint, or 0 if it has none. */
int JournalExpectedRun(const Simulation *simulation, int64_t *run_id);

/* Not collective. Rank 0 appends a line to the journal, if the case names one. */
void JournalWrite(const Simulation *simulation, const char *format, ...) PRINTF_LIKE(2);

/* Not collective. Appends the exit code of a launch that ends so. */
void JournalExit(const Simulation *simulation, int fault, bool stopped);
