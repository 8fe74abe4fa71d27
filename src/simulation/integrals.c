#include "simulation/integrals.h"

static int Compile(const Case *c, Integrals *integrals)
{
  for (int k = 0; k < integrals->count; k++) {
    Try(FormulaCreate(c->integrands.formula[k], FORMULA_OF_STATE, &c->scope, &integrals->formula[k]));
    Try(FormulaCompile(integrals->formula[k], false, &integrals->program[k]));
    for (int v = 0; v < VARIABLES; v++) integrals->needs[v] |= integrals->program[k]->reads[v];
  }
  return 0;
}

/* The correction at the seam reads a stencil beyond it, and the derivatives there another. */
int IntegralsCreate(const Case *c, Stepper *stepper, Integrals *integrals)
{
  integrals->count   = c->integrands.count;
  integrals->stepper = stepper;
  integrals->kernels = KernelsFind(stepper->vector_unit);
  if (!integrals->count) return 0;
  if (!stepper->ops->list_nodes) Try(PatchCreate(stepper, stepper->method.order_x, &integrals->patch));
  return Agree(stepper->domain->comm, Compile(c, integrals));
}

void IntegralsDestroy(Integrals *integrals)
{
  for (int k = 0; k < integrals->count; k++) FormulaDestroy(&integrals->formula[k]);
  PatchDestroy(&integrals->patch);
}

/* The variables of the formulas, at up to ARRAY_LONGEST places. */
typedef struct {
  double        own[VARIABLES][ARRAY_LONGEST];
  const double *of[VARIABLES];
} Variables;

static void PointAtOwn(Variables *variables)
{
  for (int v = 0; v < VARIABLES; v++) variables->of[v] = variables->own[v];
}

static void Evaluate(const Integrals *integrals, int index, const Variables *variables, double time, int count,
                     double values[])
{
  Operands operands = {.time = time};

  memcpy(operands.variable, variables->of, sizeof operands.variable);
  integrals->kernels->formulas->run(integrals->program[index], &operands, count, false, values);
}

/* ---- On a grid ---- */

SPECIALISED void Differentiate(Model m, int radius, const bool needs[VARIABLES], int count, Variables *variables)
{
  const double *u             = variables->of[VARIABLE_U];
  const double *rho           = variables->of[VARIABLE_RHO];
  double(*own)[ARRAY_LONGEST] = variables->own;

  if (needs[VARIABLE_UX])
    for (int i = 0; i < count; i++) own[VARIABLE_UX][i] = D1(&m, radius, u + i, 1);
  if (needs[VARIABLE_RHOX])
    for (int i = 0; i < count; i++) own[VARIABLE_RHOX][i] = D1(&m, radius, rho + i, 1);
  if (!needs[VARIABLE_M] && !needs[VARIABLE_UXX]) return;
  for (int i = 0; i < count; i++) {
    const double second_difference = D2(&m, radius, u + i, 1);
    own[VARIABLE_M][i]             = u[i] - second_difference;
    own[VARIABLE_UXX][i]           = second_difference / (m.alpha * m.alpha);
  }
}

/* At `count` points from `first` on, which is counted within the patch. The derivatives are the scheme's own. */
static void FormVariables(const Integrals *integrals, ptrdiff_t first, int count, Variables *variables)
{
  const Patch  *patch  = &integrals->patch;
  const Domain *domain = integrals->stepper->domain;
  const Model  *model  = &integrals->stepper->model;

  PointAtOwn(variables);
  variables->of[VARIABLE_U]   = PatchField(patch, U) + first;
  variables->of[VARIABLE_RHO] = PatchField(patch, RHO) + first;
  WITH_RADIUS(model->radius, Differentiate(*model, RADIUS, integrals->needs, count, variables))
  if (!integrals->needs[VARIABLE_X]) return;
  for (int i = 0; i < count; i++)
    variables->own[VARIABLE_X][i] = GridPoint(domain->grid, domain->first + patch->start + first + i);
}

/* Several partial sums, since each addition waits for the last. */
static double Total(int count, const double values[])
{
  enum { CHAINS = 8 };
  double partial[CHAINS] = {0};
  double sum             = 0;
  int    i               = 0;

  for (; i + CHAINS <= count; i += CHAINS)
    for (int k = 0; k < CHAINS; k++) partial[k] += values[i + k];
  for (; i < count; i++) sum += values[i];
  for (int k = 0; k < CHAINS; k++) sum += partial[k];
  return sum;
}

/* Euler and Maclaurin's correction to the sum over the points, in central differences of the jump d: the integrand at
 * x + period less that at x. It has 2 radius + 1 values around the seam, and they are spoilt. */
static double EndCorrection(int radius, double d[])
{
  static const double series[MAX_RADIUS] = {-1.0 / 12,        11.0 / 720,          -191.0 / 60480,
                                            2497.0 / 3628800, -14797.0 / 95800320, 92427157.0 / 2615348736000};
  const double        trapezoid          = d[radius] / 2;
  double              higher             = 0;

  for (int k = 0; k < radius; k++) {
    const int middle = radius - k;
    higher += series[k] * (d[middle + 1] - d[middle - 1]) / 2;
    for (int i = 0; i < 2 * middle - 1; i++) d[i] = d[i] - 2 * d[i + 1] + d[i + 2];
  }
  return isfinite(higher) ? trapezoid + higher : trapezoid; /* a formula need have no value outside the domain */
}

/* For the patch that begins at the grid's first point. */
static void AddSeam(const Integrals *integrals, double time, Variables *variables, Sum sum[])
{
  const Grid grid   = integrals->stepper->domain->grid;
  const int  radius = integrals->stepper->model.radius;
  const int  count  = 2 * radius + 1;
  double     near[INTEGRALS_MOST][2 * MAX_RADIUS + 1], jump[2 * MAX_RADIUS + 1];

  FormVariables(integrals, -radius, count, variables);
  for (int k = 0; k < integrals->count; k++) Evaluate(integrals, k, variables, time, count, near[k]);
  for (int i = 0; i < count; i++) variables->own[VARIABLE_X][i] = grid.xmax + (i - radius) * GridSpacing(grid);
  for (int k = 0; k < integrals->count; k++) {
    Evaluate(integrals, k, variables, time, count, jump);
    for (int i = 0; i < count; i++) jump[i] -= near[k][i];
    SumAdd(&sum[k], EndCorrection(radius, jump));
  }
}

static int SumOverGrid(Integrals *integrals, double time, Variables *variables, Sum sum[])
{
  Patch *patch = &integrals->patch;
  double values[PATCH_POINTS];

  Try(PatchRenew(patch));
  for (ptrdiff_t start = 0; PatchLoad(patch, start); start += PATCH_POINTS) {
    const int count = (int)patch->count;
    FormVariables(integrals, 0, count, variables);
    for (int k = 0; k < integrals->count; k++) {
      Evaluate(integrals, k, variables, time, count, values);
      SumAdd(&sum[k], Total(count, values));
    }
    const bool is_at_seam = patch->stepper->domain->first + start == 0;
    if (is_at_seam && integrals->needs[VARIABLE_X]) AddSeam(integrals, time, variables, sum);
  }
  return 0;
}

/* ---- By the method's own quadrature ---- */

static void AddNodes(const Integrals *integrals, double time, int count, const Node nodes[], Variables *variables,
                     Sum sum[])
{
  const double alpha = integrals->stepper->model.alpha;
  double       values[ARRAY_LONGEST];

  for (int i = 0; i < count; i++) {
    variables->own[VARIABLE_U][i]    = nodes[i].u;
    variables->own[VARIABLE_RHO][i]  = nodes[i].rho;
    variables->own[VARIABLE_UX][i]   = nodes[i].u_x;
    variables->own[VARIABLE_M][i]    = nodes[i].u - alpha * alpha * nodes[i].u_xx;
    variables->own[VARIABLE_UXX][i]  = nodes[i].u_xx;
    variables->own[VARIABLE_RHOX][i] = nodes[i].rho_x;
    variables->own[VARIABLE_X][i]    = nodes[i].x;
  }
  for (int k = 0; k < integrals->count; k++) {
    Evaluate(integrals, k, variables, time, count, values);
    for (int i = 0; i < count; i++) SumAdd(&sum[k], nodes[i].weight * values[i]);
  }
}

static int SumOverNodes(const Integrals *integrals, double time, Variables *variables, Sum sum[])
{
  Buffer          list  = {0};
  const int       fault = integrals->stepper->ops->list_nodes(integrals->stepper, &list);
  const ptrdiff_t nodes = (ptrdiff_t)(list.length / sizeof(Node));

  PointAtOwn(variables);
  for (ptrdiff_t first = 0; first < nodes; first += ARRAY_LONGEST)
    AddNodes(integrals, time, (int)PetscMin(nodes - first, (ptrdiff_t)ARRAY_LONGEST), (const Node *)list.text + first,
             variables, sum);
  if (list.failed)
    for (int k = 0; k < integrals->count; k++) SumAdd(&sum[k], NAN);
  free(list.text);
  return fault;
}

int IntegralsRead(Integrals *integrals, double time, double terms[])
{
  if (!integrals->count) return 0;
  const bool   has_nodes           = integrals->stepper->ops->list_nodes;
  const double weight              = has_nodes ? 1 : integrals->stepper->model.h;
  Sum          sum[INTEGRALS_MOST] = {{0}};
  Variables    variables           = {0};

  Try(has_nodes ? SumOverNodes(integrals, time, &variables, sum) : SumOverGrid(integrals, time, &variables, sum));
  for (int k = 0; k < integrals->count; k++) terms[k] = weight * SumValue(sum[k]);
  return 0;
}
