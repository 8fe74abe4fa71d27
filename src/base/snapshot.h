/* Names and addresses of the values that a checkpoint saves and restores. */
#pragma once

#include <stdint.h>

enum { SNAPSHOT_MOST = 40 };

typedef struct {
  const char *name;
  int64_t    *integer; /* one of these two is NULL */
  double     *real;
  int         count;
} SnapshotNumber;

/* This rank's points of an array in grid order. */
typedef struct {
  char    name[24];
  double *values;
  int     width; /* doubles a point */
} SnapshotArray;

typedef struct {
  int            numbers, arrays;
  SnapshotNumber number[SNAPSHOT_MOST];
  SnapshotArray  array[SNAPSHOT_MOST];
} Snapshot;

static inline void SnapshotAddInteger(Snapshot *snapshot, const char *name, int64_t *value)
{
  snapshot->number[snapshot->numbers++] = (SnapshotNumber){.name = name, .integer = value, .count = 1};
}

static inline void SnapshotAddReals(Snapshot *snapshot, const char *name, int count, double values[])
{
  snapshot->number[snapshot->numbers++] = (SnapshotNumber){.name = name, .real = values, .count = count};
}

static inline void SnapshotAddReal(Snapshot *snapshot, const char *name, double *value)
{
  SnapshotAddReals(snapshot, name, 1, value);
}
