#include "grid/events.h"

#include <stdbool.h>

static const char *const names[EVENTS] = {[EVENT_STEP] = "R2CHStep",         [EVENT_STAGES] = "R2CHStages",
                                          [EVENT_PROJECT] = "R2CHProject",   [EVENT_FORCING] = "R2CHForcing",
                                          [EVENT_EXCHANGE] = "R2CHExchange", [EVENT_REDUCE] = "R2CHReduce",
                                          [EVENT_MEASURE] = "R2CHMeasure",   [EVENT_COMPARE] = "R2CHCompare",
                                          [EVENT_OUTPUT] = "R2CHOutput",     [EVENT_CHECKPOINT] = "R2CHCheckpoint"};

static bool          registered;
static PetscLogEvent handles[EVENTS];

static PetscErrorCode Forget(void)
{
  registered = false;
  return 0;
}

PetscErrorCode EventsRegister(void)
{
  PetscClassId family;

  if (registered) return 0;
  PetscCall(PetscClassIdRegister("r2ch", &family));
  for (int k = 0; k < EVENTS; k++) PetscCall(PetscLogEventRegister(names[k], family, &handles[k]));
  PetscCall(PetscRegisterFinalize(Forget));
  registered = true;
  return 0;
}

/* A failure of the log is no reason to stop a run. */
void EventBegin(Event event)
{
  if (registered) (void)PetscLogEventBegin(handles[event], NULL, NULL, NULL, NULL);
}

void EventEnd(Event event)
{
  if (registered) (void)PetscLogEventEnd(handles[event], NULL, NULL, NULL, NULL);
}
