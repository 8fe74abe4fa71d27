/* Signs of life, by which a job script tells a hung launch from a slow one: see jobscripts/hang.sh. Not collective. */
#pragma once

#include <stdbool.h>

/* Starts the thread that gives them, if the variable R2CH_HEARTBEAT names a folder. It never calls MPI. */
void HeartbeatStart(void);

/* Call when all ranks are known to have advanced. One of them reports that for all. */
void HeartbeatAdvance(bool reporter);
