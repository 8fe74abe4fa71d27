#include "solve/characteristics/features.h"

#include <float.h>

/* A slope within a panel that changes by under so many tolerances is noise on flat water. */
static const double NOISE = 100;

/* Where u_x is above this, w / q loses its digits, and the energy gives it instead. */
static const double STEEP = 30;

/* Halvings that find a label to rounding. */
enum { HALVINGS = 50 };

/* A panel as polynomials, with its place. It is sent to the next rank as doubles. */
typedef struct {
  Expansion expansion;
  double    derivative[QUANTITIES][NODES]; /* by the label */
  double    shear_rate[NODES];             /* w_t */
  double    left;                          /* the position of its left edge */
} Shape;

enum { SHAPE_DOUBLES = sizeof(Shape) / sizeof(double) };

/* The fluid at a label, in the panels' units. */
typedef struct {
  double x, value[FIELDS];
  double of[QUANTITIES], derivative[QUANTITIES], shear_rate;
} Particle;

static Shape ShapeOf(const Panel *panel, const Increment *rate, double left)
{
  Shape shape = {.expansion = PanelExpand(panel), .left = left};

  for (int k = 0; k < QUANTITIES; k++) LegendreDifferentiate(shape.expansion.of[k], shape.derivative[k]);
  if (rate) LegendreApply(LegendreRule()->coefficient, rate->of[SHEAR], shape.shear_rate);
  return shape;
}

static Particle ParticleAt(const Shape *shape, double label)
{
  const LegendreBasis basis    = LegendreAt(label);
  Particle            particle = {.x = shape->left + LegendreDot(shape->expansion.of[JACOBIAN], basis.integral),
                                  .shear_rate = LegendreDot(shape->shear_rate, basis.value)};

  particle.value[U] = ExpansionAt(&shape->expansion, &basis, &particle.value[RHO]);
  for (int k = 0; k < QUANTITIES; k++) {
    particle.of[k]         = LegendreDot(shape->expansion.of[k], basis.value);
    particle.derivative[k] = LegendreDot(shape->derivative[k], basis.value);
  }
  return particle;
}

/* The derivative of a field by the label. */
static double Rise(const Particle *particle, int field)
{
  if (field == U) return particle->of[SHEAR];
  return PanelRho(particle->derivative[MASS] - particle->value[RHO] * particle->derivative[JACOBIAN],
                  particle->of[JACOBIAN]);
}

/* u_x = w / q, and also e / q = u_x^2 + g rho^2. */
static double Slope(const Mesh *mesh, const Particle *particle, double *jacobian)
{
  const double energy = particle->of[ENERGY];
  const double rho    = particle->value[RHO];

  *jacobian            = fmax(particle->of[JACOBIAN], PETSC_MACHINE_EPSILON * fabs(energy) + DBL_MIN);
  const double squared = energy / *jacobian - mesh->g * rho * rho;
  return squared > STEEP * STEEP ? copysign(sqrt(squared), particle->of[SHEAR]) : particle->of[SHEAR] / *jacobian;
}

/* Smooth fields meet across an edge to about the tolerance, and a corner or a jump far worse than its root. */
static bool HasCorner(const Mesh *mesh, const Shape *before, const Shape *after)
{
  const Particle end   = ParticleAt(before, 1);
  const Particle start = ParticleAt(after, -1);
  double         jacobian;

  return fabs(Slope(mesh, &end, &jacobian) - Slope(mesh, &start, &jacobian)) > sqrt(mesh->tolerance);
}

static bool HasJump(const Mesh *mesh, const Shape *before, const Shape *after)
{
  return fabs(ParticleAt(before, 1).value[RHO] - ParticleAt(after, -1).value[RHO]) > sqrt(mesh->tolerance);
}

static double UsersPlace(const Mesh *mesh, double x)
{
  const Grid   grid   = mesh->grid;
  const double length = grid.xmax - grid.xmin;

  return fmax(mesh->alpha * (x - floor((x - grid.xmin) / length) * length), mesh->domain->grid.xmin);
}

/* Calls `visit` for each of this rank's panels, with the one before it. `rates` may be NULL. */
typedef void Visitor(const Mesh *mesh, const Shape *before, const Shape *shape, Buffer *list);

static PetscErrorCode Walk(Mesh *mesh, const Increment rates[], Visitor *visit, Buffer *list)
{
  const int64_t last       = mesh->own.count - 1;
  Shape         out[SIDES] = {0};
  Shape         in[SIDES];
  double        from, to;

  PetscCall(MeshSpan(mesh, &from, &to));
  if (last >= 0)
    out[RIGHT] =
        ShapeOf(&mesh->own.at[last], rates ? &rates[last] : NULL, to - PanelTotal(&mesh->own.at[last], JACOBIAN));
  PetscCall(DomainSwap(mesh->domain, 1, SHAPE_DOUBLES, (const double *)out, (double *)in));

  Shape before = in[LEFT];
  Sum   edge   = {from, 0};
  for (int64_t p = 0; p <= last; p++) {
    const Shape shape = ShapeOf(&mesh->own.at[p], rates ? &rates[p] : NULL, SumValue(edge));
    visit(mesh, &before, &shape, list);
    SumAdd(&edge, PanelTotal(&mesh->own.at[p], JACOBIAN));
    before = shape;
  }
  return 0;
}

/* ---- Extremes ---- */

/* Where the field stops rising, if its sign is 1, between two labels. */
static Particle Summit(const Shape *shape, Extreme extreme, double from, double to)
{
  for (int k = 0; k < HALVINGS; k++) {
    const double   middle   = (from + to) / 2;
    const Particle particle = ParticleAt(shape, middle);
    if (extreme.sign * Rise(&particle, extreme.field) > 0) from = middle;
    else to = middle;
  }
  return ParticleAt(shape, to);
}

/* A smooth crest keeps w = 0, so it slips through the fluid at -q w_t / w_s. A corner moves with the fluid. */
static void AddExtreme(const Mesh *mesh, Extreme extreme, Particle summit, bool is_corner, Buffer *list)
{
  const double slip = is_corner ? 0 : -summit.of[JACOBIAN] * summit.shear_rate / summit.derivative[SHEAR];

  extreme.x      = UsersPlace(mesh, summit.x);
  extreme.height = mesh->speed * summit.value[extreme.field];
  extreme.speed  = extreme.field == U ? mesh->speed * (summit.value[U] + slip) : NAN;
  if (isfinite(extreme.height)) BufferAppend(list, (const char *)&extreme, sizeof extreme);
}

/* Between the last node of one panel and the first of the next. */
static void AddNearEdge(const Mesh *mesh, const Shape *before, const Shape *shape, Extreme extreme, Buffer *list)
{
  const double  *node  = LegendreRule()->node;
  const Particle end   = ParticleAt(before, 1);
  const Particle start = ParticleAt(shape, -1);

  if (extreme.sign * Rise(&end, extreme.field) < 0) {
    AddExtreme(mesh, extreme, Summit(before, extreme, node[NODES - 1], 1), false, list);
  } else if (extreme.sign * Rise(&start, extreme.field) > 0) {
    AddExtreme(mesh, extreme, Summit(shape, extreme, -1, node[0]), false, list);
  } else {
    const bool ends_higher = extreme.sign * (end.value[extreme.field] - start.value[extreme.field]) > 0;
    AddExtreme(mesh, extreme, ends_higher ? end : start, HasCorner(mesh, before, shape), list);
  }
}

static void AddExtremes(const Mesh *mesh, const Shape *before, const Shape *shape, Buffer *list)
{
  const double *node     = LegendreRule()->node;
  Particle      previous = ParticleAt(before, node[NODES - 1]);

  for (int n = 0; n < NODES; n++) {
    const Particle particle = ParticleAt(shape, node[n]);
    for (int f = 0; f < FIELDS; f++) {
      const double  was     = Rise(&previous, f);
      const double  is      = Rise(&particle, f);
      const Extreme extreme = {.field = f, .sign = was > 0 ? 1 : -1};
      if ((was > 0) == (is > 0) || !(fabs(was - is) > NOISE * mesh->tolerance)) continue;
      if (n == 0) AddNearEdge(mesh, before, shape, extreme, list);
      else AddExtreme(mesh, extreme, Summit(shape, extreme, node[n - 1], node[n]), false, list);
    }
    previous = particle;
  }
}

PetscErrorCode MeshListExtremes(Mesh *mesh, const Model *model, Buffer *extremes)
{
  Sweep     *work;
  Increment *rates;

  PetscCall(PetscMalloc2(mesh->own.count + 1, &work, mesh->own.count + 1, &rates));
  PetscCall(FlowRates(mesh, model, work, rates));
  PetscCall(Walk(mesh, rates, AddExtremes, extremes));
  return PetscFree2(work, rates);
}

/* ---- Nodes ---- */

/* Gauss's rule between two labels. `spoilt` is added to the second derivative of u and the first of rho. */
static void AddRule(const Mesh *mesh, const Shape *shape, double from, double to, const double spoilt[FIELDS],
                    Buffer *list)
{
  const Legendre *rule  = LegendreRule();
  const double    unit  = mesh->speed;
  const double    alpha = mesh->alpha;

  for (int n = 0; n < NODES; n++) {
    const Particle at = ParticleAt(shape, from + (to - from) * (1 + rule->node[n]) / 2);
    double         q;
    const double   slope = Slope(mesh, &at, &q);
    const double   u_xx  = (at.derivative[SHEAR] - slope * at.derivative[JACOBIAN]) / (q * q);
    const Node     node  = {.weight = rule->weight[n] * (to - from) / 2 * q * alpha,
                            .x      = UsersPlace(mesh, at.x),
                            .u      = unit * at.value[U],
                            .u_x    = unit / alpha * slope,
                            .u_xx   = unit / (alpha * alpha) * u_xx + spoilt[U],
                            .rho    = unit * at.value[RHO],
                            .rho_x  = unit / alpha * Rise(&at, RHO) / q + spoilt[RHO]};
    BufferAppend(list, (const char *)&node, sizeof node);
  }
}

/* The label at which a panel crosses the seam, where an integrand may jump; or 1. */
static double LabelOfSeam(const Mesh *mesh, const Shape *shape)
{
  const double distance = mesh->grid.xmax - shape->left;

  if (distance <= 0 || distance >= 2 * shape->expansion.of[JACOBIAN][0]) return 1;
  return LegendreWhere(shape->expansion.of[JACOBIAN], distance).value[1]; /* P_1(s) = s */
}

static void AddNodes(const Mesh *mesh, const Shape *before, const Shape *shape, Buffer *list)
{
  const double spoilt[FIELDS] = {HasCorner(mesh, before, shape) ? NAN : 0, HasJump(mesh, before, shape) ? NAN : 0};
  const double seam           = LabelOfSeam(mesh, shape);

  AddRule(mesh, shape, -1, seam, spoilt, list);
  if (seam < 1) AddRule(mesh, shape, seam, 1, spoilt, list);
}

PetscErrorCode MeshListNodes(Mesh *mesh, Buffer *nodes)
{
  return Walk(mesh, NULL, AddNodes, nodes);
}
