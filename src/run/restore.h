/* Brings a run's state back from its folder. */
#pragma once

#include "run/stored.h"

/* Collective; changes nothing on disk. For a run that is prepared. Takes the newest sound checkpoint, or starts again
 * if the run has not yet written one. */
int Restore(Run *run, const Stored *stored);
