#include "solve/characteristics/breaking.h"

#include "math/interpolate.h"

/* Where w = 0, q e = w^2 makes either q or e vanish. A node breaks if it is q, by at least this factor. */
static const double DECISIVE = 100;

/* A panel's energy is noise below this many tolerances. */
static const double NOISE = 1e3;

/* Fluid whose mass is below this share of its energy counts as having no rho, and only such fluid breaks. */
static const double NEGLIGIBLE_MASS = 1e-6;

static void Offer(Place *best, double score, const Panel *panel, int n, double left)
{
  double y[NODES];

  if (!(score > best->score)) return;
  LegendreApply(LegendreRule()->running, panel->at[JACOBIAN], y);
  *best = (Place){score, left + y[n]};
}

/* On entry, x counts from this rank's first panel. */
static PetscErrorCode Choose(Mesh *mesh, Place *best)
{
  const Grid grid = mesh->grid;
  double     from, to;

  PetscCall(MeshSpan(mesh, &from, &to));
  PetscCall(MeshGather(mesh, 2, (double[]){best->score, from + best->x}));
  *best = (Place){mesh->gathered[0], mesh->gathered[1]};
  for (ptrdiff_t rank = 1; rank < mesh->domain->size; rank++)
    if (mesh->gathered[2 * rank] > best->score) *best = (Place){mesh->gathered[2 * rank], mesh->gathered[2 * rank + 1]};
  best->x -= floor((best->x - grid.xmin) / (grid.xmax - grid.xmin)) * (grid.xmax - grid.xmin);
  best->x *= mesh->alpha;
  return 0;
}

PetscErrorCode BreakingSteepest(Mesh *mesh, Place *place)
{
  double left = 0;

  *place = (Place){-INFINITY, 0};
  for (int64_t p = 0; p < mesh->own.count; p++) {
    const Panel *panel = &mesh->own.at[p];
    for (int n = 0; n < NODES; n++)
      if (panel->at[MASS][n] != 0 && panel->at[JACOBIAN][n] > NOISE * mesh->tolerance)
        Offer(place, -panel->at[SHEAR][n] / panel->at[JACOBIAN][n], panel, n, left);
    left += PanelTotal(panel, JACOBIAN);
  }
  return Choose(mesh, place);
}

/* One node's quantity at a share of the step, from the polynomial through its start and its stages. */
static double Within(const Gauss *gauss, const Panel *panel, const Increment z[], int quantity, int n, double share)
{
  const double dt                    = GaussStepLength(gauss);
  double       times[MAX_STAGES + 1] = {0};
  double       weights[MAX_STAGES + 1];
  double       value = panel->at[quantity][n];

  for (int j = 0; j < gauss->stages; j++) times[j + 1] = gauss->node[j] / dt;
  LagrangeWeights(gauss->stages + 1, times, share, weights);
  for (int j = 0; j < gauss->stages; j++) value += weights[j + 1] * z[j].of[quantity][n];
  return value;
}

/* The share of the step at which a node breaks, or a NaN. Its w turns from falling to rising there, as it also does
 * when a crest passes. */
static double BreaksAt(const Gauss *gauss, const Panel *panel, const Increment z[], int n)
{
  double from = 0;
  double to   = 1;
  double end  = panel->at[SHEAR][n];

  for (int j = 0; j < gauss->stages; j++) end += gauss->weight[j] * z[j].of[SHEAR][n];
  if (panel->at[SHEAR][n] >= 0 || end < 0) return NAN;
  while (to - from > 1e-9) {
    const double middle = (from + to) / 2;
    if (Within(gauss, panel, z, SHEAR, n, middle) < 0) from = middle;
    else to = middle;
  }
  const double energy   = Within(gauss, panel, z, ENERGY, n, to);
  const double jacobian = Within(gauss, panel, z, JACOBIAN, n, to);
  return energy > DECISIVE * fabs(jacobian) ? to : NAN;
}

/* How far a node moves in a share of the step, by Simpson's rule. */
static double Displacement(const Gauss *gauss, const Panel *panel, const Increment z[], int n, double share)
{
  const double first  = panel->at[VELOCITY][n];
  const double middle = Within(gauss, panel, z, VELOCITY, n, share / 2);
  const double last   = Within(gauss, panel, z, VELOCITY, n, share);

  return share * GaussStepLength(gauss) / 6 * (first + 4 * middle + last);
}

PetscErrorCode BreakingFirst(Mesh *mesh, const Gauss *gauss, const Increment z[], Place *place)
{
  double left = 0;

  *place = (Place){-1, 0};
  for (int64_t p = 0; p < mesh->own.count; p++) {
    const Panel     *panel  = &mesh->own.at[p];
    const Increment *stages = z + p * gauss->stages;
    for (int n = 0; n < NODES; n++) {
      const double energy = panel->at[ENERGY][n];
      if (energy < NOISE * mesh->tolerance || fabs(panel->at[MASS][n]) > NEGLIGIBLE_MASS * energy) continue;
      const double share = BreaksAt(gauss, panel, stages, n);
      if (!isnan(share)) Offer(place, 1 - share, panel, n, left + Displacement(gauss, panel, stages, n, share));
    }
    left += PanelTotal(panel, JACOBIAN);
  }
  return Choose(mesh, place);
}
