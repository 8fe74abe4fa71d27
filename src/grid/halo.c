#include "grid/halo.h"

PetscErrorCode HaloCreate(Domain *domain, ptrdiff_t length, Halo *halo)
{
  const PetscInt n = (PetscInt)length;

  *halo = (Halo){.domain = domain, .length = length};
  PetscCall(PetscCalloc1(6 * length, &halo->buffer));
  double *edges = halo->buffer, *ghosted = halo->buffer + SIDES * length;
  halo->out[LEFT]  = edges;
  halo->out[RIGHT] = edges + length;
  if (domain->size == 1) { /* a lone rank is its own neighbour */
    halo->in[LEFT]  = halo->out[RIGHT];
    halo->in[RIGHT] = halo->out[LEFT];
    return 0;
  }
  halo->in[LEFT]  = ghosted;
  halo->in[RIGHT] = ghosted + 3 * length;
  PetscCall(DMDACreate1d(domain->comm, DM_BOUNDARY_PERIODIC, SIDES * n * domain->size, 1, n, NULL, &halo->da));
  PetscCall(DMSetUp(halo->da));
  PetscCall(VecCreateMPIWithArray(domain->comm, 1, SIDES * n, PETSC_DETERMINE, edges, &halo->edges));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 4 * n, ghosted, &halo->ghosted));
  return 0;
}

PetscErrorCode HaloDestroy(Halo *halo)
{
  PetscCall(VecDestroy(&halo->edges));
  PetscCall(VecDestroy(&halo->ghosted));
  PetscCall(DMDestroy(&halo->da));
  PetscCall(PetscFree(halo->buffer));
  return 0;
}

PetscErrorCode HaloBegin(Halo *halo)
{
  DomainWaitBegin(halo->domain);
  if (halo->da) PetscCall(DMGlobalToLocalBegin(halo->da, halo->edges, INSERT_VALUES, halo->ghosted));
  DomainWaitEnd(halo->domain);
  return 0;
}

PetscErrorCode HaloEnd(Halo *halo)
{
  DomainWaitBegin(halo->domain);
  if (halo->da) PetscCall(DMGlobalToLocalEnd(halo->da, halo->edges, INSERT_VALUES, halo->ghosted));
  DomainWaitEnd(halo->domain);
  return 0;
}

PetscErrorCode HaloFieldsBegin(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  for (ptrdiff_t k = 0, at = 0; k < count; at += points * fields[k++].width) {
    const double *end = fields[k].values + halo->domain->count * fields[k].width;
    const size_t  n   = points * fields[k].width;
    memcpy(halo->out[LEFT] + at, fields[k].values, n * sizeof *end);
    memcpy(halo->out[RIGHT] + at, end - n, n * sizeof *end);
  }
  return HaloBegin(halo);
}

PetscErrorCode HaloFieldsEnd(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  PetscCall(HaloEnd(halo));
  for (ptrdiff_t k = 0, at = 0; k < count; at += points * fields[k++].width) {
    double      *end = fields[k].values + halo->domain->count * fields[k].width;
    const size_t n   = points * fields[k].width;
    memcpy(fields[k].values - n, halo->in[LEFT] + at, n * sizeof *end);
    memcpy(end, halo->in[RIGHT] + at, n * sizeof *end);
  }
  return 0;
}

PetscErrorCode HaloFields(Halo *halo, ptrdiff_t points, int count, const Field fields[])
{
  PetscCall(HaloFieldsBegin(halo, points, count, fields));
  return HaloFieldsEnd(halo, points, count, fields);
}
