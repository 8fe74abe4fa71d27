#include "store/writer.h"

#include "base/h5read.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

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
  if (!writer->cause) return 0;
  return Fail(FAULT_FILE, "%s", writer->cause > 0 ? strerror(writer->cause) : "MPI-IO reported an error");
}

int WriterCheck(Writer *writer)
{
  return WriterAgree(writer, Cause(writer));
}

static Writer *closing;

/* When closing fails on some ranks only, HDF5 returns on those and leaves the others waiting, with no way back. */
static void AbortIfClosing(MPI_File *file, int *code, ...) // NOLINT: MPI fixes the signature
{
  (void)file;
  (void)code;
  if (!closing || closing->folder->size == 1) return;
  Note(closing, false);
  const int fault = Cause(closing);
  Advise(closing);
  fprintf(stderr, "r2ch: %s\n", FaultMessage());
  MPI_Abort(closing->folder->comm, fault - FAULT_BASE);
}

static bool OnOneNode(const Folder *folder)
{
  MPI_Comm node;
  int      ranks;

  MPI_Comm_split_type(folder->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &ranks);
  MPI_Comm_free(&node);
  return ranks == folder->size;
}

static bool Locks(int descriptor)
{
  struct flock byte = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_len = 1};

  if (fcntl(descriptor, F_SETLK, &byte)) return errno == EAGAIN || errno == EACCES;
  byte.l_type = F_UNLCK;
  return !fcntl(descriptor, F_SETLK, &byte);
}

/* The prefix that names ROMIO's driver, or "" to let it choose. It takes whatever precedes a colon for a driver's name.
 * Its NFS driver locks every write, since nodes that cache one page could undo each other's parts of it, and aborts if
 * it cannot. The ranks of one node share their cache, and need no locks. */
static int ChooseDriver(const Writer *writer, const char *path, const char **prefix)
{
  struct statfs system;
  const bool    on_nfs = !statfs(path, &system) && system.f_type == NFS_SUPER_MAGIC;
  struct {
    int nfs, lockless;
  } found = {on_nfs, on_nfs && writer->descriptor >= 0 && !Locks(writer->descriptor)};

  MPI_Allreduce(MPI_IN_PLACE, &found, 2, MPI_INT, MPI_LOR, writer->folder->comm);
  if (found.lockless) *prefix = "ufs:";
  else if (strchr(path, ':')) *prefix = found.nfs ? "nfs:" : "ufs:";
  else *prefix = "";
  Require(!found.lockless || OnOneNode(writer->folder), FAULT_FILE,
          "%s is on NFS without locks, where nodes could undo each other's writes; mount it with locks, choose another "
          "-output, or run on one node",
          writer->folder->path);
  return 0;
}

static int Open(Writer *writer, const char *name, hid_t *file)
{
  const Path  path = FolderFile(writer->folder, name);
  const char *prefix;
  char        named[sizeof path + 4];

  if (writer->descriptor >= 0) close(writer->descriptor);
  writer->descriptor = open(path.text, O_RDWR | O_CLOEXEC);
  int unopened       = writer->descriptor < 0 ? errno : 0;
  MPI_Allreduce(MPI_IN_PLACE, &unopened, 1, MPI_INT, MPI_MAX, writer->folder->comm);
  errno = unopened;
  if (unopened) return 0;
  Try(ChooseDriver(writer, path.text, &prefix));

  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  H5Pset_fapl_mpio(access, writer->folder->comm, MPI_INFO_NULL);
  H5Pset_all_coll_metadata_ops(access, true);
  snprintf(named, sizeof named, "%s%s", prefix, path.text);
  if (*prefix) *file = H5Fopen(named, H5F_ACC_RDWR, access);
  errno = 0;
  if (*file < 0) *file = H5Fopen(path.text, H5F_ACC_RDWR, access); /* OMPIO knows no prefixes */
  H5Pclose(access);
  return 0;
}

static int OpenOrFollow(Writer *writer, const char *name, hid_t *file)
{
  Try(Open(writer, name, file));
  if (*file < 0) { /* the folder may just have been renamed */
    Try(FolderFollow(writer->folder));
    Try(Open(writer, name, file));
  }
  Note(writer, *file >= 0 && H5Fget_vfd_handle(*file, H5P_DEFAULT, (void **)&writer->handle) >= 0);
  return WriterCheck(writer);
}

int WriterOpen(Writer *writer, const char *actual)
{
  hid_t          file = -1;
  MPI_Errhandler handler;

  writer->descriptor = -1;
  const int fault    = OpenOrFollow(writer, actual, &file);
  if (fault && writer->descriptor >= 0) close(writer->descriptor);
  Try(fault);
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
  close(writer->descriptor);
  closing      = NULL;
  writer->file = 0;
  return failed ? 0 : WriterCheck(writer);
}

static void Put(Writer *writer, hid_t set, int64_t first, int64_t count, const double values[])
{
  const hsize_t n = (hsize_t)count;

  if (!count || writer->cause) return;
  const hid_t space  = H5Dget_space(set);
  const hid_t memory = H5Screate_simple(1, &n, NULL);
  errno              = 0;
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
  const int64_t start = index * WRITER_BLOCK;
  const int64_t rest  = share.count > start ? share.count - start : 0;

  *block = (Share){.nx    = share.nx,
                   .first = share.first + start,
                   .count = rest < WRITER_BLOCK ? rest : WRITER_BLOCK,
                   .most  = WRITER_BLOCK};
  return start < share.most;
}

/* To the bit, so -0 is not. */
static bool AreZeros(int64_t count, const double values[])
{
  const bool first_is_zero = values[0] == 0 && !signbit(values[0]);

  return first_is_zero && !memcmp(values, values + 1, (size_t)(count - 1) * sizeof *values); // NOLINT: bits are meant
}

void WriterPutRow(Writer *writer, const char *name, int64_t row, Share share, const double values[], int64_t stride)
{
  const hid_t set    = H5Dopen2(writer->file, name, H5P_DEFAULT);
  double     *packed = malloc((size_t)(share.count < WRITER_BLOCK ? share.count : WRITER_BLOCK) * sizeof *packed);
  Share       block;

  Note(writer, packed || !share.count);
  if (packed)
    for (int64_t b = 0; ShareBlock(share, b, &block); b++) {
      for (int64_t i = 0; i < block.count; i++) packed[i] = values[stride * (block.first - share.first + i)];
      if (writer->is_new && block.count && AreZeros(block.count, packed)) continue;
      Put(writer, set, row * share.nx + block.first, block.count, packed);
    }
  free(packed);
  H5Dclose(set);
}

int WriterSync(Writer *writer)
{
  errno = 0;
  Note(writer, MPI_File_sync(*writer->handle) == MPI_SUCCESS); /* HDF5 itself holds nothing back */
  Note(writer, !fsync(writer->descriptor));                    /* MPICH 4 skips that on NFS and Lustre */
  return WriterCheck(writer);
}
