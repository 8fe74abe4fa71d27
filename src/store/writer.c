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
  return fault;
}

static int Cause(void)
{
  const bool known =
      errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO || errno == EACCES || errno == EROFS;

  return Fail(FAULT_FILE, "%s", known ? strerror(errno) : "MPI-IO reported an error");
}

static int Check(Writer *writer, bool done)
{
  return WriterAgree(writer, done ? 0 : Cause());
}

/* What HDF5 is doing, for Rejoin. */
static bool          writing;
static const Writer *closing;

/* When MPI-IO fails on some ranks only, HDF5 returns on those and leaves the others waiting in its next collective
 * call. After a write that call resets the file's view, which this error handler makes in HDF5's place. When closing
 * fails there is no such way back. */
static void Rejoin(MPI_File *file, int *code, ...) // NOLINT: MPI fixes the signature
{
  const int cause = errno;

  (void)code;
  if (closing && closing->folder->size > 1) {
    const int fault = Cause();
    Advise(closing);
    fprintf(stderr, "r2ch: %s\n", FaultMessage());
    MPI_Abort(closing->folder->comm, fault - FAULT_BASE);
  }
  if (!writing) return;
  writing = false;
  MPI_File_set_view(*file, 0, MPI_BYTE, MPI_BYTE, "native", MPI_INFO_NULL);
  errno = cause;
}

int WriterOpen(Writer *writer, const char *actual)
{
  const hid_t    access = H5Pcreate(H5P_FILE_ACCESS);
  const Path     path   = FolderFile(writer->folder, actual);
  char           named[sizeof path + 4];
  MPI_Errhandler handler;

  H5Pset_fapl_mpio(access, writer->folder->comm, MPI_INFO_NULL);
  H5Pset_all_coll_metadata_ops(access, true);
  /* ROMIO takes what precedes a colon for the kind of file system, unless one is named. */
  snprintf(named, sizeof named, "ufs:%s", path.text);
  hid_t file = strchr(path.text, ':') ? H5Fopen(named, H5F_ACC_RDWR, access) : -1;
  errno      = 0;
  if (file < 0) file = H5Fopen(path.text, H5F_ACC_RDWR, access);
  H5Pclose(access);
  Try(Check(writer, file >= 0));
  writer->file     = file;
  writer->transfer = H5Pcreate(H5P_DATASET_XFER);
  H5Pset_dxpl_mpio(writer->transfer, H5FD_MPIO_COLLECTIVE);
  Try(Check(writer, H5Fget_vfd_handle(file, H5P_DEFAULT, (void **)&writer->handle) >= 0));
  MPI_File_create_errhandler(Rejoin, &handler);
  MPI_File_set_errhandler(*writer->handle, handler);
  MPI_Errhandler_free(&handler);
  return 0;
}

int WriterClose(Writer *writer)
{
  if (!writer->file) return 0;
  H5Pclose(writer->transfer);
  errno           = 0;
  closing         = writer;
  const bool done = writer->failed || H5Fclose(writer->file) >= 0; /* closing writes, and would fail again */
  closing         = NULL;
  writer->file = writer->transfer = 0;
  return Check(writer, done);
}

int WriterPut(Writer *writer, const char *name, int64_t first, int64_t count, const double values[])
{
  const hsize_t n       = (hsize_t)count;
  const double  nothing = 0;
  const hid_t   set = H5Dopen2(writer->file, name, H5P_DEFAULT), space = H5Dget_space(set),
              memory = H5Screate_simple(1, &n, NULL);

  errno           = 0;
  writing         = true;
  const bool done = H5SelectFlat(space, first, count) &&
                    H5Dwrite(set, H5T_NATIVE_DOUBLE, memory, space, writer->transfer, count ? values : &nothing) >= 0;
  writing         = false;
  const int fault = Check(writer, done);
  H5Sclose(memory);
  H5Sclose(space);
  H5Dclose(set);
  return fault;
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

int WriterPutRow(Writer *writer, const char *name, int64_t row, Share share, const double values[], int stride)
{
  double *packed = malloc((size_t)(share.count < WRITER_BLOCK ? share.count : WRITER_BLOCK) * sizeof *packed);
  int     fault  = WriterAgree(writer, packed ? 0 : Fail(FAULT_FILE, "out of memory"));
  Share   block;

  for (int64_t b = 0; packed && !fault && ShareBlock(share, b, &block); b++) {
    for (int64_t i = 0; i < block.count; i++) packed[i] = values[stride * (block.first - share.first + i)];
    fault = WriterPut(writer, name, row * share.nx + block.first, block.count, packed);
  }
  free(packed);
  return fault;
}

int WriterSync(Writer *writer)
{
  errno = 0;
  return Check(writer, MPI_File_sync(*writer->handle) == MPI_SUCCESS); /* HDF5 itself holds nothing back */
}
