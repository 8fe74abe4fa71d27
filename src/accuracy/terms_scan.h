/* What a grid misses of terms_u and terms_rho, where they have a jump, a corner or a narrow feature in x. The twins do
 * not show that reliably, since two grids may by chance place an edge alike.
 *
 * Each section of the domain is scanned once, on one state. At each comparison, what was missed there is scaled to the
 * run's state at the section's roughest place. Collective. */
#pragma once

#include "solve/stepper.h"

/* The equal sections of the domain. */
enum { TERMS_SECTIONS = 16 };

typedef struct {
  const Kernels *kernels;
  int            places;
  double         x[TERMS_SECTIONS];
  Tabulation     tabulated[FIELDS];               /* each field's term, at each place and at the two ends of its cell */
  int            end[TERMS_SECTIONS][FIELDS];     /* the one from which the term changes more */
  double         width[TERMS_SECTIONS][FIELDS];   /* the integral that is missed, over that change */
  bool           is_edge[TERMS_SECTIONS][FIELDS]; /* whether it is a jump or a corner */

  /* Part of a checkpoint: the integral over x and t of what the grid has missed at each place. */
  double missed[TERMS_SECTIONS][FIELDS];
} TermsScan;

/* Start with {0}, and destroy it even if this fails. */
int  TermsScanCreate(const Stepper *run, TermsScan *scan);
void TermsScanDestroy(TermsScan *scan);

/* Adds what the grid misses of the run's present state in so long a time. Gives the sum over the places for each field,
 * and the place that adds most to it. What a jump adds is carried away or damped, so it counts only for the time that
 * waves take in `crossing` it. */
int TermsScanAdd(TermsScan *scan, Stepper *run, double duration, double crossing, double total[FIELDS],
                 double *worst_x);
