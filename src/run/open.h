/* From keys to a run that is ready to step: a new one, or the one in the folder. All checks come before any write. */
#pragma once

#include "run/run.h"

/* Looks at the case's folder, and refuses one that does not suit the launch. A job's journal may expect a run there. */
int RunInspect(Run *run, int64_t expected_run, bool *resuming);

/* Collective. Start with run = {.simulation}, and destroy it even if this fails. */
int RunOpen(Run *run, bool *already_finished);

/* Collective. Replaces the run by the next attempt of its search.
 * The old one stays on disk until the new one is there. */
int RunReplace(Run *run);
