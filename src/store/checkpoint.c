#include "store/checkpoint.h"

#include "store/layout.h"

#include <string.h>
#include <unistd.h>

/* A bijection of the value's bits for each position, so that any one change, and nearly any other, alters the sum. */
static uint64_t Mix(const void *value, uint64_t position)
{
  uint64_t bits;

  memcpy(&bits, value, sizeof bits);
  bits = (bits ^ (position + 1) * 0x9E3779B97F4A7C15U) * 0xD6E8FEB86659FD93U;
  return bits ^ bits >> 32;
}

static int64_t Checksum(const Folder *folder, Share share, const Snapshot *snapshot)
{
  uint64_t sum = 0, position = 0;

  for (const SnapshotArray *array = snapshot->array; array < snapshot->array + snapshot->arrays; array++) {
    for (int64_t i = 0; i < array->width * share.count; i++)
      sum += Mix(&array->values[i], position + (uint64_t)(array->width * share.first + i));
    position += (uint64_t)(array->width * share.nx);
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, folder->comm);
  for (const SnapshotNumber *number = snapshot->number; number < snapshot->number + snapshot->numbers; number++)
    for (int k = 0; k < number->count; k++)
      sum += Mix(number->integer ? (const void *)number->integer : number->real + k, position++);
  return (int64_t)sum;
}

static int LayOut(const char *path, Share share, int64_t run_id, int64_t checksum, const Snapshot *snapshot)
{
  const int64_t version    = CHECKPOINT_FORMAT;
  Attributes    attributes = {0};
  Layout        layout     = LayoutBegin(path, true);

  AttributesAdd(&attributes, "format_version", ATTRIBUTE_INTEGER, &version, 0);
  AttributesAdd(&attributes, "run_id", ATTRIBUTE_INTEGER, &run_id, 0);
  AttributesAdd(&attributes, "checksum", ATTRIBUTE_INTEGER, &checksum, 0);
  for (const SnapshotNumber *number = snapshot->number; number < snapshot->number + snapshot->numbers; number++)
    if (number->integer) AttributesAdd(&attributes, number->name, ATTRIBUTE_INTEGER, number->integer, 0);
    else
      AttributesAdd(&attributes, number->name, number->count > 1 ? ATTRIBUTE_LIST : ATTRIBUTE_REAL, number->real,
                    (size_t)number->count);
  LayoutAttributes(&layout, &attributes);
  for (int k = 0; k < snapshot->arrays; k++)
    LayoutDataset(&layout, snapshot->array[k].name, share.nx, snapshot->array[k].width, false, NULL);
  return LayoutEnd(&layout);
}

static int Fill(Writer *writer, Share share, const Snapshot *snapshot)
{
  Share block;

  for (const SnapshotArray *array = snapshot->array; array < snapshot->array + snapshot->arrays; array++)
    for (int64_t b = 0, width = array->width; ShareBlock(writer->folder->comm, share, b, &block); b++)
      Try(WriterPut(writer, array->name, width * block.first, width * block.count,
                    array->values + width * (block.first - share.first)));
  return WriterSync(writer);
}

int CheckpointWrite(const Folder *folder, Share share, int64_t run_id, const Snapshot *snapshot, bool keep)
{
  const int64_t checksum = Checksum(folder, share, snapshot);
  Writer        writer   = {.folder = folder, .name = CHECKPOINT_FILE};

  Try(WriterAgree(&writer,
                  folder->rank ? 0 : LayOut(FolderFile(folder, DRAFT_FILE).text, share, run_id, checksum, snapshot)));
  Try(WriterOpen(&writer, DRAFT_FILE));
  const int fault = Fill(&writer, share, snapshot), closing = WriterClose(&writer);
  Try(fault ? fault : closing);
  if (keep) Try(FolderRename(folder, CHECKPOINT_FILE, PREVIOUS_FILE, false));
  return FolderRename(folder, DRAFT_FILE, CHECKPOINT_FILE, true);
}

static int Load(hid_t file, Share share, int64_t run_id, SnapshotLister *list, void *context, int64_t *checksum)
{
  Snapshot snapshot;
  int64_t  version, owner;

  Require(file >= 0 && H5ReadInteger(file, "format_version", &version), FAULT_FILE, "is damaged");
  Require(version <= CHECKPOINT_FORMAT, FAULT_FILE, "has format %lld, which needs a newer r2ch", (long long)version);
  Require(H5ReadInteger(file, "run_id", &owner) && H5ReadInteger(file, "checksum", checksum), FAULT_FILE, "is damaged");
  Require(owner == run_id, FAULT_FILE, "belongs to another run");
  list(context, &snapshot);
  for (const SnapshotNumber *number = snapshot.number; number < snapshot.number + snapshot.numbers; number++)
    Require(number->integer ? H5ReadInteger(file, number->name, number->integer)
                            : H5ReadReals(file, number->name, number->count, number->real),
            FAULT_FILE, "is damaged");
  list(context, &snapshot);
  for (const SnapshotArray *array = snapshot.array; array < snapshot.array + snapshot.arrays; array++)
    Require(H5ReadFlat(file, array->name, array->width * share.first, array->width * share.count, array->values),
            FAULT_FILE, "is damaged");
  return 0;
}

int CheckpointRead(const Folder *folder, const char *name, Share share, int64_t run_id, SnapshotLister *list,
                   void *context)
{
  const Path path = FolderFile(folder, name);
  Snapshot   snapshot;
  int64_t    checksum = 0;

  Try(Agree(folder->comm, access(path.text, F_OK) ? Fail(FAULT_FILE, "is missing") : 0));
  const hid_t file  = H5OpenToRead(path.text);
  const int   fault = Load(file, share, run_id, list, context, &checksum);
  if (file >= 0) H5Fclose(file);
  Try(Agree(folder->comm, fault));
  list(context, &snapshot);
  Require(Checksum(folder, share, &snapshot) == checksum, FAULT_FILE, "is damaged (its checksum is wrong)");
  return 0;
}
