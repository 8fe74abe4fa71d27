#include "solve/method/method.h"

Model MethodModel(const Method *method)
{
  Model model = ModelCreate(method->coefficients, GridSpacing(method->grid), method->order_x);

  ModelAddLosses(&model, method->dissipation);
  return model;
}

Quadrature GaussQuadrature(int order)
{
  const Gauss gauss = GaussCreate(order, 1);
  Quadrature  rule  = {.count = gauss.stages};

  for (int j = 0; j < gauss.stages; j++) {
    rule.node[j]   = gauss.node[j];
    rule.weight[j] = gauss.quadrature[j];
  }
  return rule;
}

int MethodTabulatedArrays(const Method *method)
{
  int arrays = 0;

  for (int f = 0; f < FIELDS; f++)
    arrays += TabulationArrays(method->forcing.program[f]) + TabulationArrays(method->terms[f]);
  return arrays;
}

bool MethodIsOpen(const Method *method)
{
  const Dissipation dissipation = method->dissipation;

  return method->forcing.at || MethodHasTerms(method) || dissipation.damping != 0 || dissipation.viscosity != 0 ||
         dissipation.filter != 0;
}

static double DownToTwoDigits(double value)
{
  const double unit = pow(10, floor(log10(value)) - 1);

  return unit * floor(value / unit * (1 + 1e-12));
}

void StepperCountSubsteps(Stepper *stepper, int64_t substeps, const char *reason, double longest_dt)
{
  if (substeps > 1 && !stepper->counts.extra_substeps)
    BufferPrint(&stepper->notes, "at t = %.6g %s such steps are taken in substeps; dt = %.2g would avoid that\n",
                StepperTime(stepper), reason, DownToTwoDigits(longest_dt));
  stepper->counts.steps++;
  stepper->counts.extra_substeps += substeps - 1;
}
