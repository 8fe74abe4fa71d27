/* Names and addresses of the values that a checkpoint saves and restores. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { SNAPSHOT_MOST = 128 };

/* The items first ... first + count - 1 of nx are this rank's. No rank has more than `most`. */
typedef struct {
  int64_t nx, first, count, most;
} Share;

typedef struct {
  const char *name;
  int64_t    *integer; /* one of these two is NULL */
  double     *real;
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
  int            numbers, arrays;
  int            since, until; /* given to the numbers that are added next */
  bool           overflowed;   /* something found no room, so the snapshot must not be used */
  SnapshotNumber number[SNAPSHOT_MOST];
  SnapshotArray  array[SNAPSHOT_MOST];
} Snapshot;

static inline bool SnapshotNumberIsIn(const SnapshotNumber *number, int64_t format)
{
  return number->since <= format && (!number->until || format <= number->until);
}

static inline void SnapshotAddNumber(Snapshot *snapshot, SnapshotNumber number)
{
  number.since = snapshot->since, number.until = snapshot->until;
  if (snapshot->numbers < SNAPSHOT_MOST) snapshot->number[snapshot->numbers++] = number;
  else snapshot->overflowed = true;
}

static inline void SnapshotAddArray(Snapshot *snapshot, SnapshotArray array)
{
  if (snapshot->arrays < SNAPSHOT_MOST) snapshot->array[snapshot->arrays++] = array;
  else snapshot->overflowed = true;
}

static inline void SnapshotAddInteger(Snapshot *snapshot, const char *name, int64_t *value)
{
  SnapshotAddNumber(snapshot, (SnapshotNumber){.name = name, .integer = value, .count = 1});
}

static inline void SnapshotAddReals(Snapshot *snapshot, const char *name, int count, double values[])
{
  SnapshotAddNumber(snapshot, (SnapshotNumber){.name = name, .real = values, .count = count});
}

static inline void SnapshotAddReal(Snapshot *snapshot, const char *name, double *value)
{
  SnapshotAddReals(snapshot, name, 1, value);
}
