#include "solve/fixed_point/advection.h"

/* Its inverse is finite, with room to spare. */
static const double SMALLEST_UNIT = 1e-280;

/* The systems are solved until the residual of any wave is at most this share of it. The iteration itself contracts no
 * faster, and from about 0.8 on it fails now and then. */
static const double RESIDUAL = 0.15;

/* With more of Chebyshev's steps than this, for each stage and each point of a stencil's radius, Newton's method is
 * the faster. */
enum { MOST_STEPS = 100 };

/* The inverse eigenvalues of Butcher's matrices, for dt = 1: the poles of Pade's approximants to the exponential. Each
 * stands for its conjugate too. The one nearest to the imaginary axis is first. */
static double complex Pole(int stages, ptrdiff_t system)
{
  static const double complex poles[MAX_STAGES][MAX_SYSTEMS] = {
      {2},
      {3 + 1.7320508075688772 * I},
      {3.677814645373914 + 3.508761919567443 * I, 4.644370709252171},
      {4.207578794359256 + 5.314836083713505 * I, 5.792421205640744 + 1.734468257869008 * I}};

  return poles[stages - 1][system];
}

typedef double complex Matrix[MAX_STAGES][MAX_STAGES];

/* projector = projector (A - other) / (own - other) */
static void Annihilate(const Gauss *gauss, double complex own, double complex other, Matrix projector)
{
  for (int i = 0; i < gauss->stages; i++) {
    double complex row[MAX_STAGES] = {0};
    for (int j = 0; j < gauss->stages; j++)
      for (int k = 0; k < gauss->stages; k++) row[j] += projector[i][k] * (gauss->a[k][j] - (k == j ? other : 0));
    for (int j = 0; j < gauss->stages; j++) projector[i][j] = row[j] / (own - other);
  }
}

/* Sylvester's formula gives the projector onto one eigenvector. It is that vector times its left eigenvector. */
static void FindEigenvectors(int stages, ptrdiff_t system, AdvectionSystems *systems)
{
  const Gauss          gauss     = GaussCreate(2 * stages, 1);
  const double complex own       = 1 / Pole(stages, system);
  Matrix               projector = {{0}};

  for (int i = 0; i < stages; i++) projector[i][i] = 1;
  for (int s = 0; s < SystemsOf(stages); s++) {
    const double complex other = 1 / Pole(stages, s);
    if (s != system) Annihilate(&gauss, own, other, projector);
    if (cimag(other) != 0) Annihilate(&gauss, own, conj(other), projector);
  }
  const double copies = cimag(own) != 0 ? 2 : 1;
  for (int i = 0; i < stages; i++) {
    const double complex right         = copies * projector[i][0] / projector[0][0];
    systems->into[system][0][i]        = creal(projector[0][i]);
    systems->into[system][1][i]        = cimag(projector[0][i]);
    systems->out_of[i][2 * system]     = creal(right);
    systems->out_of[i][2 * system + 1] = -cimag(right);
  }
}

Advection AdvectionCreate(const Step *step, LaneMap *map, double *const arrays[ADVECTION_ARRAYS])
{
  Advection advection = {.step = step, .map = map, .systems = {.speed = arrays[0]}};

  for (int s = 0; s < SystemsOf(step->gauss.stages); s++) {
    FindEigenvectors(step->gauss.stages, s, &advection.systems);
    advection.systems.right_side[s] = arrays[1 + 3 * s];
    advection.iterates[s][0]        = arrays[2 + 3 * s];
    advection.iterates[s][1]        = arrays[3 + 3 * s];
  }
  return advection;
}

/* ---- The plan ---- */

/* Waves of u move at s (sigma u - mu) + (1 - s) (c1 u - kappa), where s = (alpha k)^2 / (1 + (alpha k)^2). The k that
 * matters is the one to which D1 gives the most. So s is nearly 1, unless the grid is coarser than alpha.
 *
 * The frozen form is linear, and carries neither field with u. */
Speed AdvectionSpeed(const Step *step, int field)
{
  const Model *m       = &step->model;
  const double moves   = step->form != FORM_FROZEN;
  const double squared = fmax(pow(m->alpha * m->top_wavenumber, 2), 2 * m->d2[1]);
  const double s       = squared / (1 + squared);

  if (field == RHO) return (Speed){moves, 0};
  return (Speed){moves * (s * m->sigma + (1 - s) * 3 * m->carry[0]), -(s * m->mu + (1 - s) * m->kappa)};
}

static double Fastest(const Step *step, int field, const double range[2])
{
  const Speed speed = AdvectionSpeed(step, field);

  return fmax(fabs(speed.of_u * range[0] + speed.at_rest), fabs(speed.of_u * range[1] + speed.at_rest));
}

double AdvectionStiffness(const Step *step, int field, const double range[2])
{
  const double of_filter = LossTopRate(&step->model.loss[RHO]);

  return step->gauss.radius * fmax(Fastest(step, field, range) * step->model.top_wavenumber, of_filter);
}

/* The least rate at which a step forgets. */
static double Forgetting(const Step *step)
{
  return creal(Pole(step->gauss.stages, 0)) / GaussStepLength(&step->gauss);
}

double AdvectionDecayOfWaves(const Step *step, double speed)
{
  return speed / (step->model.h * Forgetting(step));
}

/* D1 gives a zigzag the highest group velocity, and viscosity spreads what is left. */
double AdvectionDecayOfRipples(const Step *step, double speed)
{
  const Model *m            = &step->model;
  const double of_viscosity = (m->loss[RHO].weight[1] - m->loss[U].weight[1]) / Forgetting(step);
  double       group        = 0;

  for (int k = 1; k <= m->radius; k++) group += 2 * k * fabs(m->d1[k]) * m->h;
  return AdvectionDecayOfWaves(step, group * speed) + sqrt(of_viscosity);
}

/* From the ellipse's centre to where the system is singular. */
static double complex Distance(const Step *step, int field, int system, double shift)
{
  return Pole(step->gauss.stages, system) / GaussStepLength(&step->gauss) + step->model.loss[field].centre + shift;
}

/* M's eigenvalues fill a rectangle, as high as the advection and as wide as the losses. The ellipse passes through its
 * corners, and must leave most of the way to the poles free. A step then contracts by the ratio of the sums of the half
 * axes, of this ellipse and of the confocal one through the pole. */
static bool PlanField(const Step *step, int field, double fastest, ChebyshevPlan *plan)
{
  const Loss  *loss       = &step->model.loss[field];
  const double half_width = (LossTopRate(loss) - fabs(loss->centre)) / 2;
  const double height     = fastest * step->model.top_wavenumber;
  const double free       = Forgetting(step) + loss->centre;
  const double real_axis  = half_width + fmin(sqrt(half_width * free / 8), free / 2);
  const double filled     = half_width > 0 ? half_width / real_axis : 0;
  const double other_axis = height / sqrt(1 - filled * filled);
  const double first = fmax(step->gauss.radius * (height + 2 * half_width), 1); /* the residual that x = d leaves */
  const int    most  = MOST_STEPS * step->gauss.stages * step->model.radius;

  *plan = (ChebyshevPlan){fastest, half_width, real_axis * real_axis - other_axis * other_axis, {0}};
  if (!(free > 0)) return false;
  for (int s = 0; s < SystemsOf(step->gauss.stages); s++) {
    const double complex z     = Distance(step, field, s, half_width);
    const double         gain  = cabs(z * (1 + csqrt(1 - plan->focus_squared / (z * z)))) / (real_axis + other_axis);
    const double         steps = ceil(log(2 * first / RESIDUAL) / log(gain));
    if (!(steps >= 0 && steps <= most)) return false;
    plan->steps[s] = (int)steps;
  }
  return true;
}

bool AdvectionPlan(const Step *step, const double range[2], ChebyshevPlan plan[FIELDS])
{
  for (int f = 0; f < FIELDS; f++)
    if (!PlanField(step, f, Fastest(step, f, range), &plan[f])) return false;
  return true;
}

/* Each step leaves fewer of the ghost rows up to date. */
static int StencilRadius(const Step *step, int field)
{
  return PetscMax(step->model.radius, step->model.loss[field].radius);
}

int AdvectionExchanges(const Step *step, const ChebyshevPlan plan[FIELDS], ptrdiff_t ghosts)
{
  int exchanges = 0;

  for (int f = 0; f < FIELDS; f++) {
    const int batch = (int)ghosts / StencilRadius(step, f);
    exchanges += (PetscMax(plan[f].steps[0], plan[f].steps[1]) + batch - 1) / batch;
  }
  return exchanges;
}

/* ---- Chebyshev's iteration ---- */

/* With M' = M less the ellipse's centre, and z = pole / dt plus that centre,
 *
 *   x_{k+1} = (1 - omega_k) x_{k-1} + (omega_k / z) ((pole / dt) d - M' x_k),      x_0 = d
 *
 * Starting from d leaves the longest waves exact, and with them the mass. */
typedef struct {
  double complex omega, inverse, rate; /* the last two are 1 / z and pole / dt */
  ChebyshevStep  step;
} Recurrence;

static Recurrence RecurrenceOf(const Advection *advection, int field, int system)
{
  const Step  *step       = advection->step;
  const double shift      = advection->plan[field].shift;
  double      *right_side = advection->systems.right_side[system];

  return (Recurrence){.omega   = 1,
                      .inverse = 1 / Distance(step, field, system, shift),
                      .rate    = Pole(step->gauss.stages, system) / GaussStepLength(&step->gauss),
                      .step    = {.speed      = advection->systems.speed,
                                  .right_side = right_side,
                                  .before     = right_side,
                                  .now        = right_side,
                                  .shift      = shift}};
}

/* Takes the step k, on `margin` ghost rows too. */
static void Recur(const Advection *advection, int field, int system, int k, ptrdiff_t margin, Recurrence *recurrence)
{
  const LaneMap       *map   = advection->map;
  const double complex ratio = advection->plan[field].focus_squared * recurrence->inverse * recurrence->inverse;
  ChebyshevStep       *step  = &recurrence->step;

  if (k > 0) recurrence->omega = 1 / (1 - ratio * recurrence->omega / (k == 1 ? 2 : 4));
  step->weight[0] = 1 - recurrence->omega;
  step->weight[1] = recurrence->omega * recurrence->inverse * recurrence->rate;
  step->weight[2] = -recurrence->omega * recurrence->inverse;
  step->next      = advection->iterates[system][k % 2];
  map->kernels->advection->chebyshev(&advection->step->model, field, -margin, LanesHeight(map->lanes) + margin, step);
  step->before = step->now;
  step->now    = step->next;
}

/* Fills the ghost rows that the steps from k on read. Beyond a window all is zero. */
static PetscErrorCode Exchange(Advection *advection, const ChebyshevPlan *plan, int k, const Recurrence recurrence[])
{
  double *arrays[2 * MAX_SYSTEMS];
  int     count = 0;

  if (k == 0) arrays[count++] = advection->systems.speed;
  for (int s = 0; s < MAX_SYSTEMS; s++) {
    if (k >= plan->steps[s]) continue;
    arrays[count++] = recurrence[s].step.now;
    if (k > 0) arrays[count++] = recurrence[s].step.before;
  }
  return LaneMapFill(advection->map, count, arrays, count, BEYOND_UNCHANGED);
}

/* The ghost rows are deep enough for several steps. */
static PetscErrorCode SolveSystems(Advection *advection, int field)
{
  const ChebyshevPlan *plan = &advection->plan[field];

  const int  systems                 = SystemsOf(advection->step->gauss.stages);
  const int  radius                  = StencilRadius(advection->step, field);
  const int  batch                   = (int)advection->map->ghosts / radius;
  Recurrence recurrence[MAX_SYSTEMS] = {{0}};

  for (int s = 0; s < systems; s++) recurrence[s] = RecurrenceOf(advection, field, s);
  for (int first = 0; first < PetscMax(plan->steps[0], plan->steps[1]); first += batch) {
    PetscCall(Exchange(advection, plan, first, recurrence));
    for (int s = 0; s < systems; s++) {
      const int end = PetscMin(first + batch, plan->steps[s]);
      for (int k = first; k < end; k++)
        Recur(advection, field, s, k, (ptrdiff_t)radius * (end - 1 - k), &recurrence[s]);
    }
  }
  for (int s = 0; s < systems; s++) advection->systems.solution[s] = recurrence[s].step.now;
  return 0;
}

/* A window's ends keep their first guess. The inverse of I - D2 stops there, and would answer a change beside them with
 * a larger one. */
static void HoldEnds(const Advection *advection)
{
  const LaneMap *map = advection->map;

  for (int s = 0; s < SystemsOf(advection->step->gauss.stages); s++)
    for (int side = LEFT; side <= RIGHT; side++)
      for (ptrdiff_t k = 0; k < map->ghosts; k++) advection->systems.solution[s][map->edge[side][k]] = 0;
}

PetscErrorCode AdvectionUpdate(Advection *advection, const LaneFields *fields, int field, double scale, double *change)
{
  const Step             *step    = advection->step;
  const LaneMap          *map     = advection->map;
  const AdvectionKernels *kernels = map->kernels->advection;
  const ptrdiff_t         height  = LanesHeight(map->lanes);
  AdvectionSystems       *systems = &advection->systems;

  systems->unit     = fmax(scale, SMALLEST_UNIT);
  systems->carrying = AdvectionSpeed(step, field);
  systems->fastest  = advection->plan[field].fastest;
  kernels->split(step, fields, field, height, systems);
  PetscCall(SolveSystems(advection, field));
  if (LaneMapIsWindow(map)) HoldEnds(advection);
  *change = kernels->merge(step->gauss.stages, systems, fields, field, height, map->spans, map->span);
  return 0;
}
