#include "solve/method/on_grid.h"

#include "base/memory.h"
#include "grid/transfer.h"

double GridTwinRatio(const Method *method)
{
  return method->order_x > 4 || method->order_t > 4 ? TWIN_RATIO_HIGH_ORDER : TWIN_RATIO_LOW_ORDER;
}

void GridCoarsen(Method *method)
{
  const double ratio = GridTwinRatio(method);

  method->grid.nx = llround((double)method->grid.nx / ratio);
  method->dt *= ratio;
  method->coarseness *= ratio;
  method->tolerance *= pow(ratio, method->order_t + 1);
}

double GridStepError(const Method *method, double speed)
{
  (void)speed;
  return method->tolerance;
}

int MethodKernels(MPI_Comm comm, Stepper *stepper, const Kernels **kernels)
{
  const char *unit = stepper->method.vector_unit;

  *kernels             = KernelsFind(unit);
  stepper->vector_unit = *kernels ? (*kernels)->unit : NULL;
  return Agree(comm, *kernels ? 0 : Fail(FAULT_INPUT, "this processor lacks the vector_unit %s", unit));
}

int GridCheckRanks(const Method *method, int ranks, int64_t least, int unknowns)
{
  const long long nx   = method->grid.nx;
  const long long most = PETSC_MAX_INT / unknowns - 2LL * method->order_x;

  Require(nx >= least + 2, FAULT_INPUT, "nx = %lld is too small: order_x = %d needs at least %lld points", nx,
          method->order_x, (long long)least + 2);
  Require(nx / ranks >= least, FAULT_INPUT,
          "too many ranks for the grid: each needs %lld points, so nx = %lld allows at most %lld ranks, not %d",
          (long long)least, nx, nx / least, ranks);
  Require(nx <= most, FAULT_INPUT,
          "nx = %lld is past the %lld points that this PETSc's %d-bit indices allow; build with a 64-bit-index PETSc",
          nx, most, (int)(8 * sizeof(PetscInt)));
  return 0;
}

/* A twin leaves this much more room, for what the run has mapped but not yet touched. */
static const double BESIDE_THE_RUN = 1.25;

int MethodRequireMemory(MPI_Comm comm, const Stepper *stepper)
{
  int ranks;

  MPI_Comm_size(comm, &ranks);
  const double bytes     = stepper->ops->cost(&stepper->method, ranks).bytes / ranks;
  const double recording = stepper->method.recording_bytes / ranks;
  if (stepper->method.beside) return MemoryRequireMore(comm, BESIDE_THE_RUN * bytes + recording, FAULT_INPUT, "it");

  Text purpose;
  snprintf(purpose.text, sizeof purpose.text, "the %s%s", stepper->ops->on_grid ? "grid" : "domain",
           recording > 0 ? ", with its crests," : "");
  return MemoryRequireMore(comm, bytes + recording, FAULT_INPUT, purpose.text);
}

PetscErrorCode GridProbe(Stepper *stepper, int64_t count, const double x[], double values[])
{
  if (stepper->ops->sample) PetscCall(stepper->ops->sample(stepper));
  TransferToPlaces(stepper->domain, stepper->fields, stepper->method.order_x, count, x, values);
  return 0;
}

static int SampleFormulas(const Profile *profile, const Domain *domain, double *fields)
{
  for (ptrdiff_t i = 0; i < domain->count; i++)
    Try(profile->at(profile->context, GridPoint(domain->grid, domain->first + i), fields + FIELDS * i));
  return 0;
}

int ProfileToGrid(const Profile *profile, Stepper *stepper)
{
  const Domain *domain = stepper->domain;

  if (profile->fields == stepper->fields) return 0;
  if (profile->at) return Agree(domain->comm, SampleFormulas(profile, domain, stepper->fields));
  Transfer(profile->domain, profile->fields, TransferNodes(stepper->method.order_x), domain->grid, domain->first,
           domain->count, stepper->fields);
  return 0;
}
