#include "solve/lanes/map.h"

static void Link(Links *links, ptrdiff_t to, ptrdiff_t from)
{
  links->to[links->count]     = to;
  links->from[links->count++] = from;
}

static void Follow(const Links *links, const double *from, double *to)
{
  for (int k = 0; k < links->count; k++) to[links->to[k]] = from[links->from[k]];
}

/* Every entry above a lane's first point or below its last stands for a point of another lane or another rank. */
static void LinkGhosts(LaneMap *map)
{
  const Lanes     lanes  = map->lanes;
  const ptrdiff_t ghosts = map->ghosts;

  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t start  = LanesStart(lanes, lane);
    const ptrdiff_t length = LanesStart(lanes, lane + 1) - start;
    for (ptrdiff_t k = 0; k < 2 * ghosts; k++) {
      const ptrdiff_t row   = k < ghosts ? k - ghosts : length + k - ghosts;
      const ptrdiff_t point = start + row;
      const ptrdiff_t to    = LANES * row + lane;
      if (map->is_whole_ring) Link(&map->inner, to, LanesIndex(lanes, (point + lanes.points) % lanes.points));
      else if (point < 0) Link(&map->outer[LEFT], to, point + ghosts);
      else if (point >= lanes.points) Link(&map->outer[RIGHT], to, point - lanes.points);
      else Link(&map->inner, to, LanesIndex(lanes, point));
    }
  }
  for (ptrdiff_t k = 0; k < ghosts; k++) {
    map->edge[LEFT][k]  = LanesIndex(lanes, k);
    map->edge[RIGHT][k] = LanesIndex(lanes, lanes.points - ghosts + k);
  }
}

PetscErrorCode LaneMapCreate(Domain *ring, const Kernels *kernels, ptrdiff_t points, ptrdiff_t ghosts,
                             ptrdiff_t message, LaneMap *map)
{
  *map               = (LaneMap){.kernels = kernels, .lanes = LanesCut(points), .ghosts = ghosts};
  map->is_whole_ring = ring && ring->size == 1;
  LinkGhosts(map);
  return ring && ring->size > 1 ? HaloCreate(ring, message, &map->halo) : 0;
}

PetscErrorCode LaneMapDestroy(LaneMap *map)
{
  return HaloDestroy(&map->halo);
}

void LaneMapPlace(LaneMap *map, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, ptrdiff_t margin)
{
  const Lanes     lanes = map->lanes;
  const ptrdiff_t end   = LanesHeight(lanes) + margin;
  ptrdiff_t       first[LANES], last[LANES];

  for (int l = 0; l < LANES; l++) {
    first[l] = PetscMax(from - origin, LanesStart(lanes, l)) - LanesStart(lanes, l);
    last[l]  = PetscMin(to - origin, LanesStart(lanes, l + 1)) - LanesStart(lanes, l);
  }
  map->origin = origin;
  map->spans  = 0;
  /* A span ends at the next row where some lane begins or ceases to be wanted. */
  for (ptrdiff_t row = -margin; row < end;) {
    RowSpan *span = &map->span[map->spans++];
    *span         = (RowSpan){.from = row, .to = end};
    for (int l = 0; l < LANES; l++) {
      span->wanted[l] = first[l] <= row && row < last[l];
      if (first[l] < last[l] && row < last[l]) span->to = PetscMin(span->to, span->wanted[l] ? last[l] : first[l]);
    }
    row = span->to;
  }
}

void LaneMapGather(const LaneMap *map, int stages, const double *pairs, const LaneFields *base, double *const u[],
                   double *const rho[])
{
  const ptrdiff_t ghosts = map->ghosts;
  const ptrdiff_t pitch  = (ptrdiff_t)FIELDS * stages;
  const double   *source[LANES];

  for (int l = 0; l < LANES; l++) source[l] = pairs + pitch * (map->origin + LanesStart(map->lanes, l) - ghosts);
  map->kernels->transpose->gather(stages, source, -ghosts, LanesHeight(map->lanes) + 2 * ghosts, base, u, rho);
}

_Static_assert((int)MAX_UNKNOWNS <= (int)LANES, "one array holds an unwanted lane");

void LaneMapScatter(const LaneMap *map, int stages, double *pairs, const LaneFields *base, double *const u[],
                    double *const rho[], double *waste)
{
  const ptrdiff_t pitch = (ptrdiff_t)FIELDS * stages;

  for (const RowSpan *span = map->span; span < map->span + map->spans; span++) {
    double *target[LANES];
    bool    any = false;
    for (int l = 0; l < LANES; l++) {
      target[l] = span->wanted[l] ? pairs + pitch * (map->origin + LanesStart(map->lanes, l) + span->from) : waste;
      any |= span->wanted[l];
    }
    if (any) map->kernels->transpose->scatter(stages, target, span->from, span->to - span->from, base, u, rho);
  }
}

/* Wrapping is the faster way, but it needs long enough lanes, and it spoils the entries beyond the two ends. */
static void FillInner(const LaneMap *map, bool may_spoil, double *array)
{
  const Lanes lanes = map->lanes;

  if (may_spoil && lanes.rows >= map->ghosts)
    map->kernels->transpose->wrap(lanes.rows, lanes.longer, map->ghosts, array);
  else Follow(&map->inner, array, array);
}

PetscErrorCode LaneMapSend(LaneMap *map, int count, double *const arrays[])
{
  const ptrdiff_t ghosts = map->ghosts;
  Halo           *halo   = &map->halo;

  for (int side = LEFT; side <= RIGHT; side++)
    for (ptrdiff_t n = 0; n < count; n++)
      for (ptrdiff_t k = 0; k < ghosts; k++) halo->out[side][n * ghosts + k] = arrays[n][map->edge[side][k]];
  PetscCall(HaloBegin(halo));
  for (int n = 0; n < count; n++) FillInner(map, true, arrays[n]);
  return 0;
}

PetscErrorCode LaneMapReceive(LaneMap *map, int count, double *const arrays[])
{
  PetscCall(HaloEnd(&map->halo));
  for (int side = LEFT; side <= RIGHT; side++)
    for (ptrdiff_t n = 0; n < count; n++) Follow(&map->outer[side], map->halo.in[side] + n * map->ghosts, arrays[n]);
  return 0;
}

void LaneMapFillFrom(const LaneMap *map, const double *left, const double *right, double *array)
{
  FillInner(map, true, array);
  Follow(&map->outer[LEFT], left, array);
  Follow(&map->outer[RIGHT], right, array);
}

static void FillBeyond(const LaneMap *map, int side, double value, double *array)
{
  const Links *outer = &map->outer[side];

  for (int k = 0; k < outer->count; k++) array[outer->to[k]] = value;
}

PetscErrorCode LaneMapFill(LaneMap *map, int count, double *const arrays[], int zeroed, Beyond beyond)
{
  const ptrdiff_t first_point = map->edge[LEFT][0];
  const ptrdiff_t last_point  = map->edge[RIGHT][map->ghosts - 1];

  if (map->halo.domain) {
    PetscCall(LaneMapSend(map, count, arrays));
    return LaneMapReceive(map, count, arrays);
  }
  if (map->is_whole_ring) {
    for (int n = 0; n < count; n++) FillInner(map, true, arrays[n]);
    return 0;
  }
  for (int n = 0; n < count; n++) {
    const bool is_zeroed   = n < zeroed;
    const bool overwritten = is_zeroed || beyond == BEYOND_LEVEL;
    FillInner(map, overwritten, arrays[n]);
    if (!overwritten) continue;
    FillBeyond(map, LEFT, is_zeroed ? 0 : arrays[n][first_point], arrays[n]);
    FillBeyond(map, RIGHT, is_zeroed ? 0 : arrays[n][last_point], arrays[n]);
  }
  return 0;
}
