#include "solve/common/method.h"

#include "base/memory.h"
#include "grid/transfer.h"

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

  for (int j = 0; j < gauss.stages; j++) rule.node[j] = gauss.node[j], rule.weight[j] = gauss.quadrature[j];
  return rule;
}

void GridCoarsen(Method *method)
{
  const double q = method->order_x > 4 || method->order_t > 4 ? 1.5 : 2;

  method->grid.nx = llround((double)method->grid.nx / q);
  method->dt *= q;
  method->coarseness *= q;
  method->tolerance *= pow(q, method->order_t + 1);
}

double GridStepError(const Method *method, double speed)
{
  (void)speed;
  return method->tolerance;
}

/* c^2 + kappa c = g rho^2, on top of the flow. */
double WaveSpeed(Coefficients k, Ranges ranges)
{
  const double depth = RangeTop(ranges.of[RHO]);

  return RangeTop(ranges.of[U]) + (fabs(k.kappa) + sqrt(k.kappa * k.kappa + 4 * CoefficientsG(k) * depth * depth)) / 2;
}

int MethodKernels(MPI_Comm comm, Stepper *stepper, const Kernels **kernels)
{
  const char *unit = stepper->method.vector_unit;

  *kernels             = KernelsFind(unit);
  stepper->vector_unit = *kernels ? (*kernels)->unit : NULL;
  return Agree(comm, *kernels ? 0 : Fail(FAULT_INPUT, "this processor lacks the vector_unit %s", unit));
}

int GridCheck(MPI_Comm comm, const Method *method, int64_t least, int unknowns, Cost cost)
{
  const long long nx = method->grid.nx, most = PETSC_MAX_INT / unknowns - 2LL * method->order_x;
  int             size;

  MPI_Comm_size(comm, &size);
  Require(nx >= least + 2, FAULT_INPUT, "nx = %lld is too small: order_x = %d needs at least %lld points", nx,
          method->order_x, (long long)least + 2);
  Require(nx / size >= least, FAULT_INPUT,
          "too many ranks for the grid: each needs %lld points, so nx = %lld allows at most %lld ranks, not %d",
          (long long)least, nx, nx / least, size);
  Require(nx <= most, FAULT_INPUT,
          "nx = %lld is past the %lld points that this PETSc's %d-bit indices allow; build with a 64-bit-index PETSc",
          nx, most, (int)(8 * sizeof(PetscInt)));
  /* A twin leaves room for what the run has mapped but not yet touched, and for its output. */
  if (method->beside) return MemoryRequireMore(comm, 1.25 * cost.bytes / size + 2e7, FAULT_INPUT, "it");
  return MemoryRequire(comm, cost.bytes / size, FAULT_INPUT, "the grid");
}

PetscErrorCode GridProbe(Stepper *stepper, int64_t count, const double x[], double values[])
{
  if (stepper->ops->sample) PetscCall(stepper->ops->sample(stepper));
  TransferToPlaces(stepper->domain, stepper->fields, stepper->method.order_x, count, x, values);
  return 0;
}

int ProfileToGrid(const Profile *profile, Stepper *stepper)
{
  const Domain *domain = stepper->domain;
  int           fault  = 0;

  if (profile->fields == stepper->fields) return 0;
  if (!profile->at)
    Transfer(profile->domain, profile->fields, TransferNodes(stepper->method.order_x), domain->grid, domain->first,
             domain->count, stepper->fields);
  for (ptrdiff_t i = 0; profile->at && i < domain->count && !fault; i++)
    fault = profile->at(profile->context, GridPoint(domain->grid, domain->first + i), stepper->fields + FIELDS * i);
  return Agree(domain->comm, fault);
}
