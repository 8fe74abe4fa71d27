#include "simulation/integrals.h"

static int Compile(const Case *c, Integrals *integrals)
{
  for (int k = 0; k < integrals->count; k++) {
    Try(FormulaCreate(c->integrands.formula[k], FORMULA_OF_STATE, &c->scope, &integrals->formula[k]));
    for (int v = 0; v < VARIABLES; v++)
      integrals->needs[v] |= FormulaMentions(c->integrands.formula[k], variable_names[v]);
  }
  return 0;
}

/* ux is the scheme's own difference, or the best one where the grid only samples the solution. */
int IntegralsCreate(const Case *c, Stepper *stepper, Integrals *integrals)
{
  integrals->count = c->integrands.count;
  if (!integrals->count) return 0;
  integrals->model = ModelCreate(CaseCoefficients(c), stepper->model.h,
                                 stepper->ops->on_grid ? stepper->method.order_x : 2 * MAX_RADIUS);
  Try(PatchCreate(stepper, integrals->model.radius, &integrals->patch));
  return Agree(stepper->domain->comm, Compile(c, integrals));
}

void IntegralsDestroy(Integrals *integrals)
{
  for (int k = 0; k < integrals->count; k++) FormulaDestroy(&integrals->formula[k]);
  PatchDestroy(&integrals->patch);
}

SPECIALISED void Slopes(Model m, int radius, int count, const double *u, double *restrict ux)
{
  for (int i = 0; i < count; i++) ux[i] = D1(&m, radius, u + i, 1);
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

int IntegralsRead(Integrals *integrals, double time, double terms[])
{
  Patch *patch               = &integrals->patch;
  Sum    sum[INTEGRALS_MOST] = {{0}};

  if (!integrals->count) return 0;
  double              ux[PATCH_POINTS] = {0};
  double              x[PATCH_POINTS]  = {0};
  double              values[PATCH_POINTS];
  const double *const variables[VARIABLES] = {PatchField(patch, U), PatchField(patch, RHO), ux, x};
  const Domain       *domain               = patch->stepper->domain;
  Try(PatchRenew(patch));
  for (ptrdiff_t start = 0; PatchLoad(patch, start); start += PATCH_POINTS) {
    const int count = (int)patch->count;
    if (integrals->needs[VARIABLE_UX])
      WITH_RADIUS(integrals->model.radius, Slopes(integrals->model, RADIUS, count, PatchField(patch, U), ux))
    if (integrals->needs[VARIABLE_X])
      for (int i = 0; i < count; i++) x[i] = GridPoint(domain->grid, domain->first + start + i);
    for (int k = 0; k < integrals->count; k++) {
      FormulaEvaluateArrays(integrals->formula[k], count, variables, time, values);
      SumAdd(&sum[k], Total(count, values));
    }
  }
  for (int k = 0; k < integrals->count; k++) terms[k] = integrals->model.h * SumValue(sum[k]);
  return 0;
}
