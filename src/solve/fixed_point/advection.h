/* The preconditioner of long steps. Only the advection of short waves and the losses are stiff, and they do not couple
 * the fields. In the eigenvectors of Butcher's matrix they do not couple the stages either. So for each eigenvalue
 * 1 / pole, a field's plain update d becomes the x of
 *
 *   (pole / dt + M) x = (pole / dt) d,      M = drift(u) D1 + K_u,   or   M = D1 u + K_rho
 *
 * with u the iterate at mid-step. Of two conjugate poles, one system serves both.
 *
 * M's eigenvalues lie near the imaginary axis, and the poles are well off it. Chebyshev's iteration therefore solves
 * these systems by stencils alone, with no factors to store, and alike on any lanes and ranks. Its length grows in
 * proportion to dt, so the cost of a unit of simulated time levels off. */
#pragma once

#include "base/memory.h"
#include "solve/lanes/map.h"

/* An ellipse round a field's M, centred on the real axis, and the steps that each system then takes. */
typedef struct {
  double fastest;       /* the speed that it allows for */
  double shift;         /* of its centre from the damping */
  double focus_squared; /* negative where the foci are above and below the centre */
  int    steps[MAX_SYSTEMS];
} ChebyshevPlan;

enum { ADVECTION_ARRAYS = 1 + 3 * MAX_SYSTEMS };

typedef struct {
  const Step      *step;
  LaneMap         *map;
  AdvectionSystems systems;
  double          *iterates[MAX_SYSTEMS][2];
  ChebyshevPlan    plan[FIELDS];
} Advection;

/* The arrays are in the map's lanes. They, the step and the map must outlive it. Holds nothing to free. */
Advection AdvectionCreate(const Step *step, LaneMap *map, double *const arrays[ADVECTION_ARRAYS]);

Speed AdvectionSpeed(const Step *step, int field);

/* The factor by which a field's plain update contracts, where u lies in this range. Viscosity is left out. */
double AdvectionStiffness(const Step *step, int field, const double range[2]);

/* A step carries a disturbance along at this speed, and it falls by a factor e over so many points. Ripples at the
 * grid's scale go further than long waves. */
double AdvectionDecayOfWaves(const Step *step, double speed);
double AdvectionDecayOfRipples(const Step *step, double speed);

/* Plans for a u in this range. False if the step is so long that Newton's method would be faster. */
bool AdvectionPlan(const Step *step, const double range[2], ChebyshevPlan plan[FIELDS]);

/* The rounds of messages that solving for both fields then takes, with so many ghost rows. */
int AdvectionExchanges(const Step *step, const ChebyshevPlan plan[FIELDS], ptrdiff_t ghosts);

/* Collective on the map's ring. Updates v or r, but not their ghost rows, and gives the largest change at a wanted
 * point. `work` holds the field's rates, and `scale` is the size of the state. */
PetscErrorCode AdvectionUpdate(Advection *advection, const LaneFields *fields, int field, double scale, double *change);
