/* Reading HDF5. Each rank opens the file for itself, so a damaged one cannot leave ranks waiting for each other. */
#pragma once

#include "base/text.h"

#include <hdf5.h>
#include <stdint.h>

/* Takes no lock, so it disturbs no writer. Negative on failure. */
hid_t H5OpenToRead(const char *path);

/* The number of dimensions, or -1 if there is no such dataset. Sets the first two extents, to 1 where it has fewer. */
int H5ReadShape(hid_t file, const char *name, int64_t shape[2]);

/* Selects `count` entries of a one- or two-dimensional space from `first` on, counted row by row. They must be whole
 * rows, or lie within one. */
bool H5SelectFlat(hid_t space, int64_t first, int64_t count);

/* Reads such entries as doubles. */
bool H5ReadFlat(hid_t file, const char *name, int64_t first, int64_t count, double values[]);

/* The same for `count` rows of one column. */
bool H5ReadColumn(hid_t file, const char *name, int64_t column, int64_t first, int64_t count, double values[]);

/* How many entries at the start of a one-dimensional dataset are finite; -1 on failure. */
int64_t H5CountFinite(hid_t file, const char *name);

/* Attributes of a file or a dataset; false if missing. H5ReadText appends a text as it is, and numbers exactly, with
 * commas between them. */
bool H5ReadInteger(hid_t file, const char *name, int64_t *value);
bool H5ReadReal(hid_t file, const char *name, double *value);
bool H5ReadReals(hid_t file, const char *name, int count, double values[]);
bool H5ReadText(hid_t file, const char *name, Buffer *text);
