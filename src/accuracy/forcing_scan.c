#include "accuracy/forcing_scan.h"

/* A run has at least so many panels. */
enum { PANELS = 4099 };

/* The places that are sampled in each panel, to choose the lines. */
enum { PLACES = 4 * LINES };

/* A panel is halved until two rules agree on the forcing's mean to this share of its size. */
static const double AGREEMENT = 1e-12;

/* A piece that is halved this often holds a break, and places it to SAME_TIME of a panel. */
enum { BREAK_DEPTH = 14 };
static const double SAME_TIME = 1e-4;

/* The halving goes on at a jump until rounding stops it, which places that to this share of its time. */
static const double JUMP_PLACED = 1e-12;

/* A break is a jump if the forcing changes there by this share of its size. */
static const double JUMP = 1e-4;

/* Halvings in one panel, enough for a dozen jumps. Past them the forcing is taken for noise, and halved no more. */
enum { HALVINGS_MOST = 600 };

/* Where the forcing is not finite, the run will say so if it ever samples it there. Returns the larger size. */
static double ForceAt(const Forcing *forcing, double x, double t, double pair[FIELDS])
{
  if (forcing->at(forcing->context, x, t, pair)) memset(pair, 0, FIELDS * sizeof *pair);
  return fmax(fabs(pair[U]), fabs(pair[RHO]));
}

/* The places shift by the golden ratio from each time to the next, which covers the plane evenly. */
static void ChooseLines(Grid grid, ForcingScan *scan)
{
  double change[LINES] = {0};
  double at_onset      = 0;

  for (int row = 0; row < PANELS; row++) {
    const double t     = (row + 0.5) * scan->panel;
    const double shift = fmod(row * (sqrt(5) - 1) / 2, 1);
    for (int place = 0; place < PLACES; place++) {
      const double x    = grid.xmin + (grid.xmax - grid.xmin) * (place + shift) / PLACES;
      const int    line = place * LINES / PLACES;
      double       now[FIELDS], before[FIELDS];
      const double size = ForceAt(&scan->forcing, x, t, now);
      if (size > scan->top) {
        scan->top       = size;
        scan->strongest = t;
      }
      if (size > 2 * at_onset) {
        at_onset    = size;
        scan->onset = t;
      }
      if (scan->forcing.steady || !row) continue;
      ForceAt(&scan->forcing, x, t - scan->panel, before);
      const double moved = fmax(fabs(now[U] - before[U]), fabs(now[RHO] - before[RHO]));
      if (moved < change[line]) continue;
      change[line]  = moved;
      scan->x[line] = x;
    }
  }
}

/* An adaptive integral along one line. */
typedef struct {
  ForcingScan *scan;
  double       x;
  Quadrature   gauss, lobatto;
  bool         surveys;  /* whether to note the breaks and the rate */
  int          halvings; /* in the present panel */
} Integrator;

static Integrator IntegratorOf(ForcingScan *scan, int line, bool surveys)
{
  const double     off     = sqrt(3.0 / 28);
  const Quadrature lobatto = {5, {0, 0.5 - off, 0.5, 0.5 + off, 1}, {0.05, 49.0 / 180, 16.0 / 45, 49.0 / 180, 0.05}};

  return (Integrator){
      .scan    = scan,
      .x       = scan->x[line],
      .gauss   = GaussQuadrature(8),
      .lobatto = lobatto,
      .surveys = surveys,
  };
}

/* Adds a rule's integral to `sum`. Returns how much the forcing varies at its nodes. */
static double Apply(const Integrator *integrator, const Quadrature *rule, double start, double length,
                    double sum[FIELDS])
{
  ForcingScan *scan          = integrator->scan;
  double       first[FIELDS] = {0};
  double       spread        = 0;

  for (int j = 0; j < rule->count; j++) {
    double pair[FIELDS];
    scan->top = fmax(scan->top, ForceAt(&scan->forcing, integrator->x, TimeWithin(start, length, rule->node[j]), pair));
    for (int f = 0; f < FIELDS; f++) {
      if (!j) first[f] = pair[f];
      sum[f] += length * rule->weight[j] * pair[f];
      spread = fmax(spread, fabs(pair[f] - first[f]));
    }
  }
  return spread;
}

/* Keeps the earliest breaks, in order. */
static void NoteBreak(ForcingScan *scan, Break found)
{
  const double near = 2 * SAME_TIME * scan->panel;
  int          k    = 0;

  while (k < scan->breaks && scan->break_at[k].time < found.time - near) k++;
  if (k < scan->breaks && scan->break_at[k].time <= found.time + near) {
    if (found.is_jump) scan->break_at[k] = found;
    return;
  }
  if (k == BREAKS_MOST) return;
  if (scan->breaks < BREAKS_MOST) scan->breaks++;
  memmove(&scan->break_at[k + 1], &scan->break_at[k], (size_t)(scan->breaks - 1 - k) * sizeof found);
  scan->break_at[k] = found;
}

/* Adds the integral to `sum`. Gauss's and Lobatto's rules of order 8 disagree on a break wherever it is. */
static void Integrate(Integrator *integrator, double start, double length, int depth, double sum[FIELDS])
{
  ForcingScan *scan            = integrator->scan;
  double       gauss[FIELDS]   = {0};
  double       lobatto[FIELDS] = {0};

  Apply(integrator, &integrator->gauss, start, length, gauss);
  const double spread       = Apply(integrator, &integrator->lobatto, start, length, lobatto);
  const double disagreement = fmax(fabs(gauss[U] - lobatto[U]), fabs(gauss[RHO] - lobatto[RHO]));
  const double rounding     = 16 * PETSC_MACHINE_EPSILON * (start + scan->panel) * spread; /* of the time itself */
  const bool   surveys      = integrator->surveys && integrator->halvings < HALVINGS_MOST;

  /* Each smaller piece that still holds a jump places it better. */
  if (surveys && depth > BREAK_DEPTH) NoteBreak(scan, (Break){start + length / 2, spread > JUMP * scan->top});
  if (disagreement > AGREEMENT * scan->top * length + rounding && integrator->halvings < HALVINGS_MOST) {
    integrator->halvings++;
    Integrate(integrator, start, length / 2, depth + 1, sum);
    Integrate(integrator, start + length / 2, length / 2, depth + 1, sum);
    return;
  }
  for (int f = 0; f < FIELDS; f++) sum[f] += (5 * gauss[f] + 4 * lobatto[f]) / 9; /* their leading errors cancel */
  if (surveys && depth <= BREAK_DEPTH && spread > 0) scan->rate = fmax(scan->rate, spread / scan->top / length);
}

/* One noisy panel is enough: the later ones of this span are not halved either. */
static void IntegratePanels(Integrator *integrator, double start, double span, int64_t panels, double sum[FIELDS])
{
  const double length = span / (double)panels;

  for (int64_t k = 0; k < panels; k++) {
    if (integrator->halvings < HALVINGS_MOST) integrator->halvings = 0;
    Integrate(integrator, start + (double)k * length, length, 0, sum);
  }
}

static bool Varies(const ForcingScan *scan)
{
  return scan->forcing.at && !scan->forcing.steady;
}

void ForcingScanCreate(const Method *method, double t_end, ForcingScan *scan)
{
  *scan = (ForcingScan){.forcing = method->forcing, .panel = t_end / PANELS};
  if (scan->forcing.at) ChooseLines(method->grid, scan);
  if (!Varies(scan)) return;

  /* A break on the edge of a panel, or of one of its halves, would not show. So no round time falls on one. */
  const double start = M_SQRT2 * SAME_TIME * scan->panel;
  for (int line = 0; line < LINES; line++) {
    Integrator integrator     = IntegratorOf(scan, line, true);
    double     unused[FIELDS] = {0};
    IntegratePanels(&integrator, start, t_end - start, PANELS, unused);
  }
}

void ForcingScanSteps(ForcingScan *scan, Quadrature rule, double start, double dt, int64_t steps,
                      double largest[FIELDS])
{
  const int64_t panels = (int64_t)ceil(dt / scan->panel);

  if (!Varies(scan)) return;
  for (int line = 0; line < LINES; line++) {
    Integrator integrator = IntegratorOf(scan, line, false);
    double    *sum        = scan->sum[line];
    for (int64_t k = 0; k < steps; k++) {
      const double from         = start + (double)k * dt;
      double       fine[FIELDS] = {0};
      Apply(&integrator, &rule, from, dt, sum);
      IntegratePanels(&integrator, from, dt, panels, fine);
      for (int f = 0; f < FIELDS; f++) {
        sum[f] -= fine[f];
        largest[f] = fmax(largest[f], fabs(sum[f]));
      }
    }
  }
}

bool ForcingScanJumpsAt(const ForcingScan *scan, double time)
{
  if (!scan->breaks) return false;
  for (int line = 0; line < LINES; line++) {
    double before[FIELDS], after[FIELDS];
    ForceAt(&scan->forcing, scan->x[line], time * (1 - JUMP_PLACED), before);
    ForceAt(&scan->forcing, scan->x[line], time * (1 + JUMP_PLACED), after);
    if (fmax(fabs(after[U] - before[U]), fabs(after[RHO] - before[RHO])) > JUMP * scan->top) return true;
  }
  return false;
}

bool ForcingScanIsOnEdge(const ForcingScan *scan, Break found, double spacing)
{
  const double placed_to = found.is_jump ? JUMP_PLACED * (found.time + scan->panel) : 2 * SAME_TIME * scan->panel;

  return fabs(remainder(found.time, spacing)) < placed_to;
}
