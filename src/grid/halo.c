#include "grid/halo.h"

#include <petscsf.h>

PetscErrorCode HaloCreate(Domain *domain, ptrdiff_t length, Halo *halo)
{
  const PetscInt n = (PetscInt)length;

  *halo = (Halo){.domain = domain, .length = length};
  PetscCall(PetscCalloc1(6 * length, &halo->edges));
  halo->ghosted    = halo->edges + SIDES * length;
  halo->out[LEFT]  = halo->edges;
  halo->out[RIGHT] = halo->edges + length;
  if (domain->size == 1) { /* a lone rank is its own neighbour */
    halo->in[LEFT]  = halo->out[RIGHT];
    halo->in[RIGHT] = halo->out[LEFT];
    return 0;
  }
  halo->in[LEFT]  = halo->ghosted;
  halo->in[RIGHT] = halo->ghosted + 3 * length;
  PetscCall(DMDACreate1d(domain->comm, DM_BOUNDARY_PERIODIC, SIDES * n * domain->size, 1, n, NULL, &halo->da));
  PetscCall(DMSetUp(halo->da));
  PetscCall(DMDAGetScatter(halo->da, &halo->scatter, NULL));
  return 0;
}

PetscErrorCode HaloDestroy(Halo *halo)
{
  PetscCall(DMDestroy(&halo->da));
  PetscCall(PetscFree(halo->edges));
  return 0;
}

PetscErrorCode HaloBegin(Halo *halo)
{
  if (!halo->da) return 0;
  DomainWaitBegin(halo->domain, EVENT_EXCHANGE);
  PetscCall(PetscSFBcastWithMemTypeBegin(halo->scatter, MPIU_SCALAR, PETSC_MEMTYPE_HOST, halo->edges,
                                         PETSC_MEMTYPE_HOST, halo->ghosted, MPI_REPLACE));
  DomainWaitEnd(halo->domain, EVENT_EXCHANGE);
  return 0;
}

PetscErrorCode HaloEnd(Halo *halo)
{
  if (!halo->da) return 0;
  DomainWaitBegin(halo->domain, EVENT_EXCHANGE);
  PetscCall(PetscSFBcastEnd(halo->scatter, MPIU_SCALAR, halo->edges, halo->ghosted, MPI_REPLACE));
  DomainWaitEnd(halo->domain, EVENT_EXCHANGE);
  return 0;
}

PetscErrorCode HaloFieldsBegin(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  size_t packed = 0;

  for (int k = 0; k < count; k++) {
    const double *end     = fields[k].values + halo->domain->count * fields[k].width;
    const size_t  doubles = points * fields[k].width;
    memcpy(halo->out[LEFT] + packed, fields[k].values, doubles * sizeof *end);
    memcpy(halo->out[RIGHT] + packed, end - doubles, doubles * sizeof *end);
    packed += doubles;
  }
  return HaloBegin(halo);
}

PetscErrorCode HaloFieldsEnd(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  size_t unpacked = 0;

  PetscCall(HaloEnd(halo));
  for (int k = 0; k < count; k++) {
    double      *end     = fields[k].values + halo->domain->count * fields[k].width;
    const size_t doubles = points * fields[k].width;
    memcpy(fields[k].values - doubles, halo->in[LEFT] + unpacked, doubles * sizeof *end);
    memcpy(end, halo->in[RIGHT] + unpacked, doubles * sizeof *end);
    unpacked += doubles;
  }
  return 0;
}

PetscErrorCode HaloFields(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  PetscCall(HaloFieldsBegin(halo, points, count, fields));
  return HaloFieldsEnd(halo, points, count, fields);
}
