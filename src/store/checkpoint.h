/* Checkpoint files: a snapshot's numbers as attributes and its arrays in grid order, under one checksum that does not
 * depend on the rank count. All collective. */
#pragma once

#include "base/snapshot.h"
#include "store/writer.h"

enum { CHECKPOINT_FORMAT = 1 };

/* Writes a draft, syncs it and renames it. With `keep`, the present checkpoint becomes the previous one. */
int CheckpointWrite(const Folder *folder, Share share, int64_t run_id, const Snapshot *snapshot, bool keep);

/* Lists what to restore. It is asked again once the numbers are read, since they decide which arrays there are. */
typedef void SnapshotLister(void *context, Snapshot *snapshot);

/* On failure the message is the bare cause, and the snapshot's values are spoilt. */
int CheckpointRead(const Folder *folder, const char *name, Share share, int64_t run_id, SnapshotLister *list,
                   void *context);
