#include "solve/characteristics/readout.h"

#include "base/text.h"

/* A panel on its way to a rank, for `count` of that rank's points from `first` on. */
typedef struct {
  Panel  panel;
  double first, count;
  double offset; /* of the first point from the panel's left edge */
} Parcel;

enum { PARCEL_DOUBLES = sizeof(Parcel) / sizeof(double) };

/* How many points lie from xmin up to y, which may be a lap further on. */
static int64_t PointsBefore(const Mesh *mesh, double y)
{
  const Grid    grid  = mesh->grid;
  const int64_t first = (int64_t)ceil((mesh->origin - grid.xmin) / GridSpacing(grid));

  if (y >= mesh->origin + (grid.xmax - grid.xmin)) return first + grid.nx;
  return PetscMin((int64_t)ceil((y - grid.xmin) / GridSpacing(grid)), first + grid.nx);
}

/* Counts the parcels, and writes them and their owners unless those are NULL. */
static PetscErrorCode Pack(const Mesh *mesh, double from, double to, int *packed, Parcel parcels[], int owners[])
{
  const Domain   *domain = mesh->domain;
  const int64_t   last   = PointsBefore(mesh, to);
  const PetscInt *counts;
  int64_t         point     = PointsBefore(mesh, from);
  int64_t         piece_end = 0;
  int             rank      = -1;
  Sum             edge      = {from, 0};

  *packed = 0;
  PetscCall(DMDAGetOwnershipRanges(domain->da, &counts, NULL, NULL));
  for (int64_t p = 0; p < mesh->own.count; p++) {
    const double left = SumValue(edge);
    SumAdd(&edge, PanelTotal(&mesh->own.at[p], JACOBIAN));
    const bool    is_last = p + 1 == mesh->own.count;
    const int64_t end     = is_last ? last : PetscMin(PointsBefore(mesh, SumValue(edge)), last);
    while (point < end) {
      while (piece_end <= point) { /* to the rank that owns the point */
        rank = (rank + 1) % domain->size;
        piece_end += counts[rank];
      }
      const int64_t count = PetscMin(end, piece_end) - point;
      if (parcels) {
        owners[*packed] = rank;
        parcels[*packed] =
            (Parcel){PanelScaled(&mesh->own.at[p], mesh->speed), (double)(point - (piece_end - counts[rank])),
                     (double)count, GridPoint(mesh->grid, point) - left};
      }
      ++*packed;
      point += count;
    }
  }
  return 0;
}

static void Unpack(const Parcel *parcel, double h, double fields[])
{
  const Expansion expansion = PanelExpand(&parcel->panel);
  double         *pairs     = fields + FIELDS * (ptrdiff_t)parcel->first;

  for (ptrdiff_t i = 0; i < (ptrdiff_t)parcel->count; i++) {
    double             *pair  = pairs + FIELDS * i;
    const LegendreBasis basis = LegendreWhere(expansion.of[JACOBIAN], parcel->offset + (double)i * h);
    pair[U]                   = ExpansionAt(&expansion, &basis, &pair[RHO]);
  }
}

PetscErrorCode MeshToGrid(Mesh *mesh, double fields[])
{
  int     packed, arrived, *owners;
  double  from, to, *delivered;
  Parcel *parcels;

  PetscCall(MeshSpan(mesh, &from, &to));
  PetscCall(Pack(mesh, from, to, &packed, NULL, NULL));
  PetscCall(PetscMalloc2(packed + 1, &parcels, packed + 1, &owners));
  PetscCall(Pack(mesh, from, to, &packed, parcels, owners));
  PetscCall(DomainDeliver(mesh->domain, PARCEL_DOUBLES, packed, owners, (const double *)parcels, &arrived, &delivered));
  for (int k = 0; k < arrived; k++) Unpack((const Parcel *)delivered + k, GridSpacing(mesh->grid), fields);
  PetscCall(PetscFree(delivered));
  return PetscFree2(parcels, owners);
}

PetscErrorCode MeshProbe(Mesh *mesh, int64_t count, const double x[], double values[])
{
  const double length = mesh->grid.xmax - mesh->grid.xmin;
  double       from, to;

  PetscCall(MeshSpan(mesh, &from, &to));
  for (int64_t k = 0; k < count; k++) {
    double y = x[k] / mesh->alpha;
    if (y < mesh->origin) y += length;
    if (y >= mesh->origin + length) y = mesh->origin;
    if (y < from || y >= to || !mesh->own.count) continue;
    const Panel *panel = mesh->own.at;
    const Panel *last  = mesh->own.at + mesh->own.count - 1;
    y -= from;
    while (panel < last && y >= PanelTotal(panel, JACOBIAN)) {
      y -= PanelTotal(panel, JACOBIAN);
      panel++;
    }
    const Panel         scaled    = PanelScaled(panel, mesh->speed);
    const Expansion     expansion = PanelExpand(&scaled);
    const LegendreBasis basis     = LegendreWhere(expansion.of[JACOBIAN], y);
    values[k]                     = ExpansionAt(&expansion, &basis, &values[count + k]);
  }
  return 0;
}

static void Offer(Measures *measures, int peak, double value)
{
  if (value > measures->peak[peak].value) measures->peak[peak].value = value;
}

static void OfferVelocity(Measures *measures, double u)
{
  Offer(measures, PEAK_U, u);
  Offer(measures, PEAK_MINUS_U, -u);
}

/* A crest is on an edge, or where w changes sign. */
static void OfferCrests(const Panel *panel, Measures *measures)
{
  const Expansion expansion = PanelExpand(panel);
  const double   *node      = LegendreRule()->node;
  const double   *w         = panel->at[SHEAR];

  OfferVelocity(measures, expansion.left_u);
  for (int n = 0; n + 1 < NODES; n++) {
    if (w[n] * w[n + 1] >= 0) continue;
    const LegendreBasis basis = LegendreAt(node[n] + (node[n + 1] - node[n]) * w[n] / (w[n] - w[n + 1]));
    OfferVelocity(measures, ExpansionAt(&expansion, &basis, NULL));
  }
}

void MeshMeasure(const Mesh *mesh, Measures *measures)
{
  const double h = GridSpacing(mesh->grid);

  /* The 1 of eta = rho - 1 counts by the grid's points, so that its rounding does not hide low waves without rho. */
  SumAdd(&measures->sum[SUM_ETA_SQUARED], (double)mesh->domain->count);
  SumAdd(&measures->sum[SUM_ETA], -(double)mesh->domain->count);
  measures->peak[PEAK_RIPPLE_U].value = measures->peak[PEAK_RIPPLE_RHO].value = 0;
  for (const Panel *own = mesh->own.at; own < mesh->own.at + mesh->own.count; own++) {
    const Panel  scaled = PanelScaled(own, mesh->speed);
    const Panel *panel  = &scaled;
    OfferCrests(panel, measures);
    for (int n = 0; n < NODES; n++) {
      const double u           = panel->at[VELOCITY][n];
      const double q           = panel->at[JACOBIAN][n];
      const double w           = panel->at[SHEAR][n];
      const double e           = panel->at[ENERGY][n];
      const double r           = panel->at[MASS][n];
      const double rho         = PanelRho(r, q);
      const double squared     = fmin(fabs(rho * r), fabs(e) / mesh->g); /* rho^2 q */
      const double terms[SUMS] = {[SUM_KINETIC]     = u * u * q + e - mesh->g * squared,
                                  [SUM_ETA_SQUARED] = squared - 2 * r,
                                  [SUM_U]           = u * q,
                                  [SUM_ETA]         = r};
      for (int k = 0; k < COUNT(terms); k++) SumAdd(&measures->sum[k], terms[k] * LegendreRule()->weight[n] / h);
      OfferVelocity(measures, u);
      /* The slopes of a panel that has shrunk to nothing are noise. */
      if (q + own->at[ENERGY][n] < 1e3 * mesh->tolerance && measures->peak[PEAK_RHO].value > -INFINITY) continue;
      const double slope = w / fmax(q, 1e-16 * own->at[ENERGY][n]) / mesh->alpha;
      Offer(measures, PEAK_DESCENT, -slope);
      Offer(measures, PEAK_ASCENT, slope);
      Offer(measures, PEAK_RHO, rho);
      Offer(measures, PEAK_MINUS_RHO, -rho);
    }
  }
}

/* ---- Extremes that do not depend on where the nodes lie ---- */

/* Whether a panel with these values at its nodes may hold a new highest or lowest value. A
 * resolved panel leaves the range of its nodes by far less than that range. */
static bool MayBeat(const double values[NODES], double highest, double minus_lowest)
{
  double low  = INFINITY;
  double high = -INFINITY;

  for (int n = 0; n < NODES; n++) {
    low  = fmin(low, values[n]);
    high = fmax(high, values[n]);
  }
  const double margin = (high - low) / 4;
  return high + margin > highest || margin - low > minus_lowest;
}

/* For the grid's points first ... end - 1, which lie in the panel whose left edge is at `left`. */
static void OfferRhoOnGrid(const Mesh *mesh, const Panel *panel, double left, int64_t first, int64_t end,
                           Measures *measures)
{
  double rho[NODES];

  for (int n = 0; n < NODES; n++) rho[n] = PanelRho(panel->at[MASS][n], panel->at[JACOBIAN][n]);
  if (!MayBeat(rho, measures->peak[PEAK_RHO].value, measures->peak[PEAK_MINUS_RHO].value)) return;

  const Expansion expansion = PanelExpand(panel);
  for (int64_t point = first; point < end; point++) {
    const LegendreBasis basis = LegendreWhere(expansion.of[JACOBIAN], GridPoint(mesh->grid, point) - left);
    double              value;
    ExpansionAt(&expansion, &basis, &value);
    Offer(measures, PEAK_RHO, value);
    Offer(measures, PEAK_MINUS_RHO, -value);
  }
}

/* w / q */
static double SlopeAt(const Expansion *expansion, double label)
{
  const LegendreBasis basis = LegendreAt(label);

  return LegendreDot(expansion->of[SHEAR], basis.value) / LegendreDot(expansion->of[JACOBIAN], basis.value);
}

/* The largest slope times `sign` between the neighbours of the best node, by golden sections. */
static double SteepestSlope(const Expansion *expansion, const double slopes[NODES], int sign)
{
  enum { SECTIONS = 24 }; /* which find the label to 1e-5, and so a smooth top's height to 1e-10 */
  const double  golden = (sqrt(5) - 1) / 2;
  const double *node   = LegendreRule()->node;
  int           best   = 0;

  for (int n = 1; n < NODES; n++)
    if (sign * slopes[n] > sign * slopes[best]) best = n;
  double       near    = best > 0 ? node[best - 1] : -1;
  double       far     = best + 1 < NODES ? node[best + 1] : 1;
  const double at_ends = fmax(sign * SlopeAt(expansion, near), sign * SlopeAt(expansion, far));
  double       inner   = far + golden * (near - far);
  double       top     = sign * SlopeAt(expansion, inner);
  for (int k = 0; k < SECTIONS; k++) {
    const double trial = near + golden * (far - near);
    const double value = sign * SlopeAt(expansion, trial);
    if (value > top) {
      near  = inner;
      inner = trial;
      top   = value;
    } else {
      far  = near;
      near = trial;
    }
  }
  return fmax(top, at_ends);
}

/* Where a wave breaks, q reaches 0 and the slope has no extreme. Such a panel keeps the values at its nodes. */
static void OfferSlopes(const Mesh *mesh, const Panel *panel, Measures *measures)
{
  const double *q = panel->at[JACOBIAN];
  double        slopes[NODES];

  for (int n = 0; n < NODES; n++) {
    if (q[n] < 1e3 * mesh->tolerance || q[n] < PanelTotal(panel, JACOBIAN) / 8) return;
    slopes[n] = panel->at[SHEAR][n] / q[n] / mesh->alpha;
  }
  if (!MayBeat(slopes, measures->peak[PEAK_ASCENT].value, measures->peak[PEAK_DESCENT].value)) return;

  const Expansion expansion = PanelExpand(panel);
  Offer(measures, PEAK_ASCENT, SteepestSlope(&expansion, slopes, 1) / mesh->alpha);
  Offer(measures, PEAK_DESCENT, SteepestSlope(&expansion, slopes, -1) / mesh->alpha);
}

PetscErrorCode MeshRefineExtremes(Mesh *mesh, Measures *measures)
{
  double from, to;

  PetscCall(MeshSpan(mesh, &from, &to));
  const int64_t last  = PointsBefore(mesh, to);
  int64_t       point = PointsBefore(mesh, from);
  Sum           edge  = {from, 0};

  measures->peak[PEAK_RHO].value       = -INFINITY;
  measures->peak[PEAK_MINUS_RHO].value = -INFINITY;
  for (int64_t p = 0; p < mesh->own.count; p++) {
    const Panel  panel = PanelScaled(&mesh->own.at[p], mesh->speed);
    const double left  = SumValue(edge);
    SumAdd(&edge, PanelTotal(&panel, JACOBIAN));
    const int64_t end = p + 1 == mesh->own.count ? last : PetscMin(PointsBefore(mesh, SumValue(edge)), last);
    OfferRhoOnGrid(mesh, &panel, left, point, end, measures);
    OfferSlopes(mesh, &panel, measures);
    point = PetscMax(point, end);
  }
  return 0;
}
