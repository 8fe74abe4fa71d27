/* A variable of an HDF5 or NetCDF-4 file, under any name that tables accept, and unpacked as the CF conventions say.
 * Not collective. */
#pragma once

#include "base/h5read.h"

typedef struct {
  Text   name;         /* empty if the file has no such variable */
  Text   dimension[2]; /* their names, where the file has them */
  double scale, offset;
  double wrap;       /* added to negative integers that are meant as unsigned */
  double missing[8]; /* stored values that stand for no data, like those outside `valid` */
  int    missings;
  double valid[2];
} Variable;

/* Looks for `usual`, or else for the one dataset whose name means the same kind of column. */
int VariableFind(hid_t file, const char *usual, Variable *variable);

/* Whether the names of its dimensions show a field to be points x frames. */
bool VariableIsTransposed(const Variable *field, const Variable *x);

/* Read entries as H5ReadFlat and H5ReadColumn do. Missing ones become NaN. */
bool VariableRead(hid_t file, const Variable *variable, int64_t first, int64_t count, double values[]);
bool VariableReadColumn(hid_t file, const Variable *variable, int64_t column, int64_t first, int64_t count,
                        double values[]);
