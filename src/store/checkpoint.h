/* Checkpoint files: snapshots' numbers as attributes and their arrays in order, under checksums that do not depend on
 * the rank count. All collective. */
#pragma once

#include "store/writer.h"

enum { CHECKPOINT_FORMAT = 5 };

/* Lists a snapshot. When restoring it is asked again once the numbers are read, since they decide which arrays there
 * are. */
typedef void SnapshotLister(void *context, Snapshot *snapshot);

/* A section has a prefix on its names and a checksum of its own, so it can be restored or left. */
typedef struct {
  const char     *prefix;
  SnapshotLister *list;
  void           *context;
} CheckpointSection;

enum { SECTIONS_MOST = 3 };

/* Writes a draft, syncs it and renames it. With `keep`, the present checkpoint becomes the previous one. */
int CheckpointWrite(Folder *folder, int64_t run_id, int count, const CheckpointSection sections[], bool keep);

/* On failure the message is the bare cause, and the snapshot's values are spoilt. */
int CheckpointRead(const Folder *folder, const char *name, int64_t run_id, CheckpointSection section);
