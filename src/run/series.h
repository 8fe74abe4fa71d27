/* Turns readings into rows of the series, and watches them for drift, lost resolution and breaking. Not collective. */
#pragma once

#include "run/sampler.h"
#include "store/solution.h"

enum { SERIES_COLUMNS_MOST = 12, CONSERVED = 3 };

/* Part of a checkpoint. */
typedef struct {
  double  step, iterations;   /* at the last row */
  double  initial[CONSERVED]; /* energy, momentum, mass */
  double  drift[CONSERVED];   /* the largest so far, as a share of the energy */
  double  error[FIELDS];      /* at the last row */
  double  max_u, wave_energy; /* likewise */
  double  steepest;           /* descent at the start */
  int64_t resolved, unbroken; /* so far; each is warned of when it ends */
} SeriesMemory;

typedef struct {
  const Simulation *simulation;
  int               columns;
  Column            column[SERIES_COLUMNS_MOST];
  SeriesMemory      memory;
} Series;

Series SeriesCreate(const Simulation *simulation);

/* Writes the row, and appends any warning as a line. */
void SeriesRow(Series *series, const Reading *reading, double row[], Buffer *warnings);

void SeriesSnapshot(Series *series, Snapshot *snapshot);
