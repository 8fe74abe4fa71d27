/* What a grid misses of terms_u and terms_rho, where they have a jump, a corner or a narrow feature in x. The twins do
 * not show that reliably, since their error there depends on where their points happen to fall.
 *
 * The roughest place in each stretch of the domain is found once. At each comparison the state at that place is frozen,
 * and the terms are summed around it twice: over the grid's points, and over far finer ones. Collective. */
#pragma once

#include "solve/stepper.h"

/* The equal stretches of the domain, each of which may have one rough place. */
enum { TERMS_STRETCHES = 16 };

typedef struct {
  int        places;
  double     x[TERMS_STRETCHES];
  Tabulation around[FIELDS]; /* each field's term, at the samples of all the places */

  /* Part of a checkpoint: the integral over x and t of what the grid has missed at each place. */
  double missed[TERMS_STRETCHES][FIELDS];
} TermsScan;

/* Start with {0}, and destroy it even if this fails. */
int  TermsScanCreate(const Stepper *run, TermsScan *scan);
void TermsScanDestroy(TermsScan *scan);

/* Adds what the grid misses of the run's present state in so long a time. Gives the sum over the places for each field,
 * and the place that adds most to it. */
int TermsScanAdd(TermsScan *scan, Stepper *run, double duration, double total[FIELDS], double *worst_x);
