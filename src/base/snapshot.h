/* What a checkpoint saves and restores: a list of names, each with the addresses of its values. Every number is listed
 * by itself, so the layout of a struct has no part in the stored format. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { SNAPSHOT_MOST = 128, SNAPSHOT_REALS_MOST = 512 };

/* The items first ... first + count - 1 of nx are this rank's. No rank has more than `most`. */
typedef struct {
  int64_t nx, first, count, most;
} Share;

/* One integer, or a list of reals. */
typedef struct {
  const char *name;
  int64_t    *integer;    /* NULL for reals */
  int         first_real; /* where their addresses begin in the snapshot's `real` */
  int         count;
  int         since; /* the first format that has it; restoring an older one leaves it alone */
  int         until; /* the last that has it, or 0 */
} SnapshotNumber;

/* This rank's items of an array that the ranks hold in order. */
typedef struct {
  char    name[24];
  double *values; /* NULL if there is no memory to restore it to */
  int     width;  /* doubles an item */
  Share   share;
} SnapshotArray;

typedef struct {
  int            numbers, reals, arrays;
  int            since, until; /* given to the numbers that are added next */
  bool           overflowed;   /* something found no room, so the snapshot must not be used */
  SnapshotNumber number[SNAPSHOT_MOST];
  double        *real[SNAPSHOT_REALS_MOST];
  SnapshotArray  array[SNAPSHOT_MOST];
} Snapshot;

void SnapshotAddInteger(Snapshot *snapshot, const char *name, int64_t *value);
void SnapshotAddReal(Snapshot *snapshot, const char *name, double *value);
void SnapshotAddReals(Snapshot *snapshot, const char *name, int count, double values[]);

/* Reals from anywhere, stored as one list in this order. */
void SnapshotAddList(Snapshot *snapshot, const char *name, int count, double *const addresses[]);

void SnapshotAddArray(Snapshot *snapshot, SnapshotArray array);

/* Whether a checkpoint of this format has the number. */
bool SnapshotNumberIsIn(const SnapshotNumber *number, int64_t format);

/* Copy a number's reals out of their places, and back into them. */
void SnapshotGetReals(const Snapshot *snapshot, const SnapshotNumber *number, double values[]);
void SnapshotSetReals(const Snapshot *snapshot, const SnapshotNumber *number, const double values[]);

/* Sets every listed number to zero. */
void SnapshotZeroNumbers(const Snapshot *snapshot);
