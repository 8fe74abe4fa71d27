#include "base/h5read.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

hid_t H5OpenToRead(const char *path)
{
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);

  H5Pset_file_locking(access, false, true);
  H5Pset_fclose_degree(access, H5F_CLOSE_STRONG);
  const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
  H5Pclose(access);
  return file;
}

int H5ReadShape(hid_t file, const char *name, int64_t shape[2])
{
  hsize_t     extent[H5S_MAX_RANK] = {1, 1};
  const hid_t set                  = H5Dopen2(file, name, H5P_DEFAULT);

  if (set < 0) return -1;
  const hid_t space = H5Dget_space(set);
  const int   rank  = H5Sget_simple_extent_dims(space, extent, NULL);
  shape[0]          = (int64_t)extent[0];
  shape[1]          = (int64_t)extent[1];
  H5Sclose(space);
  H5Dclose(set);
  return rank;
}

bool H5SelectFlat(hid_t space, int64_t first, int64_t count)
{
  hsize_t extent[H5S_MAX_RANK] = {1, 1};

  if (!count) return H5Sselect_none(space) >= 0;
  if (H5Sget_simple_extent_dims(space, extent, NULL) < 1 || !extent[1]) return false;
  const hsize_t width               = extent[1];
  const bool    within_a_row        = (hsize_t)count < width;
  const hsize_t rows                = within_a_row ? 1 : (hsize_t)count / width;
  const hsize_t columns             = within_a_row ? (hsize_t)count : width;
  const hsize_t start[H5S_MAX_RANK] = {(hsize_t)first / width, (hsize_t)first % width};
  const hsize_t block[H5S_MAX_RANK] = {rows, columns};
  return H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, block, NULL) >= 0;
}

static bool SelectColumn(hid_t space, int64_t column, int64_t first, int64_t count)
{
  const hsize_t start[H5S_MAX_RANK] = {(hsize_t)first, (hsize_t)column};
  const hsize_t block[H5S_MAX_RANK] = {(hsize_t)count, 1};

  return H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, block, NULL) >= 0;
}

/* Without a column, `first` counts row by row. */
static bool Read(hid_t file, const char *name, int64_t column, int64_t first, int64_t count, double values[])
{
  const hid_t set = H5Dopen2(file, name, H5P_DEFAULT);

  if (set < 0) return false;
  const hsize_t length   = (hsize_t)count;
  const hid_t   space    = H5Dget_space(set);
  const hid_t   memory   = H5Screate_simple(1, &length, NULL);
  const bool    selected = column < 0 ? H5SelectFlat(space, first, count) : SelectColumn(space, column, first, count);
  const bool    done     = selected && H5Dread(set, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values) >= 0;
  H5Sclose(memory);
  H5Sclose(space);
  H5Dclose(set);
  return done;
}

bool H5ReadFlat(hid_t file, const char *name, int64_t first, int64_t count, double values[])
{
  return Read(file, name, -1, first, count, values);
}

bool H5ReadColumn(hid_t file, const char *name, int64_t column, int64_t first, int64_t count, double values[])
{
  return Read(file, name, column, first, count, values);
}

int64_t H5CountFinite(hid_t file, const char *name)
{
  int64_t shape[2];
  double  block[4096];

  if (H5ReadShape(file, name, shape) != 1) return -1;
  for (int64_t first = 0; first < shape[0]; first += COUNT(block)) {
    const int64_t count = shape[0] - first < COUNT(block) ? shape[0] - first : COUNT(block);
    if (!H5ReadFlat(file, name, first, count, block)) return -1;
    for (int64_t k = 0; k < count; k++)
      if (!isfinite(block[k])) return first + k;
  }
  return shape[0];
}

static hssize_t Entries(hid_t attribute)
{
  const hid_t    space = H5Aget_space(attribute);
  const hssize_t count = H5Sget_simple_extent_npoints(space);

  H5Sclose(space);
  return count;
}

static bool ReadNumbers(hid_t file, const char *name, hid_t type, int count, void *value)
{
  const hid_t attribute = H5Aopen(file, name, H5P_DEFAULT);

  if (attribute < 0) return false;
  const bool done = Entries(attribute) == count && H5Aread(attribute, type, value) >= 0;
  H5Aclose(attribute);
  return done;
}

bool H5ReadInteger(hid_t file, const char *name, int64_t *value)
{
  return ReadNumbers(file, name, H5T_NATIVE_INT64, 1, value);
}

bool H5ReadReal(hid_t file, const char *name, double *value)
{
  return H5ReadReals(file, name, 1, value);
}

bool H5ReadReals(hid_t file, const char *name, int count, double values[])
{
  return ReadNumbers(file, name, H5T_NATIVE_DOUBLE, count, values);
}

static bool AppendFixedText(hid_t attribute, hid_t type, Buffer *text)
{
  char      *letters = calloc((size_t)Entries(attribute) + 1, H5Tget_size(type));
  const bool done    = letters && H5Aread(attribute, type, letters) >= 0;

  if (done) BufferPrint(text, "%s", letters);
  free(letters);
  return done;
}

static bool AppendVariableText(hid_t attribute, hid_t type, Buffer *text)
{
  char *letters = NULL;

  if (Entries(attribute) != 1 || H5Aread(attribute, type, (void *)&letters) < 0) return false;
  if (letters) BufferPrint(text, "%s", letters);
  H5free_memory(letters);
  return true;
}

static bool AppendNumbers(hid_t attribute, Buffer *text)
{
  const hssize_t count   = Entries(attribute);
  double        *numbers = calloc((size_t)count, sizeof *numbers);
  const bool     done    = numbers && H5Aread(attribute, H5T_NATIVE_DOUBLE, numbers) >= 0;

  if (done)
    for (hssize_t k = 0; k < count; k++) BufferPrint(text, "%s%s", k ? "," : "", TextReal(numbers[k]).text);
  free(numbers);
  return done;
}

bool H5ReadText(hid_t file, const char *name, Buffer *text)
{
  const hid_t attribute = H5Aopen(file, name, H5P_DEFAULT);

  if (attribute < 0) return false;
  const hid_t type = H5Aget_type(attribute);
  bool        done;
  if (Entries(attribute) <= 0) done = false;
  else if (H5Tget_class(type) != H5T_STRING) done = AppendNumbers(attribute, text);
  else if (H5Tis_variable_str(type) > 0) done = AppendVariableText(attribute, type, text);
  else done = AppendFixedText(attribute, type, text);
  H5Tclose(type);
  H5Aclose(attribute);
  return done;
}
