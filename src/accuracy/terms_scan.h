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
  Tabulation     tabulated[FIELDS];       /* each field's term, at each place and at the two ends of its cell */
  double width[TERMS_SECTIONS][FIELDS];   /* the integral that is missed, over the term's change from the nearer end */
  bool   is_edge[TERMS_SECTIONS][FIELDS]; /* whether the ends show that change, as they do a jump */

  /* Part of a checkpoint: the integral over x and t of what the grid has missed at each place. */
  double missed[TERMS_SECTIONS][FIELDS];
} TermsScan;

/* Start with {0}, and destroy it even if this fails. */
int  TermsScanCreate(const Stepper *run, TermsScan *scan);
void TermsScanDestroy(TermsScan *scan);

/* Adds what the grid misses of the run's present state in so long a time. Gives the sum over the places for each field,
 * in which no edge counts for more than `most_at_edge`; and the place that adds most to it. */
int TermsScanAdd(TermsScan *scan, Stepper *run, double duration, double most_at_edge, double total[FIELDS],
                 double *worst_x);
