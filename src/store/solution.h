/* solution.h5. A frame or a row of the series exists once its time is finite, and the time is written last, after a
 * sync. Every function that returns a fault is collective. */
#pragma once

#include "base/attribute.h"
#include "base/text.h"
#include "model/model.h"
#include "store/writer.h"

enum { SOLUTION_FORMAT = 5 };

typedef struct {
  const char *name, *long_name;
} Column;

enum { HISTOGRAM_OF_POINTS, HISTOGRAM_OF_CRESTS, HISTOGRAM_OF_TROUGHS, HISTOGRAMS };

/* The mean, the variance, the skewness and the kurtosis. */
enum { MOMENTS = 4 };

/* Of one field at one frame. */
typedef struct {
  double  range[2]; /* the outer edges of the bins */
  double  moments[MOMENTS];
  double *counts[HISTOGRAMS];
} Distribution;

/* What a frame records. */
typedef struct {
  double              time;
  const double       *state;         /* this rank's (u, rho) pairs */
  const double       *crests;        /* its triples of x, height and speed */
  const Distribution *distributions; /* of both fields */
} Frame;

/* Borrows its arrays. A row of the series is its time, the columns, u at each probe and rho at each probe. */
typedef struct {
  Grid          grid;
  Share         share, crests; /* this rank's points, and its stretches */
  Selection     saved;
  int64_t       frames, rows;
  int64_t       bins;          /* of each histogram */
  bool          is_first_rank; /* which writes the distributions */
  int           columns, probes;
  const Column *column;
  const double *probe_x;
} Shape;

typedef struct {
  int64_t frames, rows;
} Extent;

typedef struct {
  Writer writer;
  Shape  shape;
  Extent published;
  Buffer times, rows; /* of frames written and rows held, not yet published */
} Solution;

double SolutionBytes(const Shape *shape);

/* Lays out a draft, and copies into it the first frames and rows of the folder's solution. Start with {0}. */
int SolutionDraft(Folder *folder, const Shape *shape, const Attributes *attributes, Extent copied, Solution *solution);

/* Publishes what the draft holds and puts it in the solution's place. */
int SolutionCommit(Solution *solution);

/* Opens the folder's solution, which has this shape. Then withdraw all but its first frames and rows, to go
 * on there. */
int SolutionReopen(Folder *folder, const Shape *shape, Solution *solution);
int SolutionWithdraw(Solution *solution, Extent kept);

int SolutionClose(Solution *solution);

/* Collective; a failure shows when it is published. */
void SolutionAddFrame(Solution *solution, Frame frame);

/* Not collective, but the same on all ranks. */
void SolutionAddRow(Solution *solution, const double row[]);

/* Makes what was added durable, and then visible. */
int SolutionPublish(Solution *solution);

/* Rewrites attributes, durably. */
int SolutionUpdate(Solution *solution, const Attributes *attributes);

/* Collective. Waits until all ranks see the run's newest files. Opens the solution for reading on each rank; close it
 * with H5Fclose if it is positive. */
int SolutionRead(const Folder *folder, hid_t *file, Extent *size, Extent *published);

/* Not collective. */
bool SolutionHasColumn(hid_t file, const char *name);

/* Not collective. This rank's (u, rho) pairs of one frame, which must be whole. */
int SolutionReadFrame(hid_t file, Share share, int64_t frame, double state[]);
