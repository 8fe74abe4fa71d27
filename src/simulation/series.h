/* Turns readings into rows of the series. Not collective. */
#pragma once

#include "simulation/watch.h"
#include "store/solution.h"

enum { SERIES_COLUMNS_MOST = 20 + INTEGRALS_MOST, CONSERVED = 3 };

/* Part of a checkpoint. */
typedef struct {
  double step, iterations;   /* at the last row */
  double initial[CONSERVED]; /* energy, momentum, mass */
  double drift[CONSERVED];   /* the largest so far, as a share of the energy */
  double error[FIELDS];      /* at the last row */
  double max_u, wave_energy; /* likewise */
  double top_energy;         /* the largest so far */
  Watch  watch;
} SeriesMemory;

typedef struct {
  const Simulation *simulation;
  int               columns;
  Column            column[SERIES_COLUMNS_MOST];
  int               quantity[SERIES_COLUMNS_MOST]; /* in each column; the integrals follow the others */
  bool              not_finite[INTEGRALS_MOST];    /* whether the user has been told so */
  SeriesMemory      memory;
} Series;

/* The columns are those that the case calls for; or those of `file`, if that is an open solution. */
Series SeriesCreate(const Simulation *simulation, hid_t file);

/* Writes the row after its time, and appends any warning as a line. */
void SeriesRow(Series *series, const Reading *reading, double row[], Buffer *warnings);

void SeriesSnapshot(Series *series, Snapshot *snapshot);
