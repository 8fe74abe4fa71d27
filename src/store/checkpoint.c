#include "store/checkpoint.h"

#include "store/layout.h"

#include <string.h>
#include <unistd.h>

static Text Named(CheckpointSection section, const char *name)
{
  Text named;

  snprintf(named.text, sizeof named.text, "%.8s%.39s", section.prefix, name);
  return named;
}

/* A bijection of the value's bits for each position, so that any one change, and nearly any other, alters the sum. */
static uint64_t Mix(const void *value, uint64_t position)
{
  uint64_t bits;

  memcpy(&bits, value, sizeof bits);
  bits = (bits ^ (position + 1) * 0x9E3779B97F4A7C15U) * 0xD6E8FEB86659FD93U;
  return bits ^ bits >> 32;
}

static int64_t Checksum(const Folder *folder, int64_t format, const Snapshot *snapshot)
{
  uint64_t sum      = 0;
  uint64_t position = 0;

  for (const SnapshotArray *array = snapshot->array; array < snapshot->array + snapshot->arrays; array++) {
    for (int64_t i = 0; i < array->width * array->share.count; i++)
      sum += Mix(&array->values[i], position + (uint64_t)(array->width * array->share.first + i));
    position += (uint64_t)(array->width * array->share.nx);
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, folder->comm);
  for (const SnapshotNumber *number = snapshot->number; number < snapshot->number + snapshot->numbers; number++) {
    if (!SnapshotNumberIsIn(number, format)) continue;
    if (number->integer) sum += Mix(number->integer, position++);
    else
      for (int k = 0; k < number->count; k++) sum += Mix(snapshot->real[number->first_real + k], position++);
  }
  return (int64_t)sum;
}

static void LayOutNumber(Layout *layout, const char *name, const Snapshot *snapshot, const SnapshotNumber *number)
{
  double reals[SNAPSHOT_REALS_MOST];

  if (number->integer) {
    LayoutAttribute(layout, &(Attribute){name, ATTRIBUTE_INTEGER, number->integer, 0});
    return;
  }
  SnapshotGetReals(snapshot, number, reals);
  const AttributeType type = number->count > 1 ? ATTRIBUTE_LIST : ATTRIBUTE_REAL;
  LayoutAttribute(layout, &(Attribute){name, type, reals, (size_t)number->count});
}

static void LayOutSection(Layout *layout, CheckpointSection section, const int64_t *checksum)
{
  Snapshot snapshot;

  section.list(section.context, &snapshot);
  LayoutAttribute(layout, &(Attribute){Named(section, "checksum").text, ATTRIBUTE_INTEGER, checksum, 0});
  for (const SnapshotNumber *number = snapshot.number; number < snapshot.number + snapshot.numbers; number++) {
    if (!SnapshotNumberIsIn(number, CHECKPOINT_FORMAT)) continue;
    LayOutNumber(layout, Named(section, number->name).text, &snapshot, number);
  }
  for (const SnapshotArray *array = snapshot.array; array < snapshot.array + snapshot.arrays; array++)
    LayoutDataset(layout, Named(section, array->name).text, array->share.nx, array->width, ENTRIES_DOUBLE, NULL);
}

static int LayOut(const char *path, int64_t run_id, int count, const CheckpointSection sections[],
                  const int64_t checksums[])
{
  const int64_t version = CHECKPOINT_FORMAT;
  Layout        layout  = LayoutBegin(path, true);

  LayoutAttribute(&layout, &(Attribute){"format_version", ATTRIBUTE_INTEGER, &version, 0});
  LayoutAttribute(&layout, &(Attribute){"run_id", ATTRIBUTE_INTEGER, &run_id, 0});
  for (int k = 0; k < count; k++) LayOutSection(&layout, sections[k], &checksums[k]);
  return LayoutEnd(&layout);
}

static int Fill(Writer *writer, int count, const CheckpointSection sections[])
{
  Snapshot snapshot;
  Share    block;

  for (const CheckpointSection *section = sections; section < sections + count; section++) {
    section->list(section->context, &snapshot);
    for (const SnapshotArray *array = snapshot.array; array < snapshot.array + snapshot.arrays; array++)
      for (int64_t b = 0; ShareBlock(array->share, b, &block); b++)
        WriterPut(writer, Named(*section, array->name).text, array->width * block.first, array->width * block.count,
                  array->values + array->width * (block.first - array->share.first));
  }
  return WriterSync(writer);
}

int CheckpointWrite(Folder *folder, int64_t run_id, int count, const CheckpointSection sections[], bool keep)
{
  Writer  writer                   = {.folder = folder, .name = CHECKPOINT_FILE};
  int64_t checksums[SECTIONS_MOST] = {0};

  for (int k = 0; k < count; k++) {
    Snapshot snapshot;
    sections[k].list(sections[k].context, &snapshot);
    Require(!snapshot.overflowed, FAULT_FILE, "a checkpoint has room for %d values; raise SNAPSHOT_MOST",
            SNAPSHOT_MOST);
    checksums[k] = Checksum(folder, CHECKPOINT_FORMAT, &snapshot);
  }
  Try(FolderNewDraft(folder));
  const Path draft = FolderOwnFile(folder, folder->draft.text);
  Try(WriterAgree(&writer, folder->rank ? 0 : LayOut(draft.text, run_id, count, sections, checksums)));
  Try(WriterOpen(&writer, folder->draft.text));
  const int fault   = Fill(&writer, count, sections);
  const int closing = WriterClose(&writer);
  Try(fault ? fault : closing);
  if (keep) Try(FolderRename(folder, CHECKPOINT_FILE, PREVIOUS_FILE, false));
  return FolderRename(folder, folder->draft.text, CHECKPOINT_FILE, true);
}

static bool ReadNumber(hid_t file, const char *name, const Snapshot *snapshot, const SnapshotNumber *number)
{
  double reals[SNAPSHOT_REALS_MOST];

  if (number->integer) return H5ReadInteger(file, name, number->integer);
  if (!H5ReadReals(file, name, number->count, reals)) return false;
  SnapshotSetReals(snapshot, number, reals);
  return true;
}

static int Load(hid_t file, int64_t run_id, CheckpointSection section, int64_t *format, int64_t *checksum)
{
  Snapshot snapshot;
  int64_t  owner;

  Require(file >= 0 && H5ReadInteger(file, "format_version", format), FAULT_FILE, "is damaged");
  Require(*format <= CHECKPOINT_FORMAT, FAULT_FILE, "has format %lld, which needs a newer r2ch", (long long)*format);
  Require(H5ReadInteger(file, "run_id", &owner) && H5ReadInteger(file, Named(section, "checksum").text, checksum),
          FAULT_FILE, "is damaged");
  Require(owner == run_id, FAULT_FILE, "belongs to another run");
  section.list(section.context, &snapshot);
  for (const SnapshotNumber *number = snapshot.number; number < snapshot.number + snapshot.numbers; number++) {
    const Text name = Named(section, number->name);
    if (!SnapshotNumberIsIn(number, *format)) continue;
    Require(ReadNumber(file, name.text, &snapshot, number), FAULT_FILE, "is damaged");
  }
  section.list(section.context, &snapshot);
  for (const SnapshotArray *array = snapshot.array; array < snapshot.array + snapshot.arrays; array++) {
    Require(array->values, FAULT_FILE, "does not fit in memory");
    Require(H5ReadFlat(file, Named(section, array->name).text, array->width * array->share.first,
                       array->width * array->share.count, array->values),
            FAULT_FILE, "is damaged");
  }
  return 0;
}

int CheckpointRead(const Folder *folder, const char *name, int64_t run_id, CheckpointSection section)
{
  const Path path = FolderFile(folder, name);
  Snapshot   snapshot;
  int64_t    format   = 0;
  int64_t    checksum = 0;

  Try(Agree(folder->comm, !folder->rank && access(path.text, F_OK) ? Fail(FAULT_FILE, "is missing") : 0));
  const hid_t file  = H5OpenToRead(path.text);
  const int   fault = Load(file, run_id, section, &format, &checksum);
  if (file >= 0) H5Fclose(file);
  Try(Agree(folder->comm, fault));
  section.list(section.context, &snapshot);
  return Agree(folder->comm, Checksum(folder, format, &snapshot) == checksum
                                 ? 0
                                 : Fail(FAULT_FILE, "is damaged (its checksum is wrong)"));
}
