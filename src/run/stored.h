/* The run that a folder's solution holds, and how a new launch's keys must agree with it. Collective. */
#pragma once

#include "run/run.h"

typedef struct {
  hid_t   file;
  int64_t format;
  Extent  size;      /* frames and rows that the file has room for */
  Extent  published; /* and that it holds */
  Case    keys;
  Buffer  status, accuracy_status;
} Stored;

/* Opens the solution, and reads the run's provenance and search from it. Start with {0}, and close it even if
 * this fails. */
int  StoredOpen(Run *run, Stored *stored);
void StoredClose(Stored *stored);

/* Completes this launch's keys from the stored ones, and resolves them. Refuses any that may not change and does. */
int StoredReconcile(Run *run, const Stored *stored);

/* Not collective. Whether the key has the same value in this case. */
bool StoredHasSame(const Stored *stored, const Case *c, KeyId id);
