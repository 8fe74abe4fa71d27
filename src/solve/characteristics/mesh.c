#include "solve/characteristics/mesh.h"

#include "model/measure.h"

/* So many panels take some gigabytes on a rank, with a step's work. */
enum { PANELS_MOST = 1 << 21 };

/* A panel is halved at most this many times in one adaptation. */
enum { DEEPEST_SPLIT = 4 };

int PanelsReserve(Panels *panels, int64_t room)
{
  if (panels->at && room <= panels->room) return 0;
  Require(room <= PANELS_MOST, FAULT_SOLVER,
          "a rank needs more than %d panels; use more ranks, a larger tol or smoother data", PANELS_MOST);
  Panel *grown = realloc(panels->at, (size_t)(room + room / 2 + 8) * sizeof *grown);
  Require(grown, FAULT_SOLVER, "there is no memory for %lld panels; use more nodes or a larger tol", (long long)room);
  panels->at   = grown;
  panels->room = room + room / 2 + 8;
  return 0;
}

int PanelsAppend(Panels *panels, const Panel *panel)
{
  Try(PanelsReserve(panels, panels->count + 1));
  panels->at[panels->count++] = *panel;
  return 0;
}

PetscErrorCode MeshCreate(Domain *domain, const Model *model, double tolerance, Mesh *mesh)
{
  const Grid scaled = {domain->grid.xmin / model->alpha, domain->grid.xmax / model->alpha, domain->grid.nx};

  *mesh = (Mesh){
      .domain    = domain,
      .alpha     = model->alpha,
      .grid      = scaled,
      .g         = model->g,
      .tolerance = tolerance,
      .speed     = 1,
  };
  return PetscMalloc1((size_t)GATHERED_MOST * domain->size, &mesh->gathered);
}

PetscErrorCode MeshDestroy(Mesh *mesh)
{
  free(mesh->own.at);
  PetscCall(DMDestroy(&mesh->da));
  return PetscFree(mesh->gathered);
}

PetscErrorCode MeshCopy(const Mesh *from, Mesh *mesh)
{
  Try(Agree(mesh->domain->comm, PanelsReserve(&mesh->own, from->own.count)));
  memcpy(mesh->own.at, from->own.at, (size_t)from->own.count * sizeof(Panel));
  mesh->own.count = from->own.count;
  mesh->total     = from->total;
  mesh->origin    = from->origin;
  mesh->speed     = from->speed;
  return 0;
}

Share MeshShare(const Mesh *mesh, int rank)
{
  const int64_t each  = mesh->total / mesh->domain->size;
  const int64_t extra = mesh->total % mesh->domain->size;

  return (Share){mesh->total, rank * each + PetscMin(rank, extra), each + (rank < extra), each + (extra > 0)};
}

PetscErrorCode MeshLayOut(Mesh *mesh, int unknowns, bool *changed)
{
  PetscInt laid = 0;
  PetscInt count;

  if (mesh->da)
    PetscCall(DMDAGetInfo(mesh->da, NULL, &laid, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  *changed = laid != mesh->total;
  if (!*changed) return 0;
  Require(mesh->total <= PETSC_MAX_INT / unknowns, FAULT_SOLVER,
          "%lld panels are past this PETSc's indices; build with 64-bit ones", (long long)mesh->total);
  PetscCall(DMDestroy(&mesh->da));
  PetscCall(
      DMDACreate1d(mesh->domain->comm, DM_BOUNDARY_PERIODIC, (PetscInt)mesh->total, unknowns, 0, NULL, &mesh->da));
  PetscCall(DMSetUp(mesh->da));
  PetscCall(DMDAGetCorners(mesh->da, NULL, NULL, NULL, &count, NULL, NULL));
  PetscCheck(count == mesh->own.count, PETSC_COMM_SELF, PETSC_ERR_PLIB, "the DMDA's split is not MeshShare's");
  return 0;
}

PetscErrorCode MeshGather(Mesh *mesh, int count, const double values[])
{
  DomainWaitBegin(mesh->domain, EVENT_REDUCE);
  PetscCallMPI(MPI_Allgather(values, count, MPI_DOUBLE, mesh->gathered, count, MPI_DOUBLE, mesh->domain->comm));
  DomainWaitEnd(mesh->domain, EVENT_REDUCE);
  return 0;
}

/* The sum of one of the `count` gathered values, over the ranks before `end`. */
static double GatheredSum(const Mesh *mesh, int count, int index, int end)
{
  Sum sum = {0};

  for (int rank = 0; rank < end; rank++) SumAdd(&sum, mesh->gathered[count * rank + index]);
  return SumValue(sum);
}

static double OwnTotal(const Mesh *mesh, int quantity)
{
  Sum sum = {0};

  for (int64_t p = 0; p < mesh->own.count; p++) SumAdd(&sum, PanelTotal(&mesh->own.at[p], quantity));
  return SumValue(sum);
}

PetscErrorCode MeshSpan(Mesh *mesh, double *from, double *to)
{
  const Domain *domain = mesh->domain;

  PetscCall(MeshGather(mesh, 1, &(double){OwnTotal(mesh, JACOBIAN)}));
  const int    last   = (int)PetscMin(mesh->total, domain->size) - 1; /* later ranks have no panel */
  const double length = mesh->grid.xmax - mesh->grid.xmin;
  *from               = mesh->origin + (domain->rank <= last ? GatheredSum(mesh, 1, 0, domain->rank) : length);
  *to                 = mesh->origin + (domain->rank < last ? GatheredSum(mesh, 1, 0, domain->rank + 1) : length);
  return 0;
}

/* Where the items first ... first + count - 1 meet a share, in doubles from `start`. */
static void Overlap(int64_t first, int64_t count, Share share, int64_t start, int *length, int *offset)
{
  const int64_t from = PetscMax(first, share.first);
  const int64_t to   = PetscMin(first + count, share.first + share.count);

  *length = to > from ? (int)(to - from) * PANEL_DOUBLES : 0;
  *offset = to > from ? (int)(from - start) * PANEL_DOUBLES : 0;
}

PetscErrorCode MeshBalance(Mesh *mesh)
{
  Domain *domain = mesh->domain;
  Panels  even   = {0};
  int    *sent, *sent_at, *received, *received_at;

  PetscCall(MeshGather(mesh, 1, &(double){(double)mesh->own.count}));
  mesh->total = (int64_t)GatheredSum(mesh, 1, 0, domain->size);
  if (domain->size == 1) return 0;
  const Share   own   = MeshShare(mesh, domain->rank);
  const int64_t first = (int64_t)GatheredSum(mesh, 1, 0, domain->rank);
  const int     fault = Agree(domain->comm, PanelsReserve(&even, own.count));
  if (fault) free(even.at);
  Try(fault);
  PetscCall(
      PetscMalloc4(domain->size, &sent, domain->size, &sent_at, domain->size, &received, domain->size, &received_at));
  int64_t their_first = 0;
  for (int rank = 0; rank < domain->size; rank++) {
    const int64_t their_count = (int64_t)mesh->gathered[rank];
    Overlap(first, mesh->own.count, MeshShare(mesh, rank), first, &sent[rank], &sent_at[rank]);
    Overlap(their_first, their_count, own, own.first, &received[rank], &received_at[rank]);
    their_first += their_count;
  }
  DomainWaitBegin(domain, EVENT_EXCHANGE);
  MPI_Alltoallv(mesh->own.at, sent, sent_at, MPI_DOUBLE, even.at, received, received_at, MPI_DOUBLE, domain->comm);
  DomainWaitEnd(domain, EVENT_EXCHANGE);
  free(mesh->own.at);
  mesh->own = (Panels){even.at, own.count, even.room};
  return PetscFree4(sent, sent_at, received, received_at);
}

static int AppendSplit(Panels *panels, const Panel *panel, double tolerance, int depth)
{
  Panel halves[2];

  if (depth == DEEPEST_SPLIT || !PanelNeedsSplit(panel, tolerance)) return PanelsAppend(panels, panel);
  PanelSplit(panel, halves);
  Try(AppendSplit(panels, &halves[0], tolerance, depth + 1));
  return AppendSplit(panels, &halves[1], tolerance, depth + 1);
}

/* No panel merges across ranks. Their boundaries move, so it gets another chance later. */
static int MergeAndSplit(const Panels *panels, double tolerance, Panels *adapted)
{
  Try(PanelsReserve(adapted, panels->count));
  for (int64_t p = 0; p < panels->count; p++) {
    const Panel *panel  = &panels->at[p];
    const bool   merged = adapted->count && PanelMerge(&adapted->at[adapted->count - 1], panel, tolerance);
    if (!merged) Try(AppendSplit(adapted, panel, tolerance, 0));
  }
  return 0;
}

PetscErrorCode MeshAdapt(Mesh *mesh, double tolerance)
{
  Panels    adapted = {0};
  const int fault   = Agree(mesh->domain->comm, MergeAndSplit(&mesh->own, tolerance, &adapted));
  free(fault ? adapted.at : mesh->own.at);
  Try(fault);
  mesh->own = adapted;
  return MeshBalance(mesh);
}

static double OwnMomentum(const Mesh *mesh)
{
  Sum sum = {0};

  for (const Panel *panel = mesh->own.at; panel < mesh->own.at + mesh->own.count; panel++)
    for (int n = 0; n < NODES; n++)
      SumAdd(&sum, LegendreRule()->weight[n] * panel->at[VELOCITY][n] * panel->at[JACOBIAN][n]);
  return SumValue(sum);
}

PetscErrorCode MeshRestore(Mesh *mesh)
{
  enum { LENGTH, RISE, MOMENTUM, TOTALS };
  const Domain *domain = mesh->domain;
  const double  length = mesh->grid.xmax - mesh->grid.xmin;
  Panel *const  end    = mesh->own.at + mesh->own.count;

  for (Panel *panel = mesh->own.at; panel < end; panel++) PanelProject(panel, mesh->g);
  PetscCall(MeshGather(mesh, TOTALS, (double[]){OwnTotal(mesh, JACOBIAN), OwnTotal(mesh, SHEAR), OwnMomentum(mesh)}));
  const double found    = GatheredSum(mesh, TOTALS, LENGTH, domain->size);
  const double tilt     = GatheredSum(mesh, TOTALS, RISE, domain->size) / found;
  const double momentum = GatheredSum(mesh, TOTALS, MOMENTUM, domain->size);
  Sum u = {GatheredSum(mesh, TOTALS, RISE, domain->rank) - tilt * GatheredSum(mesh, TOTALS, LENGTH, domain->rank), 0};

  for (Panel *panel = mesh->own.at; panel < end; panel++) {
    double *q = panel->at[JACOBIAN];
    double *w = panel->at[SHEAR];
    for (int n = 0; n < NODES; n++) {
      panel->at[ENERGY][n] += tilt * (tilt * q[n] - 2 * w[n]);
      w[n] -= tilt * q[n];
      q[n] *= length / found;
    }
    LegendreApply(LegendreRule()->running, w, panel->at[VELOCITY]);
    for (int n = 0; n < NODES; n++) panel->at[VELOCITY][n] += SumValue(u);
    SumAdd(&u, PanelTotal(panel, SHEAR));
  }
  PetscCall(MeshGather(mesh, 1, &(double){OwnMomentum(mesh)}));
  const double lift = (momentum - GatheredSum(mesh, 1, 0, domain->size)) / length;
  for (Panel *panel = mesh->own.at; panel < end; panel++)
    for (int n = 0; n < NODES; n++) panel->at[VELOCITY][n] += lift;
  return 0;
}
