#include "solve/characteristics/fit.h"

#include "grid/halo.h"
#include "model/interpolate.h"

/* The data is sampled at Chebyshev's extreme points. They include both ends, so that no corner hides near an edge, and
 * u is continuous. */
enum { SAMPLES = NODES + 1, STENCIL = 8 };

static const double FIRST_WIDTH = 0.25;

/* A jump in u of under this share of its size is taken for the truncation of a tail, and is tilted away. */
static const double SMALL_JUMP = 1e-4;

typedef struct {
  Mesh          *mesh;
  const Profile *profile;
  double         tolerance;
  double         place[SAMPLES], value[NODES][SAMPLES], slope[NODES][SAMPLES]; /* from the samples to the nodes */
  double         top_u, jump, jump_at;                                         /* the largest so far */
} Fitter;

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
    double u = pairs[0][U], rho = pairs[0][RHO], w = 0;
    for (int k = 1; k < SAMPLES; k++) {
      u += fitter->value[n][k] * (pairs[k][U] - pairs[0][U]);
      w += fitter->slope[n][k] * (pairs[k][U] - pairs[0][U]);
      rho += fitter->value[n][k] * (pairs[k][RHO] - pairs[0][RHO]);
    }
    const double q        = width / 2;
    panel.at[VELOCITY][n] = u, panel.at[STRETCH][n] = q, panel.at[SHEAR][n] = w, panel.at[MASS][n] = rho * q;
    panel.at[ENERGY][n] = w * w / q + fitter->mesh->g * rho * rho * q;
    fitter->top_u       = fmax(fitter->top_u, fabs(u));
  }
  return panel;
}

static void NoteJump(Fitter *fitter, double jump, double x)
{
  if (fabs(jump) > fitter->jump) fitter->jump = fabs(jump), fitter->jump_at = x;
}

static int FitFormula(Fitter *fitter, double from, double to)
{
  const double spacing = PETSC_MACHINE_EPSILON * (fabs(from) + 1); /* of the numbers x */
  double       pairs[SAMPLES][FIELDS], size = 0;

  for (int k = 0; k < SAMPLES; k++) {
    Try(fitter->profile->at(fitter->profile->context, k == NODES ? to : from + (to - from) * (1 + fitter->place[k]) / 2,
                            pairs[k]));
    size = fmax(size, fabs(pairs[k][U]) + (to - from) * fabs(pairs[k][RHO]));
  }
  Panel        panel = FromSamples(fitter, to - from, pairs);
  const double slope = fmin(fabs(pairs[NODES][U] - pairs[0][U]) / (to - from), 100);
  if (!PanelNeedsSplit(&panel, fitter->tolerance + 30 * spacing * (size + slope) * (1 + slope)))
    return PanelsAppend(&fitter->mesh->own, &panel);
  if (to - from > 32 * spacing) {
    Try(FitFormula(fitter, from, (from + to) / 2));
    return FitFormula(fitter, (from + to) / 2, to);
  }
  NoteJump(fitter, pairs[NODES][U] - pairs[0][U], from);
  for (int k = 1; k < SAMPLES; k++) memcpy(pairs[k], pairs[0], sizeof *pairs);
  panel = FromSamples(fitter, to - from, pairs);
  return PanelsAppend(&fitter->mesh->own, &panel);
}

static int FitFormulas(Fitter *fitter)
{
  const Domain  *domain  = fitter->mesh->domain;
  const Profile *profile = fitter->profile;
  const double   xmin = domain->grid.xmin, xmax = domain->grid.xmax,
               wanted = fmax(ceil((xmax - xmin) / FIRST_WIDTH), 16.0 * domain->size);
  double ends[2][FIELDS];

  Require(wanted < 1e15, FAULT_INPUT, "the domain is too long for panels");
  const Grid coarse = {xmin, xmax, (int64_t)wanted};
  for (int64_t i = coarse.nx * domain->rank / domain->size; i < coarse.nx * (domain->rank + 1) / domain->size; i++)
    for (double from = GridPoint(coarse, i), end = i + 1 < coarse.nx ? GridPoint(coarse, i + 1) : xmax; from < end;) {
      double to = end;
      for (int64_t k = 0; k < profile->corners; k++)
        if (profile->corner[k] > from) to = fmin(to, profile->corner[k]);
      Try(FitFormula(fitter, from, to));
      from = to;
    }
  Try(profile->at(profile->context, xmin, ends[0]));
  Try(profile->at(profile->context, xmax, ends[1]));
  NoteJump(fitter, ends[1][U] - ends[0][U], xmin);
  return 0;
}

/* |the difference of `count` values| */
static double Roughness(const double *f, int count)
{
  double sum = 0, factor = 1;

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
    const double left  = Roughness(f + (ptrdiff_t)FIELDS * (start - 1), count + 1),
                 right = Roughness(f + (ptrdiff_t)FIELDS * start, count + 1);
    start -= 2 * start + count > 2 ? left <= 4 * right : 4 * left < right;
  }
  return start;
}

static int FitCells(Fitter *fitter)
{
  const Domain *domain = fitter->profile->domain;
  const double  h      = GridSpacing(domain->grid);
  const int     parts  = (int)fmin(ceil(h), 1e6);

  for (ptrdiff_t i = 0; i < domain->count * parts; i++) {
    double pairs[SAMPLES][FIELDS] = {{0}}, nodes[STENCIL], weights[STENCIL];
    for (int f = 0; f < FIELDS; f++) {
      const double   *cell  = fitter->profile->fields + FIELDS * (i / parts) + f;
      const ptrdiff_t start = StencilStart(cell);
      for (int j = 0; j < STENCIL; j++) nodes[j] = (double)(start + j);
      for (int k = 0; k < SAMPLES; k++) {
        LagrangeWeights(STENCIL, nodes, ((double)(i % parts) + (1 + fitter->place[k]) / 2) / parts, weights);
        for (int j = 0; j < STENCIL; j++) pairs[k][f] += weights[j] * (cell[FIELDS * (start + j)] - *cell);
        pairs[k][f] += *cell;
      }
    }
    const Panel panel = FromSamples(fitter, h / parts, pairs);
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

PetscErrorCode MeshFit(Mesh *mesh, const Profile *profile)
{
  /* An error in a corner's place is one in a peakon's speed, which adds up for ever. */
  Fitter   fitter = {.mesh = mesh, .profile = profile, .tolerance = fmax(mesh->tolerance / 30, 1e-14)};
  MPI_Comm comm   = mesh->domain->comm;

  Require(profile->at || profile->domain->least >= STENCIL, FAULT_INPUT,
          "scheme characteristics needs %d points of initial data for each rank", STENCIL);
  Prepare(&fitter);
  mesh->own.count = 0;
  mesh->origin    = mesh->domain->grid.xmin;
  if (!profile->at) PetscCall(FillGhosts(profile));
  if (Agree(comm, profile->at ? FitFormulas(&fitter) : FitCells(&fitter))) return FAULT_INPUT;
  PetscCall(DomainMax(mesh->domain, 1, &fitter.top_u));
  Try(Agree(comm, fitter.jump <= SMALL_JUMP * fitter.top_u + 1e-14
                      ? 0
                      : Fail(FAULT_INPUT,
                             "u0 jumps by %.3g at x = %.10g%s, which is infinite energy; scheme characteristics needs "
                             "a continuous u0",
                             fitter.jump, fitter.jump_at,
                             fitter.jump_at == mesh->origin ? ", across the periodic boundary" : "")));
  PetscCall(MeshBalance(mesh));
  for (int64_t round = 0, before = INT64_MAX; round < 8 && mesh->total < before; round++) {
    before = mesh->total;
    PetscCall(MeshAdapt(
        mesh, profile->at ? fmin(fitter.tolerance + 1e-14 * fitter.top_u * fmax(-mesh->origin, mesh->domain->grid.xmax),
                                 mesh->tolerance)
                          : mesh->tolerance));
  }
  return MeshRestore(mesh);
}
