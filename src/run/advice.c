#include "run/advice.h"

#include "case/resolve.h"

/* So many points times steps take a second or more. */
static const double LONG_RUN = 5e7;

/* On a shorter piece than this, a rank waits for messages about as long as it computes. */
enum { SHORT_PIECE = 1000 };

/* A stiff problem would split each of the user's steps into more explicit ones than this, and gain nothing. */
static const double STIFF = 4;

static void AdviseOnRanks(Simulation *simulation)
{
  const Domain *domain = simulation->stepper->domain;
  const int64_t ranks  = PetscMax(domain->grid.nx / SHORT_PIECE, 1);

  BufferPrint(&simulation->keys.notes,
              "with %td points a rank, much of the time goes to messages; %lld rank%s would be about as fast. -plan "
              "says how many ranks are worth using\n",
              domain->least, (long long)ranks, ranks > 1 ? "s" : "");
}

static int AdviseOnScheme(Simulation *simulation)
{
  Method   method = simulation->stepper->method;
  Measures measures;

  PetscCall(StepperMeasureAll(simulation->stepper, &measures));
  method.scheme  = SCHEME_EXPLICIT;
  method.order_x = MethodOps(&method)->default_orders.x;
  if (STIFF * MethodOps(&method)->longest_step(&method, MeasuresRanges(&measures)) < method.dt) return 0;
  BufferPrint(&simulation->keys.notes,
              "on smooth waves, -scheme explicit reaches the same error several times as fast\n");
  return 0;
}

/* Whether the explicit scheme takes the orders and the solver that the user gave. */
static bool SuitsExplicit(const Case *c)
{
  const Orders orders = MethodOps(&(Method){.scheme = SCHEME_EXPLICIT})->default_orders;

  if (CaseGiven(c, order_x) && CaseInteger(c, order_x) == 2) return false;
  if (CaseGiven(c, order_t) && CaseInteger(c, order_t) != orders.t) return false;
  return CaseInteger(c, solver) == SOLVER_AUTO;
}

/* A user who names the scheme has chosen it. The filter is for rough solutions, on which high orders gain little. */
int AdviseOnSpeed(Simulation *simulation)
{
  const Case    *c       = &simulation->keys;
  const Stepper *stepper = simulation->stepper;
  const Domain  *domain  = stepper->domain;
  const double   steps   = (double)(CaseSteps(c) - stepper->counts.steps);
  const double   points  = fmax((double)domain->grid.nx, (double)SHORT_PIECE * domain->size);

  if (!stepper->ops->on_grid || steps * points < LONG_RUN) return 0;
  if (domain->size > 1 && domain->least < SHORT_PIECE) AdviseOnRanks(simulation);
  else if (!CaseGiven(c, scheme) && CaseReal(c, filter) == 0 && SuitsExplicit(c)) Try(AdviseOnScheme(simulation));
  return 0;
}
