/* The events that PETSc's -log_view shows of r2ch's own work. Not collective. */
#pragma once

#include <petscsys.h>

typedef enum {
  EVENT_STEP,
  EVENT_STAGES,
  EVENT_PROJECT,
  EVENT_FORCING,
  EVENT_EXCHANGE,
  EVENT_REDUCE,
  EVENT_MEASURE,
  EVENT_COMPARE,
  EVENT_OUTPUT,
  EVENT_CHECKPOINT,
  EVENTS
} Event;

/* Call once PETSc has started. Until then, events are not logged. */
PetscErrorCode EventsRegister(void);

void EventBegin(Event event);
void EventEnd(Event event);
