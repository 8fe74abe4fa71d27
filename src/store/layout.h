/* Lays an HDF5 file out whole, on one rank: contiguous datasets of their final size, on reserved disk space. Afterwards
 * only values change, so there is no structure for a kill to tear and no write that can find the disk full. */
#pragma once

#include "base/attribute.h"
#include "base/h5read.h"

/* Collects failures, so that a layout reads as a list. */
typedef struct {
  hid_t       file;
  const char *path;
  bool        failed;
} Layout;

/* With `checksummed` HDF5 checks its own structures on reading; without, an attribute can be rewritten in
 * place safely. */
Layout LayoutBegin(const char *path, bool checksummed);

/* Doubles, doubles that start as NaN, or floats. */
typedef enum { ENTRIES_DOUBLE, ENTRIES_BLANK, ENTRIES_SINGLE } Entries;

/* A dataset of rows x columns, or of one dimension if columns is 0. */
void LayoutDataset(Layout *layout, const char *name, int64_t rows, int64_t columns, Entries entries,
                   const char *long_name);

void LayoutGroup(Layout *layout, const char *name);

/* Makes a dataset a coordinate. */
void LayoutScale(Layout *layout, const char *name);

/* Makes the coordinate `scale` that of one dimension of the dataset `name`. */
void LayoutAttach(Layout *layout, const char *name, int dimension, const char *scale);

void LayoutAttribute(Layout *layout, const Attribute *attribute);

/* Closes the file and reserves its space. */
int LayoutEnd(Layout *layout);

/* Rewrites, in place, the values of those of the attributes that a file without checksums has. */
int LayoutUpdate(const char *path, const Attributes *attributes);
