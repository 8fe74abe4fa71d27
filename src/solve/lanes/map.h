/* Where the points of a window or a block lie in lanes. It moves pairs to and from grid order, and fills
 * ghost rows. */
#pragma once

#include "grid/halo.h"
#include "solve/lanes/lanes.h"

enum { MAX_GHOSTS = 4 * MAX_RADIUS, MAX_LINKS = 2 * MAX_GHOSTS * LANES };

/* Copies that fill ghost rows. */
typedef struct {
  int       count;
  ptrdiff_t to[MAX_LINKS], from[MAX_LINKS];
} Links;

typedef struct {
  const Kernels *kernels;
  Lanes          lanes;
  ptrdiff_t      ghosts;        /* rows above and below */
  bool           is_whole_ring; /* as on a lone rank */
  Halo           halo;          /* used only between ranks */
  Links          inner, outer[SIDES];
  ptrdiff_t      edge[SIDES][MAX_GHOSTS]; /* where the points that the neighbours need are stored */
  ptrdiff_t      origin;                  /* the first point, in the rank's piece */
  int            spans;
  RowSpan        span[MAX_SPANS];
} LaneMap;

/* With a ring it is the rank's piece, and this is collective. A message has so many doubles: `ghosts` for each array
 * that is filled at once. Keep it short, since MPI's shortest messages are by far its fastest. */
PetscErrorCode LaneMapCreate(Domain *ring, const Kernels *kernels, ptrdiff_t points, ptrdiff_t ghosts,
                             ptrdiff_t message, LaneMap *map);
PetscErrorCode LaneMapDestroy(LaneMap *map);

static inline bool LaneMapIsWindow(const LaneMap *map)
{
  return !map->is_whole_ring && !map->halo.domain;
}

/* Moves it to begin at `origin`, and want the points from ... to - 1. The spans get `margin` more rows at each end. */
void LaneMapPlace(LaneMap *map, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, ptrdiff_t margin);

/* As the kernels do; `pairs` is the rank's piece. Gathering includes the ghost rows. Scattering writes the wanted
 * points, and sends the other lanes to `waste`, an array in lanes. */
void LaneMapGather(const LaneMap *map, int stages, const double *pairs, const LaneFields *base, double *const u[],
                   double *const rho[]);
void LaneMapScatter(const LaneMap *map, int stages, double *pairs, const LaneFields *base, double *const u[],
                    double *const rho[], double *waste);

/* What a window's ghost rows hold beyond its two ends: what they held before, or the value at that end. */
typedef enum { BEYOND_UNCHANGED, BEYOND_LEVEL } Beyond;

/* Collective on the ring. Fills the ghost rows. Beyond a window's ends, the first `zeroed` arrays get zeros. */
PetscErrorCode LaneMapFill(LaneMap *map, int count, double *const arrays[], int zeroed, Beyond beyond);

/* The same on a ring, in steps, so that more can travel with the ghost points and work can go on meanwhile. Sending
 * leaves the halo's entries after the arrays' as the caller has set them. */
PetscErrorCode LaneMapSend(LaneMap *map, int count, double *const arrays[]);
PetscErrorCode LaneMapReceive(LaneMap *map, int count, double *const arrays[]);

/* Not collective. Fills one array's ghost rows on a ring, given the values beyond each end in grid order. */
void LaneMapFillFrom(const LaneMap *map, const double *left, const double *right, double *array);
