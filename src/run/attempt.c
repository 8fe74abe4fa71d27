#include "run/attempt.h"

#include "case/resolve.h"
#include "initial/scales.h"
#include "model/step.h"

static int Choose(Case *c, KeyId id, double value)
{
  return CaseMayChoose(c, id) ? CaseChoose(c, id, TextReal(value).text) : 0;
}

static double OneDigit(double value)
{
  Text text;

  snprintf(text.text, sizeof text.text, "%.0e", value);
  return strtod(text.text, NULL);
}

static double Length(const Case *c)
{
  return CaseReal(c, xmax) - CaseReal(c, xmin);
}

bool AttemptGridIsOpen(const Case *c)
{
  return CaseMayChoose(c, KEY_nx) && !CaseFollowsFlow(c);
}

double AttemptMostPoints(const Case *c)
{
  return CaseHas(c, max_nx) ? (double)CaseInteger(c, max_nx) : fmax(20000, round(500 * Length(c)));
}

/* Even, so that the middle of the domain, where data often has its peak, is a point of every attempt. */
static double Points(const Case *c, double least)
{
  return fmin(2 * ceil(least / 2), AttemptMostPoints(c));
}

/* The longest step at which the tuned iteration is quick, for the twin too, and the errors in time and in space are
 * alike. */
static double LongestStep(const Case *c, double h, const double range_u[2], const double range_rho[2])
{
  static const double courant[MAX_STAGES] = {0.3, 0.7, 1.4, 3};
  Model               m                   = ModelCreate(CaseCoefficients(c), h, (int)CaseInteger(c, order_x));
  ModelAddLosses(&m, CaseDissipation(c));
  const Gauss  gauss = GaussCreate((int)CaseInteger(c, order_t), 1);
  const double top_u = fmax(-range_u[0], range_u[1]), top_rho = fmax(-range_rho[0], range_rho[1]),
               depth = fmax(range_rho[0], 0);
  const double waves = top_u + (fabs(m.kappa) + sqrt(m.kappa * m.kappa + 4 * m.g * depth * depth)) / 2;
  const double rate  = StepTopRate(&m, range_u, top_rho);

  return fmin(0.6 / (gauss.radius * rate + 1e-3), courant[gauss.stages - 1] * h / (waves + 1e-3));
}

/* A step that divides t_end into a multiple of the twin's steps, and falls on the frames where that is cheap. */
static int ChooseStep(Case *c, double longest)
{
  const double t_end = CaseReal(c, t_end), frames = t_end / CaseReal(c, save_every);
  double       steps = fmax(ceil(t_end / longest - 1e-9), 24);

  if (CaseGiven(c, save_every) && Divides(CaseReal(c, save_every), t_end) && frames <= steps)
    steps = round(frames) * ceil(steps / round(frames));
  else steps = 4 * ceil(steps / 4);
  return Choose(c, KEY_dt, t_end / steps);
}

/* Along the flow only the step and tol matter. The grid is the output's, and stays. */
static int BeginFlow(Case *c, double given, int ranks)
{
  Try(Choose(c, KEY_nx, given > 0 ? given : fmax(ceil(20 * Length(c)), 16.0 * ranks)));
  Try(Choose(c, KEY_order_t, 8));
  Try(Choose(c, KEY_tol, OneDigit(fmin(fmax(CaseReal(c, accuracy) * 1e-4, 1e-15), 1e-11))));
  return ChooseStep(c, 0.25);
}

static int Begin(Simulation *simulation, Initial *initial, Search *search)
{
  Case        *c      = &simulation->keys;
  const double target = CaseReal(c, accuracy);
  Scales       scales;
  int          ranks;

  MPI_Comm_size(simulation->comm, &ranks);
  Try(CaseResolveMethod(c));
  Try(InitialOpen(simulation->comm, c, initial));
  Try(CaseResolveDomain(c));
  const double given = CaseGiven(c, h) ? round(Length(c) / CaseReal(c, h)) : (double)CaseInteger(c, nx);
  if (CaseFollowsFlow(c)) return BeginFlow(c, given, ranks);
  const double probed = fmin(fmax(fmax(given, 20 * Length(c)), 400), fmax(given, AttemptMostPoints(c)));
  Require(probed >= 1 && probed < 1e15, FAULT_INPUT, "a grid of %g points cannot be used; change nx or max_nx", probed);
  Try(ScalesFind(simulation->comm, initial, c, (int64_t)probed, target, &scales));
  memcpy(search->range_rho, scales.range_rho, sizeof search->range_rho);
  if (CaseHas(c, forcing_u) || CaseHas(c, forcing_rho)) /* a forced run may start smoother than it goes on */
    scales.coarse = fmin(scales.coarse, 0.25), scales.fine = fmin(scales.fine, 0.25);
  search->widest = AttemptGridIsOpen(c) ? scales.fine : 0;

  /* The highest orders that the scheme, the solver and the grid allow. */
  const bool   midpoint = CaseInteger(c, scheme) != SCHEME_CONSERVATIVE || CaseInteger(c, solver) == SOLVER_TWO_LEVEL;
  const double room     = (AttemptGridIsOpen(c) ? AttemptMostPoints(c) : given) / ranks;
  Try(Choose(c, KEY_order_t, midpoint ? 2 : 8));
  Try(Choose(c, KEY_order_x, CaseInteger(c, order_t) == 2 || room < 56 ? 4 : 12));
  Try(Choose(c, KEY_tol, OneDigit(fmin(fmax(target / 30, 1e-15), 3e-8))));

  const double fewest = ranks * 2 * (2 * fmax((double)CaseInteger(c, order_x), 6) + 4); /* for the twin too */
  const double points = AttemptGridIsOpen(c) ? Points(c, fmax(Length(c) / scales.coarse, fewest)) : given;
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, LongestStep(c, Length(c) / points, scales.range_u, scales.range_rho));
}

int AttemptChooseFirst(Simulation *simulation, Search *search)
{
  Initial   initial = {0};
  const int fault   = Begin(simulation, &initial, search);

  InitialClose(&initial);
  return fault;
}

double AttemptNominalRate(const Case *c)
{
  const double in_time = (double)CaseInteger(c, order_t), in_space = OrderInPractice((int)CaseInteger(c, order_x));

  return !AttemptGridIsOpen(c)                      ? in_time
         : CaseMayChoose(c, KEY_dt) && in_time >= 6 ? fmin(in_space, in_time + 0.3)
                                                    : in_space;
}

int AttemptChooseNext(Simulation *simulation, Search *search)
{
  Case        *c      = &simulation->keys;
  const double factor = search->factor, order_t = (double)CaseInteger(c, order_t),
               error = EstimateLargest(&simulation->twin.estimate);
  const double points =
      AttemptGridIsOpen(c) ? Points(c, (double)CaseInteger(c, nx) * factor) : (double)CaseInteger(c, nx);
  double dt = LongestStep(c, Length(c) / points, simulation->twin.estimate.range_u, search->range_rho);

  if (CaseFollowsFlow(c)) dt = INFINITY, search->tighter = fmax(search->tighter, fmin(pow(factor, order_t), 100));
  /* A low order in time needs its step to shrink faster than the grid. */
  if (order_t < 6 || !AttemptGridIsOpen(c) || CaseIsOpenSystem(c) || factor == 1)
    dt = fmin(dt, CaseReal(c, dt) / pow(factor, search->slow ? 1 : fmax(AttemptNominalRate(c) / order_t, 1)));
  search->attempt++;
  search->refined       = factor;
  search->earlier_time  = SimulationTime(simulation);
  search->earlier_error = error > 0 ? error : INFINITY;
  search->rate = search->energy = search->momentum = search->drift = 0;
  Try(Choose(c, KEY_tol, OneDigit(fmax(CaseReal(c, tol) / search->tighter, 1e-15))));
  Try(Choose(c, KEY_nx, points));
  return ChooseStep(c, dt);
}
