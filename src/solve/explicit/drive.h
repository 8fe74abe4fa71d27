/* What drives an open system on a window or a block: its forcing and its terms, in lanes. Not collective but for
 * creating it. */
#pragma once

#include "solve/lanes/map.h"
#include "solve/lanes/windows.h"
#include "solve/method/method.h"

typedef struct {
  const Stepper *stepper;
  const LaneMap *map;
  const Inverse *inverse;
  Tabulation     forcing[FIELDS], terms[FIELDS]; /* on each window in turn */
  ptrdiff_t      window, tabulated;              /* the present one, and how many are done */
  bool           reads[VARIABLES];               /* whether any term does */
  Arrays         arrays;
  double        *given[FIELDS], *wanted, *nudged, *changed;
  double        *variable[VARIABLES]; /* those that are derived from m and rho */
} Drive;

/* The arrays in lanes that it takes, at most. */
enum { DRIVE_ARRAYS = FIELDS + 3 + VARIABLES };

/* Start with {0}, and destroy it even if this fails. */
int  DriveCreate(const Stepper *stepper, const LaneMap *map, const Inverse *inverse, Windows windows, Drive *drive);
void DriveDestroy(Drive *drive);

/* Call when the map has been placed on a window. The first pass must take the windows in order. */
void DrivePlace(Drive *drive, ptrdiff_t window);

/* The sources of a stage, but for their sums. `in` is m and rho, and `mode` the mode's part of G m; all have their
 * ghost rows. */
StageSources DriveSources(Drive *drive, double *const in[FIELDS], const double *mode, double time);

/* Bounds on the terms' derivatives: [equation][field], by m and by rho, for the wave of any length that they are
 * largest on. */
typedef double Sensitivity[FIELDS][FIELDS];

/* Raises the sensitivity to that on the loaded points, by finite differences. `size` is the state's largest value. */
void DriveSensitivity(Drive *drive, double *const in[FIELDS], const double *mode, double size, Sensitivity sensitivity);

/* What terms of this sensitivity add to the fastest rate. */
double DriveRate(const Model *model, Sensitivity sensitivity, Ranges ranges);
