#include "base/snapshot.h"

#include <stddef.h>

static bool AddNumber(Snapshot *snapshot, const char *name, int64_t *integer, int count)
{
  if (snapshot->numbers == SNAPSHOT_MOST || snapshot->reals + count > SNAPSHOT_REALS_MOST) {
    snapshot->overflowed = true;
    return false;
  }
  snapshot->number[snapshot->numbers++] = (SnapshotNumber){.name       = name,
                                                           .integer    = integer,
                                                           .first_real = snapshot->reals,
                                                           .count      = count,
                                                           .since      = snapshot->since,
                                                           .until      = snapshot->until};
  return true;
}

void SnapshotAddInteger(Snapshot *snapshot, const char *name, int64_t *value)
{
  AddNumber(snapshot, name, value, 1);
}

void SnapshotAddReal(Snapshot *snapshot, const char *name, double *value)
{
  SnapshotAddReals(snapshot, name, 1, value);
}

void SnapshotAddReals(Snapshot *snapshot, const char *name, int count, double values[])
{
  if (!AddNumber(snapshot, name, NULL, count)) return;
  for (int k = 0; k < count; k++) snapshot->real[snapshot->reals++] = &values[k];
}

void SnapshotAddList(Snapshot *snapshot, const char *name, int count, double *const addresses[])
{
  if (!AddNumber(snapshot, name, NULL, count)) return;
  for (int k = 0; k < count; k++) snapshot->real[snapshot->reals++] = addresses[k];
}

void SnapshotAddArray(Snapshot *snapshot, SnapshotArray array)
{
  if (snapshot->arrays < SNAPSHOT_MOST) snapshot->array[snapshot->arrays++] = array;
  else snapshot->overflowed = true;
}

bool SnapshotNumberIsIn(const SnapshotNumber *number, int64_t format)
{
  return number->since <= format && (!number->until || format <= number->until);
}

void SnapshotGetReals(const Snapshot *snapshot, const SnapshotNumber *number, double values[])
{
  for (int k = 0; k < number->count; k++) values[k] = *snapshot->real[number->first_real + k];
}

void SnapshotSetReals(const Snapshot *snapshot, const SnapshotNumber *number, const double values[])
{
  for (int k = 0; k < number->count; k++) *snapshot->real[number->first_real + k] = values[k];
}

void SnapshotZeroNumbers(const Snapshot *snapshot)
{
  for (int k = 0; k < snapshot->numbers; k++)
    if (snapshot->number[k].integer) *snapshot->number[k].integer = 0;
  for (int k = 0; k < snapshot->reals; k++) *snapshot->real[k] = 0;
}
