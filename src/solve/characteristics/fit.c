#include "solve/characteristics/fit.h"

#include "grid/halo.h"
#include "math/interpolate.h"

/* The data is sampled at Chebyshev's extreme points. They include both ends, so that no corner hides near an edge, and
 * u is continuous. */
enum { SAMPLES = NODES + 1, STENCIL = 8 };

/* Formulas are first fitted on intervals of this width. */
static const double FIRST_WIDTH = 0.25;

/* A fit is checked on intervals down to this width. A feature that is narrower than the gaps between their samples,
 * about 0.005, can be missed. */
static const double CHECKED_WIDTH = 1.0 / 32;

/* A slope above this is taken for a jump. */
static const double STEEPEST = 1000;

/* A jump in u of under this share of its size is taken for the truncation of a tail, and is tilted away. */
static const double SMALL_JUMP = 1e-4;

typedef struct {
  Mesh          *mesh;
  const Profile *profile;
  double         tolerance;
  double         place[SAMPLES], value[NODES][SAMPLES], slope[NODES][SAMPLES]; /* from the samples to the nodes */
  double         top_u, jump, jump_at;                                         /* the largest so far */
} Fitter;

/* The formulas at a place in the panels' unit of length. */
static int ProfileAt(const Mesh *mesh, const Profile *profile, double y, double pair[FIELDS])
{
  const Grid grid = mesh->domain->grid;

  return profile->at(profile->context, fmin(fmax(mesh->alpha * y, grid.xmin), grid.xmax), pair);
}

/* Finds the weights that give a polynomial's value and slope at the nodes from its samples. */
static void Prepare(Fitter *fitter)
{
  for (int k = 0; k < SAMPLES; k++) fitter->place[k] = -cos(M_PI * k / NODES);
  for (int n = 0; n < NODES; n++) {
    const double s = LegendreRule()->node[n];
    LagrangeWeights(SAMPLES, fitter->place, s, fitter->value[n]);
    for (int k = 0; k < SAMPLES; k++)
      for (int j = 0; j < SAMPLES; j++)
        if (j != k) fitter->slope[n][k] += fitter->value[n][k] / (s - fitter->place[j]);
  }
}

static Panel FromSamples(Fitter *fitter, double width, double pairs[SAMPLES][FIELDS])
{
  Panel panel;

  for (int n = 0; n < NODES; n++) {
    double u   = pairs[0][U];
    double rho = pairs[0][RHO];
    double w   = 0;
    for (int k = 1; k < SAMPLES; k++) {
      u += fitter->value[n][k] * (pairs[k][U] - pairs[0][U]);
      w += fitter->slope[n][k] * (pairs[k][U] - pairs[0][U]);
      rho += fitter->value[n][k] * (pairs[k][RHO] - pairs[0][RHO]);
    }
    u /= fitter->mesh->speed;
    w /= fitter->mesh->speed;
    rho /= fitter->mesh->speed;
    const double q        = width / 2;
    panel.at[VELOCITY][n] = u;
    panel.at[JACOBIAN][n] = q;
    panel.at[SHEAR][n]    = w;
    panel.at[MASS][n]     = rho * q;
    panel.at[ENERGY][n]   = w * w / q + fitter->mesh->g * rho * rho * q;
    fitter->top_u         = fmax(fitter->top_u, fabs(u));
  }
  return panel;
}

static void NoteJump(Fitter *fitter, double jump, double x)
{
  if (fabs(jump) > fitter->jump) {
    fitter->jump    = fabs(jump);
    fitter->jump_at = x;
  }
}

/* The spacing of the numbers x near here. */
static double Spacing(double x)
{
  return PETSC_MACHINE_EPSILON * (fabs(x) + 1);
}

/* Samples an interval. *fits tells whether the panel holds the formulas, and its halves would too. */
static int Sample(Fitter *fitter, double from, double to, double pairs[SAMPLES][FIELDS], Panel *panel, bool *fits)
{
  const double width = to - from;
  double       half[SAMPLES][FIELDS];
  double       top_u     = 0;
  double       top_rho   = 0;
  double       slope     = 0;
  double       rho_slope = 0;
  Panel        unused;

  for (int k = 0; k < SAMPLES; k++) {
    Try(ProfileAt(fitter->mesh, fitter->profile, k == NODES ? to : from + width * (1 + fitter->place[k]) / 2,
                  pairs[k]));
    top_u     = fmax(top_u, fabs(pairs[k][U]) / fitter->mesh->speed);
    top_rho   = fmax(top_rho, fabs(pairs[k][RHO]) / fitter->mesh->speed);
    slope     = fmax(slope, fabs(pairs[k][U] - pairs[0][U]) / fitter->mesh->speed / width);
    rho_slope = fmax(rho_slope, fabs(pairs[k][RHO] - pairs[0][RHO]) / fitter->mesh->speed / width);
  }
  *panel = FromSamples(fitter, width, pairs);
  /* The samples' rounding does not shrink with the panel. */
  slope                 = fmin(slope, STEEPEST);
  rho_slope             = fmin(rho_slope, STEEPEST);
  const double rounding = 30 * Spacing(from) * (top_u + slope + width * (top_rho + rho_slope)) * (1 + slope);
  *fits                 = !PanelNeedsSplit(panel, fitter->tolerance + rounding * PanelMagnification(panel));
  if (*fits && width > CHECKED_WIDTH) Try(Sample(fitter, from, from + width / 2, half, &unused, fits));
  if (*fits && width > CHECKED_WIDTH) Try(Sample(fitter, from + width / 2, to, half, &unused, fits));
  return 0;
}

static int FitFormula(Fitter *fitter, double from, double to)
{
  double pairs[SAMPLES][FIELDS];
  Panel  panel;
  bool   fits;

  Try(Sample(fitter, from, to, pairs, &panel, &fits));
  if (fits) return PanelsAppend(&fitter->mesh->own, &panel);
  if (to - from > 32 * Spacing(from)) {
    Try(FitFormula(fitter, from, (from + to) / 2));
    return FitFormula(fitter, (from + to) / 2, to);
  }
  NoteJump(fitter, pairs[NODES][U] - pairs[0][U], from);
  for (int k = 1; k < SAMPLES; k++) memcpy(pairs[k], pairs[0], sizeof *pairs);
  panel = FromSamples(fitter, to - from, pairs);
  return PanelsAppend(&fitter->mesh->own, &panel);
}

/* Fits an interval, with an edge at each corner that the user has named. */
static int FitBetweenCorners(Fitter *fitter, double from, double end)
{
  const Profile *profile = fitter->profile;

  while (from < end) {
    double to = end;
    for (int64_t k = 0; k < profile->corners; k++) {
      const double corner = profile->corner[k] / fitter->mesh->alpha;
      if (corner > from) to = fmin(to, corner);
    }
    Try(FitFormula(fitter, from, to));
    from = to;
  }
  return 0;
}

static int FitFormulas(Fitter *fitter)
{
  const Domain  *domain    = fitter->mesh->domain;
  const Profile *profile   = fitter->profile;
  const double   xmin      = fitter->mesh->grid.xmin;
  const double   xmax      = fitter->mesh->grid.xmax;
  const double   intervals = fmax(ceil((xmax - xmin) / FIRST_WIDTH * (1 - 1e-12)), 16.0 * domain->size);
  double         ends[SIDES][FIELDS];

  Require(intervals < 1e15, FAULT_INPUT, "the domain is too long for panels");
  const Grid    coarse = {xmin, xmax, (int64_t)intervals};
  const int64_t first  = coarse.nx * domain->rank / domain->size;
  const int64_t end    = coarse.nx * (domain->rank + 1) / domain->size;
  for (int64_t i = first; i < end; i++)
    Try(FitBetweenCorners(fitter, GridPoint(coarse, i), i + 1 < coarse.nx ? GridPoint(coarse, i + 1) : xmax));
  Try(ProfileAt(fitter->mesh, profile, xmin, ends[LEFT]));
  Try(ProfileAt(fitter->mesh, profile, xmax, ends[RIGHT]));
  NoteJump(fitter, ends[RIGHT][U] - ends[LEFT][U], xmin);
  return 0;
}

/* The size of the highest difference of `count` values. */
static double Roughness(const double *f, int count)
{
  double sum    = 0;
  double factor = 1;

  for (int k = 0; k < count; k++) {
    sum += factor * f[(ptrdiff_t)FIELDS * k];
    factor *= (double)(k + 1 - count) / (k + 1);
  }
  return fabs(sum);
}

/* The stencil for the cell after *f grows evenly, unless one side is far rougher. So it does not cross a corner. */
static int StencilStart(const double *f)
{
  int start = 0;

  for (int count = 2; count < STENCIL; count++) {
    const double left        = Roughness(f + (ptrdiff_t)FIELDS * (start - 1), count + 1);
    const double right       = Roughness(f + (ptrdiff_t)FIELDS * start, count + 1);
    const bool   left_is_due = 2 * start + count > 2;
    const bool   grows_left  = left_is_due ? left <= 4 * right : 4 * left < right;
    if (grows_left) start--;
  }
  return start;
}

static int FitCells(Fitter *fitter)
{
  const Domain *domain    = fitter->profile->domain;
  const double  h         = GridSpacing(domain->grid) / fitter->mesh->alpha;
  const int     divisions = (int)fmin(ceil(h), 1e6);

  for (ptrdiff_t i = 0; i < domain->count * divisions; i++) {
    double pairs[SAMPLES][FIELDS] = {{0}};
    double nodes[STENCIL];
    double weights[STENCIL];
    for (int f = 0; f < FIELDS; f++) {
      const double   *cell  = fitter->profile->fields + FIELDS * (i / divisions) + f;
      const ptrdiff_t start = StencilStart(cell);
      for (int j = 0; j < STENCIL; j++) nodes[j] = (double)(start + j);
      for (int k = 0; k < SAMPLES; k++) {
        LagrangeWeights(STENCIL, nodes, ((double)(i % divisions) + (1 + fitter->place[k]) / 2) / divisions, weights);
        for (int j = 0; j < STENCIL; j++) pairs[k][f] += weights[j] * (cell[FIELDS * (start + j)] - *cell);
        pairs[k][f] += *cell;
      }
    }
    const Panel panel = FromSamples(fitter, h / divisions, pairs);
    Try(PanelsAppend(&fitter->mesh->own, &panel));
  }
  return 0;
}

static PetscErrorCode FillGhosts(const Profile *profile)
{
  Halo halo;

  PetscCall(HaloCreate(profile->domain, (ptrdiff_t)FIELDS * STENCIL, &halo));
  PetscCall(HaloFields(&halo, STENCIL, 1, &(Field){profile->fields, FIELDS}));
  return HaloDestroy(&halo);
}

/* The largest of |u| and sqrt(g) |rho| on this rank. */
static int FindHeight(const Mesh *mesh, const Profile *profile, double *height)
{
  const Domain *domain = profile->domain;
  const int64_t divisions =
      profile->at ? (int64_t)fmin(ceil(8 * GridSpacing(domain->grid) / mesh->alpha / CHECKED_WIDTH), 1e6) : 1;

  for (int64_t i = 0; i < domain->count * divisions; i++) {
    double pair[FIELDS] = {profile->fields[FIELDS * (i / divisions) + U],
                           profile->fields[FIELDS * (i / divisions) + RHO]};
    if (profile->at)
      Try(profile->at(
          profile->context,
          GridPoint(domain->grid, domain->first) + (double)i / (double)divisions * GridSpacing(domain->grid), pair));
    *height = fmax(*height, fmax(fabs(pair[U]), sqrt(mesh->g) * fabs(pair[RHO])));
  }
  return 0;
}

/* Short waves move the fluid faster than their height shows: the rates go with the root of the energy within a unit of
 * length. Where that is the larger, it becomes the unit of speed. */
static PetscErrorCode RaiseSpeed(Mesh *mesh)
{
  Panel *const end    = mesh->own.at + mesh->own.count;
  double       nearby = 0;
  double       most   = 0;

  for (const Panel *panel = mesh->own.at; panel < end; panel++) {
    nearby = nearby * exp(-PanelTotal(panel, JACOBIAN)) + PanelTotal(panel, ENERGY);
    most   = fmax(most, nearby);
  }
  PetscCall(DomainMax(mesh->domain, 1, &most));
  const double factor = sqrt(fmax(most / 2 / -expm1(mesh->grid.xmin - mesh->grid.xmax), 1));
  for (Panel *panel = mesh->own.at; panel < end; panel++) *panel = PanelScaled(panel, 1 / factor);
  mesh->speed *= factor;
  return 0;
}

static int RequireContinuous(const Fitter *fitter)
{
  const Mesh *mesh = fitter->mesh;

  Require(fitter->jump <= (SMALL_JUMP * fitter->top_u + 1e-14) * mesh->speed, FAULT_INPUT,
          "u0 jumps by %.3g at x = %.10g%s, which is infinite energy; scheme characteristics needs a continuous u0",
          fitter->jump, mesh->alpha * fitter->jump_at,
          fitter->jump_at == mesh->origin ? ", across the periodic boundary" : "");
  return 0;
}

/* Adapts the panels again while that makes them fewer. */
static PetscErrorCode MergeAll(Mesh *mesh, double tolerance)
{
  enum { ROUNDS_MOST = 8 };

  for (int round = 0; round < ROUNDS_MOST; round++) {
    const int64_t before = mesh->total;
    PetscCall(MeshAdapt(mesh, tolerance));
    if (mesh->total >= before) break;
  }
  return 0;
}

PetscErrorCode MeshFit(Mesh *mesh, const Profile *profile, double least_speed, double *jump)
{
  /* An error in a corner's place is one in a peakon's speed, which adds up for ever. */
  Fitter   fitter = {.mesh = mesh, .profile = profile, .tolerance = fmax(mesh->tolerance / 30, 1e-14)};
  MPI_Comm comm   = mesh->domain->comm;

  Require(profile->at || profile->domain->least >= STENCIL, FAULT_INPUT,
          "scheme characteristics needs %d points of initial data for each rank", STENCIL);
  Prepare(&fitter);
  mesh->own.count = 0;
  mesh->origin    = mesh->grid.xmin;
  mesh->speed     = least_speed;
  if (Agree(comm, FindHeight(mesh, profile, &mesh->speed))) return FAULT_INPUT;
  PetscCall(DomainMax(mesh->domain, 1, &mesh->speed));
  if (mesh->speed == 0) mesh->speed = 1;
  if (!profile->at) PetscCall(FillGhosts(profile));
  if (Agree(comm, profile->at ? FitFormulas(&fitter) : FitCells(&fitter))) return FAULT_INPUT;
  PetscCall(DomainMax(mesh->domain, 1, &fitter.top_u));
  Try(Agree(comm, RequireContinuous(&fitter)));
  *jump = fitter.jump;
  PetscCall(DomainMax(mesh->domain, 1, jump));
  PetscCall(RaiseSpeed(mesh));
  PetscCall(MeshBalance(mesh));
  /* Far from x = 0, the rounding of x itself is an error in the formulas that merging must be allowed. */
  const double rounding = 1e-14 * fitter.top_u * fmax(-mesh->origin, mesh->grid.xmax);
  PetscCall(MergeAll(mesh, profile->at ? fmin(fitter.tolerance + rounding, mesh->tolerance) : mesh->tolerance));
  return MeshRestore(mesh);
}
