#include "solve/lanes/stretch.h"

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
static void LinkGhosts(Stretch *stretch)
{
  const Lanes     lanes  = stretch->lanes;
  const ptrdiff_t ghosts = stretch->ghosts;

  for (int lane = 0; lane < LANES; lane++) {
    const ptrdiff_t start  = LanesStart(lanes, lane);
    const ptrdiff_t length = LanesStart(lanes, lane + 1) - start;
    for (ptrdiff_t k = 0; k < 2 * ghosts; k++) {
      const ptrdiff_t row   = k < ghosts ? k - ghosts : length + k - ghosts;
      const ptrdiff_t point = start + row;
      const ptrdiff_t to    = LANES * row + lane;
      if (stretch->is_whole_ring) Link(&stretch->inner, to, LanesIndex(lanes, (point + lanes.points) % lanes.points));
      else if (point < 0) Link(&stretch->outer[LEFT], to, point + ghosts);
      else if (point >= lanes.points) Link(&stretch->outer[RIGHT], to, point - lanes.points);
      else Link(&stretch->inner, to, LanesIndex(lanes, point));
    }
  }
  for (ptrdiff_t k = 0; k < ghosts; k++) {
    stretch->edge[LEFT][k]  = LanesIndex(lanes, k);
    stretch->edge[RIGHT][k] = LanesIndex(lanes, lanes.points - ghosts + k);
  }
}

PetscErrorCode StretchCreate(Domain *ring, const Kernels *kernels, ptrdiff_t points, ptrdiff_t ghosts,
                             ptrdiff_t message, Stretch *stretch)
{
  *stretch               = (Stretch){.kernels = kernels, .lanes = LanesCut(points), .ghosts = ghosts};
  stretch->is_whole_ring = ring && ring->size == 1;
  LinkGhosts(stretch);
  return ring && ring->size > 1 ? HaloCreate(ring, message, &stretch->halo) : 0;
}

PetscErrorCode StretchDestroy(Stretch *stretch)
{
  return HaloDestroy(&stretch->halo);
}

void StretchPlace(Stretch *stretch, ptrdiff_t origin, ptrdiff_t from, ptrdiff_t to, ptrdiff_t margin)
{
  const Lanes     lanes = stretch->lanes;
  const ptrdiff_t end   = LanesHeight(lanes) + margin;
  ptrdiff_t       first[LANES], last[LANES];

  for (int l = 0; l < LANES; l++) {
    first[l] = PetscMax(from - origin, LanesStart(lanes, l)) - LanesStart(lanes, l);
    last[l]  = PetscMin(to - origin, LanesStart(lanes, l + 1)) - LanesStart(lanes, l);
  }
  stretch->origin = origin;
  stretch->spans  = 0;
  /* A span ends at the next row where some lane begins or ceases to be wanted. */
  for (ptrdiff_t row = -margin; row < end;) {
    RowSpan *span = &stretch->span[stretch->spans++];
    *span         = (RowSpan){.from = row, .to = end};
    for (int l = 0; l < LANES; l++) {
      span->wanted[l] = first[l] <= row && row < last[l];
      if (first[l] < last[l] && row < last[l]) span->to = PetscMin(span->to, span->wanted[l] ? last[l] : first[l]);
    }
    row = span->to;
  }
}

void StretchGather(const Stretch *stretch, int stages, const double *pairs, const LaneFields *base, double *const u[],
                   double *const rho[])
{
  const ptrdiff_t ghosts = stretch->ghosts;
  const ptrdiff_t pitch  = (ptrdiff_t)FIELDS * stages;
  const double   *source[LANES];

  for (int l = 0; l < LANES; l++)
    source[l] = pairs + pitch * (stretch->origin + LanesStart(stretch->lanes, l) - ghosts);
  stretch->kernels->transpose->gather(stages, source, -ghosts, LanesHeight(stretch->lanes) + 2 * ghosts, base, u, rho);
}

_Static_assert((int)MAX_UNKNOWNS <= (int)LANES, "one array holds an unwanted lane");

void StretchScatter(const Stretch *stretch, int stages, double *pairs, const LaneFields *base, double *const u[],
                    double *const rho[], double *waste)
{
  const ptrdiff_t pitch = (ptrdiff_t)FIELDS * stages;

  for (const RowSpan *span = stretch->span; span < stretch->span + stretch->spans; span++) {
    double *target[LANES];
    bool    any = false;
    for (int l = 0; l < LANES; l++) {
      target[l] =
          span->wanted[l] ? pairs + pitch * (stretch->origin + LanesStart(stretch->lanes, l) + span->from) : waste;
      any |= span->wanted[l];
    }
    if (any) stretch->kernels->transpose->scatter(stages, target, span->from, span->to - span->from, base, u, rho);
  }
}

/* Wrapping is the faster way, but it needs long enough lanes, and it spoils the entries beyond the stretch's ends. */
static void FillInner(const Stretch *stretch, bool may_spoil, double *array)
{
  const Lanes lanes = stretch->lanes;

  if (may_spoil && lanes.rows >= stretch->ghosts)
    stretch->kernels->transpose->wrap(lanes.rows, lanes.longer, stretch->ghosts, array);
  else Follow(&stretch->inner, array, array);
}

PetscErrorCode StretchSend(Stretch *stretch, int count, double *const arrays[])
{
  const ptrdiff_t ghosts = stretch->ghosts;
  Halo           *halo   = &stretch->halo;

  for (int side = LEFT; side <= RIGHT; side++)
    for (ptrdiff_t n = 0; n < count; n++)
      for (ptrdiff_t k = 0; k < ghosts; k++) halo->out[side][n * ghosts + k] = arrays[n][stretch->edge[side][k]];
  PetscCall(HaloBegin(halo));
  for (int n = 0; n < count; n++) FillInner(stretch, true, arrays[n]);
  return 0;
}

PetscErrorCode StretchReceive(Stretch *stretch, int count, double *const arrays[])
{
  PetscCall(HaloEnd(&stretch->halo));
  for (int side = LEFT; side <= RIGHT; side++)
    for (ptrdiff_t n = 0; n < count; n++)
      Follow(&stretch->outer[side], stretch->halo.in[side] + n * stretch->ghosts, arrays[n]);
  return 0;
}

void StretchFillFrom(const Stretch *stretch, const double *left, const double *right, double *array)
{
  FillInner(stretch, true, array);
  Follow(&stretch->outer[LEFT], left, array);
  Follow(&stretch->outer[RIGHT], right, array);
}

static void FillBeyond(const Stretch *stretch, int side, double value, double *array)
{
  const Links *outer = &stretch->outer[side];

  for (int k = 0; k < outer->count; k++) array[outer->to[k]] = value;
}

PetscErrorCode StretchFill(Stretch *stretch, int count, double *const arrays[], int zeroed, Beyond beyond)
{
  const ptrdiff_t first_point = stretch->edge[LEFT][0];
  const ptrdiff_t last_point  = stretch->edge[RIGHT][stretch->ghosts - 1];

  if (stretch->halo.domain) {
    PetscCall(StretchSend(stretch, count, arrays));
    return StretchReceive(stretch, count, arrays);
  }
  if (stretch->is_whole_ring) {
    for (int n = 0; n < count; n++) FillInner(stretch, true, arrays[n]);
    return 0;
  }
  for (int n = 0; n < count; n++) {
    const bool is_zeroed   = n < zeroed;
    const bool overwritten = is_zeroed || beyond == BEYOND_LEVEL;
    FillInner(stretch, overwritten, arrays[n]);
    if (!overwritten) continue;
    FillBeyond(stretch, LEFT, is_zeroed ? 0 : arrays[n][first_point], arrays[n]);
    FillBeyond(stretch, RIGHT, is_zeroed ? 0 : arrays[n][last_point], arrays[n]);
  }
  return 0;
}
