#include "store/solution.h"

#include "store/framed.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *const field_names[FIELDS] = {"u", "rho"};

/* The series' datasets, in the order of a row. */
typedef struct {
  Text        name;
  const char *long_name;
  int64_t     offset, width; /* within a row */
  bool        probed;
} Track;

static int Tracks(const Shape *shape)
{
  return 1 + shape->columns + (shape->probes ? FIELDS : 0);
}

static int64_t RowLength(const Shape *shape)
{
  return 1 + shape->columns + (int64_t)FIELDS * shape->probes;
}

/* The first track is the time. The columns follow, and then u and rho at the probes. */
static Track TrackOf(const Shape *shape, int index)
{
  static const Column probes[FIELDS] = {{"probe_u", "u at the probes"}, {"probe_rho", "rho at the probes"}};
  const int           probed_field   = index - 1 - shape->columns;
  Column              column         = {"time", "time"};
  Track               track          = {.offset = index, .width = 1, .probed = probed_field >= 0};

  if (track.probed) {
    column       = probes[probed_field];
    track.offset = 1 + shape->columns + (int64_t)probed_field * shape->probes;
    track.width  = shape->probes;
  } else if (index > 0) {
    column = shape->column[index - 1];
  }
  track.long_name = column.long_name;
  snprintf(track.name.text, sizeof track.name.text, "series/%s", column.name);
  return track;
}

double SolutionBytes(const Shape *shape)
{
  const double structure = 5e4;
  double       doubles   = (double)(shape->saved.count + shape->crests.nx + shape->bins + shape->frames) +
                   (double)shape->rows * (double)RowLength(shape);

  for (int k = 0; k < FRAMED; k++)
    doubles += (double)shape->frames * (double)FramedOf(shape, k).share.nx /
               (FramedOf(shape, k).entries == ENTRIES_SINGLE ? 2 : 1);
  return sizeof(double) * doubles + structure;
}

static void LayOutCoordinate(Layout *layout, const char *name, int64_t count, Entries entries, const char *long_name)
{
  LayoutDataset(layout, name, count, 0, entries, long_name);
  LayoutScale(layout, name);
}

static int LayOut(const char *path, const Shape *shape, const Attributes *attributes)
{
  const int64_t version = SOLUTION_FORMAT;
  Layout        layout  = LayoutBegin(path, false);

  LayoutAttribute(&layout, &(Attribute){"format_version", ATTRIBUTE_INTEGER, &version, 0});
  for (int k = 0; k < attributes->count; k++) LayoutAttribute(&layout, &attributes->at[k]);
  LayOutCoordinate(&layout, "time", shape->frames, ENTRIES_BLANK, "time");
  for (int k = 0; k < COORDINATES; k++) {
    const Coordinate coordinate = CoordinateOf(shape, k);
    if (!coordinate.share.nx && k != COORDINATE_X) continue; /* an empty /x is part of the released layout */
    if (coordinate.group) LayoutGroup(&layout, coordinate.group);
    LayOutCoordinate(&layout, coordinate.name, coordinate.share.nx, ENTRIES_DOUBLE, coordinate.long_name);
  }
  LayoutGroup(&layout, "series");
  if (shape->probes) LayOutCoordinate(&layout, "series/probe", shape->probes, ENTRIES_DOUBLE, "position of the probe");
  for (int k = 0; k < Tracks(shape); k++) {
    const Track track = TrackOf(shape, k);
    LayoutDataset(&layout, track.name.text, shape->rows, track.probed ? track.width : 0, ENTRIES_BLANK,
                  track.long_name);
    if (k) LayoutAttach(&layout, track.name.text, 0, "series/time");
    else LayoutScale(&layout, track.name.text);
    if (track.probed) LayoutAttach(&layout, track.name.text, 1, "series/probe");
  }
  for (int k = 0; k < FRAMED; k++) {
    const Framed set = FramedOf(shape, k);
    if (!set.share.nx) continue;
    LayoutDataset(&layout, set.name, shape->frames, set.share.nx, set.entries, set.long_name);
    LayoutAttach(&layout, set.name, 0, "time");
    LayoutAttach(&layout, set.name, 1, set.coordinate);
  }
  return LayoutEnd(&layout);
}

/* Small datasets are rank 0's to write. */
static void PutOnce(Solution *solution, const char *name, int64_t first, int64_t count, const void *values)
{
  WriterPut(&solution->writer, name, first, solution->writer.folder->rank ? 0 : count, values);
}

static void PutGrid(Solution *solution, double *buffer)
{
  const Shape *shape = &solution->shape;
  Share        block;

  for (int k = 0; k < COORDINATES; k++) {
    const Coordinate coordinate = CoordinateOf(shape, k);
    for (int64_t b = 0; ShareBlock(coordinate.share, b, &block); b++) {
      for (int64_t i = 0; i < block.count; i++) buffer[i] = CoordinateAt(shape, k, block.first + i);
      WriterPut(&solution->writer, coordinate.name, block.first, block.count, buffer);
    }
  }
  if (shape->probes) PutOnce(solution, "series/probe", 0, shape->probes, shape->probe_x);
}

static int CopyEntries(Solution *solution, hid_t old, const char *name, int64_t first, int64_t count, double *buffer)
{
  const bool read = !count || H5ReadFlat(old, name, first, count, buffer);

  Try(WriterAgree(&solution->writer, read ? 0 : Fail(FAULT_FILE, "/%s of the present file is unreadable", name)));
  WriterPut(&solution->writer, name, first, count, buffer);
  return 0;
}

/* Rank 0 copies them, and the others only join in its checks. */
static int CopyRows(Solution *solution, hid_t old, const char *name, int64_t rows, int64_t width, double *buffer)
{
  const int64_t rows_a_block = WRITER_BLOCK / (width > 1 ? width : 1);

  for (int64_t row = 0; row < rows; row += rows_a_block) {
    const int64_t height  = rows - row < rows_a_block ? rows - row : rows_a_block;
    const int64_t entries = solution->writer.folder->rank ? 0 : width * height;
    Try(CopyEntries(solution, old, name, row * width, entries, buffer));
  }
  return 0;
}

static int Copy(Solution *solution, hid_t old, Extent copied, double *buffer)
{
  const Shape *shape = &solution->shape;
  Share        block;

  for (int64_t frame = 0; frame < copied.frames; frame++)
    for (int k = 0; k < FRAMED; k++) {
      const Framed set = FramedOf(shape, k);
      for (int64_t b = 0; ShareBlock(set.share, b, &block); b++)
        Try(CopyEntries(solution, old, set.name, frame * block.nx + block.first, block.count, buffer));
    }
  Try(CopyRows(solution, old, "time", copied.frames, 1, buffer));
  for (int k = 0; k < Tracks(shape); k++)
    Try(CopyRows(solution, old, TrackOf(shape, k).name.text, copied.rows, TrackOf(shape, k).width, buffer));
  solution->published = copied;
  return 0;
}

int SolutionDraft(Folder *folder, const Shape *shape, const Attributes *attributes, Extent copied, Solution *solution)
{
  *solution = (Solution){.writer = {.folder = folder, .name = SOLUTION_FILE, .is_new = true}, .shape = *shape};

  Require(!attributes->overflowed, FAULT_FILE, "a solution has room for %d attributes; raise ATTRIBUTES_MOST",
          ATTRIBUTES_MOST);
  Try(FolderNewDraft(folder));
  Try(WriterAgree(&solution->writer,
                  folder->rank ? 0 : LayOut(FolderOwnFile(folder, folder->draft.text).text, shape, attributes)));
  Try(WriterOpen(&solution->writer, folder->draft.text));

  double     *buffer = malloc(WRITER_BLOCK * sizeof *buffer);
  const hid_t old    = copied.frames ? H5OpenToRead(FolderFile(folder, SOLUTION_FILE).text) : -1;
  int         fault  = WriterAgree(&solution->writer, buffer ? 0 : Fail(FAULT_FILE, "out of memory"));
  if (copied.frames && !fault) fault = FolderStayed(folder);
  if (buffer && !fault) PutGrid(solution, buffer);
  if (buffer && !fault) fault = Copy(solution, old, copied, buffer);
  if (old >= 0) H5Fclose(old);
  free(buffer);
  return fault;
}

int SolutionCommit(Solution *solution)
{
  Try(SolutionPublish(solution));
  Try(WriterSync(&solution->writer));
  /* The file stays open: its new name may still mean the old file on other nodes. */
  return FolderRename(solution->writer.folder, solution->writer.folder->draft.text, SOLUTION_FILE, true);
}

/* From the end, so that the finite times stay a prefix. */
static void Withdraw(Solution *solution, const char *name, int64_t kept, int64_t end)
{
  double blank[256];

  for (int k = 0; k < COUNT(blank); k++) blank[k] = NAN;
  while (end > kept) {
    const int64_t count = end - kept < COUNT(blank) ? end - kept : COUNT(blank);
    end -= count;
    PutOnce(solution, name, end, count, blank);
  }
}

int SolutionReopen(Folder *folder, const Shape *shape, Solution *solution)
{
  *solution = (Solution){.writer = {.folder = folder, .name = SOLUTION_FILE}, .shape = *shape};
  Try(WriterOpen(&solution->writer, SOLUTION_FILE));
  return FolderStayed(folder);
}

int SolutionWithdraw(Solution *solution, Extent kept)
{
  solution->published = kept;
  Withdraw(solution, "time", kept.frames, solution->shape.frames);
  Withdraw(solution, "series/time", kept.rows, solution->shape.rows);
  return WriterSync(&solution->writer);
}

int SolutionClose(Solution *solution)
{
  free(solution->times.text);
  free(solution->rows.text);
  solution->times = solution->rows = (Buffer){0};
  return WriterClose(&solution->writer);
}

void SolutionAddFrame(Solution *solution, Frame frame)
{
  const int64_t row = solution->published.frames + (int64_t)(solution->times.length / sizeof frame.time);

  for (int k = 0; k < FRAMED; k++) {
    const Framed set = FramedOf(&solution->shape, k);
    int64_t      stride;
    if (!set.share.nx) continue;
    const double *values = FramedValues(&solution->shape, k, frame, &stride);
    WriterPutRow(&solution->writer, set.name, row, set.share, values, stride);
  }
  BufferAppend(&solution->times, (const char *)&frame.time, sizeof frame.time);
}

void SolutionAddRow(Solution *solution, const double row[])
{
  BufferAppend(&solution->rows, (const char *)row, (size_t)RowLength(&solution->shape) * sizeof *row);
}

static void PutTrack(Solution *solution, int index, int64_t rows)
{
  const Track track  = TrackOf(&solution->shape, index);
  Buffer      values = {0};

  for (int64_t row = 0; row < rows; row++)
    BufferAppend(&values, solution->rows.text + (row * RowLength(&solution->shape) + track.offset) * sizeof(double),
                 track.width * sizeof(double));
  if (values.failed || solution->rows.failed || solution->times.failed) solution->writer.cause = ENOMEM;
  PutOnce(solution, track.name.text, solution->published.rows * track.width, rows * track.width, values.text);
  free(values.text);
}

int SolutionPublish(Solution *solution)
{
  const int64_t frames = (int64_t)(solution->times.length / sizeof(double));
  const int64_t rows   = (int64_t)(solution->rows.length / sizeof(double)) / RowLength(&solution->shape);

  if (!frames && !rows) return 0;
  for (int k = 1; k < Tracks(&solution->shape); k++) PutTrack(solution, k, rows);
  Try(WriterSync(&solution->writer));
  PutTrack(solution, 0, rows);
  PutOnce(solution, "time", solution->published.frames, frames, solution->times.text);
  solution->published.frames += frames;
  solution->published.rows += rows;
  solution->times.length = solution->rows.length = 0;
  return WriterCheck(&solution->writer);
}

int SolutionUpdate(Solution *solution, const Attributes *attributes)
{
  Folder *folder = solution->writer.folder;

  Try(FolderEnter(folder));
  /* On one rank, since HDF5's parallel flush of metadata hangs if it fails on some. */
  const int fault = folder->rank ? 0 : LayoutUpdate(FolderOwnFile(folder, SOLUTION_FILE).text, attributes);
  Try(FolderLeave(folder, WriterAgree(&solution->writer, fault)));
  return WriterSync(&solution->writer);
}

static int Examine(const char *path, hid_t file, Extent *size, Extent *published)
{
  int64_t version, frames[2], rows[2];

  Require(file >= 0 && H5ReadInteger(file, "format_version", &version) && H5ReadShape(file, "time", frames) == 1 &&
              H5ReadShape(file, "series/time", rows) == 1,
          FAULT_FILE, "%s is damaged, or not a solution of r2ch; restore it, or start again with -overwrite", path);
  Require(version <= SOLUTION_FORMAT, FAULT_FILE, "%s has format %lld, and this r2ch reads up to %d; use a newer r2ch",
          path, (long long)version, SOLUTION_FORMAT);
  *size      = (Extent){frames[0], rows[0]};
  *published = (Extent){H5CountFinite(file, "time"), H5CountFinite(file, "series/time")};
  return 0;
}

int SolutionRead(const Folder *folder, hid_t *file, Extent *size, Extent *published)
{
  static const char *const names[] = {SOLUTION_FILE, CHECKPOINT_FILE, PREVIOUS_FILE};
  const Path               path    = FolderFile(folder, SOLUTION_FILE);

  for (int k = 0; k < COUNT(names); k++) Try(FolderAwaitFile(folder, names[k]));
  *file = H5OpenToRead(path.text);
  return Agree(folder->comm, Examine(path.text, *file, size, published));
}

bool SolutionHasColumn(hid_t file, const char *name)
{
  Text path;

  snprintf(path.text, sizeof path.text, "series/%s", name);
  return H5Lexists(file, path.text, H5P_DEFAULT) > 0;
}

int SolutionReadFrame(hid_t file, Share share, int64_t frame, double state[])
{
  double block[4096];

  for (int f = 0; f < FIELDS; f++)
    for (int64_t start = 0; start < share.count; start += COUNT(block)) {
      const int64_t count = share.count - start < COUNT(block) ? share.count - start : COUNT(block);
      Require(H5ReadFlat(file, field_names[f], frame * share.nx + share.first + start, count, block), FAULT_FILE,
              "frame %lld of " SOLUTION_FILE " is unreadable", (long long)frame);
      for (int64_t i = 0; i < count; i++) state[FIELDS * (start + i) + f] = block[i];
    }
  return 0;
}
