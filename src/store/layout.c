#include "store/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <hdf5_hl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The first error of the system under a failed call. HDF5's later calls overwrite errno, but its messages quote it. */
static int cause;

static herr_t FindCause(unsigned depth, const H5E_error2_t *error, void *context)
{
  const char *quoted = error->desc ? strstr(error->desc, "errno = ") : NULL;

  (void)depth;
  (void)context;
  if (quoted && (!cause || cause == ENOENT)) cause = (int)strtol(quoted + strlen("errno = "), NULL, 10);
  return 0;
}

static herr_t NoteCause(hid_t stack, void *context)
{
  return H5Ewalk2(stack, H5E_WALK_UPWARD, FindCause, context);
}

static void WatchForCause(void)
{
  cause = 0;
  H5Eset_auto2(H5E_DEFAULT, NoteCause, NULL);
}

Layout LayoutBegin(const char *path, bool checksummed)
{
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);

  H5Pset_libver_bounds(access, checksummed ? H5F_LIBVER_V18 : H5F_LIBVER_EARLIEST, H5F_LIBVER_V18);
  H5Pset_file_locking(access, false, true);
  H5Pset_alignment(access, 1 << 16, 1 << 12);
  WatchForCause();
  const hid_t file = H5Fcreate(path, H5F_ACC_EXCL, H5P_DEFAULT, access);
  H5Pclose(access);
  return (Layout){file, path, file < 0};
}

/* Fixed-length text, which netCDF readers take as their own. */
static hid_t TypeOf(const Attribute *attribute)
{
  if (attribute->type != ATTRIBUTE_TEXT)
    return H5Tcopy(attribute->type == ATTRIBUTE_INTEGER ? H5T_STD_I64LE : H5T_IEEE_F64LE);
  const hid_t  type   = H5Tcopy(H5T_C_S1);
  const size_t needed = strlen(attribute->value) + 1;
  H5Tset_size(type, attribute->size > needed ? attribute->size : needed);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

static bool AttributeWrite(hid_t handle, const Attribute *attribute)
{
  if (attribute->type != ATTRIBUTE_TEXT)
    return H5Awrite(handle, attribute->type == ATTRIBUTE_INTEGER ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE,
                    attribute->value) >= 0;

  const hid_t  type = H5Aget_type(handle);
  const size_t size = H5Tget_size(type);
  char        *text = calloc(size + 1, 1);
  if (text && size) memcpy(text, attribute->value, strnlen(attribute->value, size - 1));
  const bool done = text && H5Awrite(handle, type, text) >= 0;
  free(text);
  H5Tclose(type);
  return done;
}

static void AddAttribute(Layout *layout, hid_t owner, const Attribute *attribute)
{
  const hsize_t count  = attribute->size;
  const hid_t   type   = TypeOf(attribute);
  const hid_t   space  = attribute->type == ATTRIBUTE_LIST ? H5Screate_simple(1, &count, NULL) : H5Screate(H5S_SCALAR);
  const hid_t   handle = H5Acreate2(owner, attribute->name, type, space, H5P_DEFAULT, H5P_DEFAULT);

  layout->failed |= handle < 0 || !AttributeWrite(handle, attribute) || H5Aclose(handle) < 0;
  H5Sclose(space);
  H5Tclose(type);
}

void LayoutAttribute(Layout *layout, const Attribute *attribute)
{
  AddAttribute(layout, layout->file, attribute);
}

void LayoutDataset(Layout *layout, const char *name, int64_t rows, int64_t columns, Entries entries,
                   const char *long_name)
{
  const bool blank = entries == ENTRIES_BLANK;

  const hsize_t extent[] = {(hsize_t)rows, (hsize_t)columns};
  const double  missing  = NAN;
  const hid_t   space    = H5Screate_simple(columns ? 2 : 1, extent, NULL);
  const hid_t   create   = H5Pcreate(H5P_DATASET_CREATE);

  H5Pset_alloc_time(create, H5D_ALLOC_TIME_EARLY);
  H5Pset_fill_time(create, blank ? H5D_FILL_TIME_ALLOC : H5D_FILL_TIME_NEVER);
  H5Pset_obj_track_times(create, false);
  if (blank) H5Pset_fill_value(create, H5T_NATIVE_DOUBLE, &missing);
  const hid_t set = H5Dcreate2(layout->file, name, entries == ENTRIES_SINGLE ? H5T_IEEE_F32LE : H5T_IEEE_F64LE, space,
                               H5P_DEFAULT, create, H5P_DEFAULT);
  if (set >= 0 && long_name) AddAttribute(layout, set, &(Attribute){"long_name", ATTRIBUTE_TEXT, long_name, 0});
  layout->failed |= set < 0 || H5Dclose(set) < 0;
  H5Pclose(create);
  H5Sclose(space);
}

void LayoutGroup(Layout *layout, const char *name)
{
  layout->failed |= H5Gclose(H5Gcreate2(layout->file, name, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)) < 0;
}

void LayoutScale(Layout *layout, const char *name)
{
  const hid_t set = H5Dopen2(layout->file, name, H5P_DEFAULT);

  layout->failed |= H5DSset_scale(set, basename(name)) < 0;
  H5Dclose(set);
}

void LayoutAttach(Layout *layout, const char *name, int dimension, const char *scale)
{
  const hid_t set        = H5Dopen2(layout->file, name, H5P_DEFAULT);
  const hid_t coordinate = H5Dopen2(layout->file, scale, H5P_DEFAULT);

  layout->failed |= H5DSattach_scale(set, coordinate, (unsigned)dimension) < 0;
  H5Dclose(coordinate);
  H5Dclose(set);
}

/* File systems that cannot reserve space report a full disk at the write instead. */
static bool Reserve(const char *path)
{
  struct stat status;
  const int   file = open(path, O_WRONLY | O_CLOEXEC);

  const bool done = file >= 0 && !fstat(file, &status) &&
                    (!fallocate(file, 0, 0, status.st_size) || errno == EOPNOTSUPP || errno == ENOSYS);
  if (!done) cause = errno;
  if (file >= 0) close(file);
  return done;
}

static int Outcome(bool done)
{
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  Require(
      done || cause != EWOULDBLOCK, FAULT_FILE,
      "a reader has locked it, and HDF5_USE_FILE_LOCKING makes that count; close the reader, or unset the variable");
  return done ? 0 : Fail(FAULT_FILE, "%s", cause ? strerror(cause) : "HDF5 reported an error");
}

int LayoutEnd(Layout *layout)
{
  return Outcome(H5Fclose(layout->file) >= 0 && !layout->failed && Reserve(layout->path));
}

int LayoutUpdate(const char *path, const Attributes *attributes)
{
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);

  H5Pset_file_locking(access, false, true); /* readers hold theirs */
  WatchForCause();
  const hid_t file = H5Fopen(path, H5F_ACC_RDWR, access);
  bool        done = file >= 0;
  H5Pclose(access);
  for (int k = 0; k < attributes->count; k++) {
    if (!done) break;
    if (H5Aexists(file, attributes->at[k].name) <= 0) continue;
    const hid_t handle = H5Aopen(file, attributes->at[k].name, H5P_DEFAULT);
    done               = handle >= 0 && AttributeWrite(handle, &attributes->at[k]);
    H5Aclose(handle);
  }
  return Outcome(H5Fclose(file) >= 0 && done);
}
