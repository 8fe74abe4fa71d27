/* The datasets of a solution that have a row for each frame, and the coordinates of their columns. Not collective. */
#pragma once

#include "store/layout.h"
#include "store/solution.h"

/* One that the run does not record has no columns. */
typedef struct {
  const char *name, *long_name, *coordinate;
  Share       share;
  Entries     entries;
} Framed;

/* The fields, the crests' three, and for each field its range, its moments and its histograms. */
enum {
  CREST_DATASETS        = 3,
  DISTRIBUTION_DATASETS = 2 + HISTOGRAMS,
  FRAMED                = FIELDS + CREST_DATASETS + FIELDS * DISTRIBUTION_DATASETS
};

Framed FramedOf(const Shape *shape, int index);

/* Where this rank's entries of that dataset begin in a frame, and how far apart they are. */
const double *FramedValues(const Shape *shape, int index, Frame frame, int64_t *stride);

typedef struct {
  const char *name, *long_name;
  const char *group; /* that it is the first of, or NULL */
  Share       share;
} Coordinate;

enum { COORDINATE_X, COORDINATE_STRETCH, COORDINATE_BIN, COORDINATE_EDGE, COORDINATE_MOMENT, COORDINATES };

Coordinate CoordinateOf(const Shape *shape, int index);
double     CoordinateAt(const Shape *shape, int index, int64_t entry);
