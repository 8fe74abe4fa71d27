#include "store/writer.h"

#include "base/h5read.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void Advise(const Writer *writer)
{
  FaultSetMessage("cannot write %s: %s. What was saved before is kept; make room or mend the disk, then use -resume",
                  FolderFile(writer->folder, writer->name).text, FaultMessage());
}

int WriterAgree(Writer *writer, int fault)
{
  if (fault) Advise(writer);
  fault = Agree(writer->folder->comm, fault);
  writer->failed |= fault != 0;
  if (fault) Try(FolderFollow(writer->folder)); /* if the folder is lost, the disk is not to blame */
  return fault;
}

static void Note(Writer *writer, bool done)
{
  const bool known = errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO || errno == EACCES ||
                     errno == EROFS || errno == ESTALE || errno == ENOMEM;

  if (!done && !writer->cause) writer->cause = known ? errno : -1;
}

static int Cause(const Writer *writer)
{
  return writer->cause
             ? Fail(FAULT_FILE, "%s", writer->cause > 0 ? strerror(writer->cause) : "MPI-IO reported an error")
             : 0;
}

int WriterCheck(Writer *writer)
{
  return WriterAgree(writer, Cause(writer));
}

static Writer *closing;

/* When closing fails on some ranks only, HDF5 returns on those and leaves the others waiting, with no way back. */
static void AbortIfClosing(MPI_File *file, int *code, ...) // NOLINT: MPI fixes the signature
{
  (void)file, (void)code;
  if (!closing || closing->folder->size == 1) return;
  Note(closing, false);
  const int fault = Cause(closing);
  Advise(closing);
  fprintf(stderr, "r2ch: %s\n", FaultMessage());
  MPI_Abort(closing->folder->comm, fault - FAULT_BASE);
}

static hid_t Open(const Folder *folder, const char *name)
{
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  const Path  path   = FolderFile(folder, name);
  char        named[sizeof path + 4];

  H5Pset_fapl_mpio(access, folder->comm, MPI_INFO_NULL);
  H5Pset_all_coll_metadata_ops(access, true);
  /* ROMIO takes what precedes a colon for the kind of file system, unless one is named. */
  snprintf(named, sizeof named, "ufs:%s", path.text);
  hid_t file = strchr(path.text, ':') ? H5Fopen(named, H5F_ACC_RDWR, access) : -1;
  errno      = 0;
  if (file < 0) file = H5Fopen(path.text, H5F_ACC_RDWR, access);
  H5Pclose(access);
  return file;
}

int WriterOpen(Writer *writer, const char *actual)
{
  hid_t          file = Open(writer->folder, actual);
  MPI_Errhandler handler;

  if (file < 0) { /* the folder may just have been renamed */
    Try(FolderFollow(writer->folder));
    file = Open(writer->folder, actual);
  }
  Note(writer, file >= 0 && H5Fget_vfd_handle(file, H5P_DEFAULT, (void **)&writer->handle) >= 0);
  Try(WriterCheck(writer));
  writer->file = file;
  MPI_File_create_errhandler(AbortIfClosing, &handler);
  MPI_File_set_errhandler(*writer->handle, handler);
  MPI_Errhandler_free(&handler);
  return 0;
}

int WriterClose(Writer *writer)
{
  if (!writer->file) return 0;
  const bool failed = writer->failed; /* closing writes, and would fail again */
  errno             = 0;
  closing           = writer;
  if (!failed) Note(writer, H5Fclose(writer->file) >= 0);
  closing      = NULL;
  writer->file = 0;
  return failed ? 0 : WriterCheck(writer);
}

static void Put(Writer *writer, hid_t set, int64_t first, int64_t count, const double values[])
{
  const hsize_t n = (hsize_t)count;

  if (!count || writer->cause) return;
  const hid_t space = H5Dget_space(set), memory = H5Screate_simple(1, &n, NULL);
  errno = 0;
  Note(writer,
       H5SelectFlat(space, first, count) && H5Dwrite(set, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values) >= 0);
  H5Sclose(memory);
  H5Sclose(space);
}

void WriterPut(Writer *writer, const char *name, int64_t first, int64_t count, const double values[])
{
  const hid_t set = H5Dopen2(writer->file, name, H5P_DEFAULT);

  Put(writer, set, first, count, values);
  H5Dclose(set);
}

bool ShareBlock(Share share, int64_t index, Share *block)
{
  const int64_t start = index * WRITER_BLOCK, rest = share.count - start;

  *block = (Share){share.nx, share.first + start,
                   rest < 0              ? 0
                   : rest < WRITER_BLOCK ? rest
                                         : WRITER_BLOCK,
                   WRITER_BLOCK};
  return start < share.most;
}

void WriterPutRow(Writer *writer, const char *name, int64_t row, Share share, const double values[], int stride)
{
  const hid_t set    = H5Dopen2(writer->file, name, H5P_DEFAULT);
  double     *packed = malloc((size_t)(share.count < WRITER_BLOCK ? share.count : WRITER_BLOCK) * sizeof *packed);
  Share       block;

  Note(writer, packed);
  for (int64_t b = 0; packed && ShareBlock(share, b, &block); b++) {
    for (int64_t i = 0; i < block.count; i++) packed[i] = values[stride * (block.first - share.first + i)];
    Put(writer, set, row * share.nx + block.first, block.count, packed);
  }
  free(packed);
  H5Dclose(set);
}

int WriterSync(Writer *writer)
{
  errno = 0;
  Note(writer, MPI_File_sync(*writer->handle) == MPI_SUCCESS); /* HDF5 itself holds nothing back */
  return WriterCheck(writer);
}
