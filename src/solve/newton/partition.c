#include "solve/newton/partition.h"

#include "base/memory.h"
#include "solve/newton/band.h"
#include "solve/newton/cyclic.h"

#include <petsc/private/pcimpl.h>

#define PARTITION_TYPE "r2ch_banded"

typedef struct {
  Domain    *domain;
  BandMatrix band;
  ptrdiff_t  interior;
  Cyclic     cyclic;
  Arrays     entries, vectors;
  double    *work, *spike;        /* one value a row; spike is zero between uses */
  double    *out, *in, *boundary; /* a few widths each */
  double    *blocks, *tops, *their_tops;
} Partition;

/* Completes x, whose interior solves the system with all interfaces zero, for the interface values `left` (the left
 * neighbour's) and `own`. Reports how many entries changed at the interior's top and bottom. */
static void Complete(const Partition *p, const double *left, const double *own, double *x, ptrdiff_t touched[SIDES])
{
  const ptrdiff_t width = p->band.width, n = p->interior, edge = PetscMin(width, n);

  for (ptrdiff_t i = 0; i < edge; i++) {
    p->boundary[i] = 0;
    for (ptrdiff_t k = -width; i + k < 0; k++) p->boundary[i] -= BandLower(&p->band, i)[k] * left[width + i + k];
  }
  touched[LEFT] = BandAddFromTop(&p->band, n, p->boundary, p->work, x);
  for (ptrdiff_t i = n - edge, j = 0; i < n; i++, j++) {
    p->boundary[j] = 0;
    for (ptrdiff_t k = n - i; k <= width; k++) p->boundary[j] -= BandUpper(&p->band, i)[k] * own[i + k - n];
  }
  touched[RIGHT] = BandAddFromBottom(&p->band, n, p->boundary, p->work, x);
  for (ptrdiff_t k = 0; k < width; k++) x[n + k] = own[k];
}

/* Interface row i times x, extended by the left neighbour's interface and the right one's top; NULL stands
 * for zeros. */
static double InterfaceRow(const Partition *p, ptrdiff_t i, const double *left, const double *x, const double *right)
{
  const ptrdiff_t width = p->band.width, row = p->interior + i;
  double          sum = 0;

  for (ptrdiff_t j = row - width; j <= row + width; j++) {
    const double entry = *BandAt(&p->band, row, j - row);
    if (j < 0) sum += left ? entry * left[width + j] : 0;
    else if (j < p->band.rows) sum += x ? entry * x[j] : 0;
    else sum += right ? entry * right[j - p->band.rows] : 0;
  }
  return sum;
}

static PetscErrorCode ReadMatrix(Mat matrix, const BandMatrix *band)
{
  PetscInt first, size;

  PetscCall(MatGetOwnershipRange(matrix, &first, NULL));
  PetscCall(MatGetSize(matrix, &size, NULL));
  for (PetscInt i = 0; i < band->rows; i++) {
    PetscInt        count;
    const PetscInt *columns;
    const double   *values;

    for (ptrdiff_t k = -band->width; k <= band->width; k++) *BandAt(band, i, k) = 0;
    PetscCall(MatGetRow(matrix, first + i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      ptrdiff_t offset = columns[k] - (first + i);
      if (offset > band->width) offset -= size;
      else if (offset < -band->width) offset += size;
      *BandAt(band, i, offset) = values[k];
    }
    PetscCall(MatRestoreRow(matrix, first + i, &count, &columns, &values));
  }
  return 0;
}

/* Column by column, the interface rows' response to one interface unknown. The right neighbour's top entries respond
 * to this rank's interface and to its own. */
static PetscErrorCode SchurComplement(Partition *p)
{
  const ptrdiff_t width = p->band.width, size = width * width;
  double         *to_left = p->blocks, *to_right = p->blocks + size, *diagonal = p->blocks + 2 * size;

  for (ptrdiff_t column = 0; column < 2 * width; column++) {
    double   *unit = p->out, *block = column < width ? to_left : diagonal;
    ptrdiff_t touched[SIDES];

    for (ptrdiff_t k = 0; k < 2 * width; k++) unit[k] = k == column;
    Complete(p, unit, unit + width, p->spike, touched);
    for (ptrdiff_t i = 0; i < width; i++) block[i * width + column % width] = InterfaceRow(p, i, unit, p->spike, NULL);
    PetscCall(PetscArraycpy(p->tops + column * width, p->spike, width));
    PetscCall(PetscArrayzero(p->spike, touched[LEFT]));
    PetscCall(PetscArrayzero(p->spike + p->interior - touched[RIGHT], touched[RIGHT] + width));
  }
  PetscCall(DomainSwap(p->domain, 1, (int)(2 * size), p->tops, p->their_tops));
  for (ptrdiff_t column = 0; column < width; column++)
    for (ptrdiff_t i = 0; i < width; i++) {
      const double *top = p->their_tops + 2 * size + column * width;
      diagonal[i * width + column] += InterfaceRow(p, i, NULL, NULL, top);
      to_right[i * width + column] = InterfaceRow(p, i, NULL, NULL, top + size);
    }
  return 0;
}

static PetscErrorCode Allocate(Partition *p, Mat matrix)
{
  const ptrdiff_t width = p->band.width, size = width * width;
  PetscInt        rows;

  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  Try(Agree(p->domain->comm, ArraysCreate(1, rows * (2 * width + 1), 0, &p->entries)));
  Try(Agree(p->domain->comm, ArraysCreate(2, rows, 0, &p->vectors)));
  PetscCall(PetscCalloc6(2 * width, &p->out, 2 * width, &p->in, width, &p->boundary, 3 * size, &p->blocks, 4 * size,
                         &p->tops, 4 * size, &p->their_tops));
  p->band.rows  = rows;
  p->band.lower = ArraysAt(&p->entries, 0);
  p->band.upper = p->band.lower + rows * width;
  p->interior   = rows - width;
  p->work       = ArraysAt(&p->vectors, 0);
  p->spike      = ArraysAt(&p->vectors, 1);
  return 0;
}

static PetscErrorCode SetUp(PC pc)
{
  Partition *p = pc->data;

  Require(p->domain, FAULT_INPUT, "the preconditioner " PARTITION_TYPE " works on the whole Jacobian only");
  if (!p->band.lower) PetscCall(Allocate(p, pc->pmat));
  PetscCall(ReadMatrix(pc->pmat, &p->band));
  bool singular = !BandFactor(&p->band, p->interior);
  PetscCall(SchurComplement(p));
  PetscCall(CyclicFactor(&p->cyclic, p->blocks, &singular));
  pc->failedreason = singular ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  return 0;
}

static PetscErrorCode Apply(PC pc, Vec right_side, Vec solution)
{
  Partition      *p     = pc->data;
  const ptrdiff_t width = p->band.width;
  double         *x, *own = p->out + width;
  const double   *f;
  ptrdiff_t       touched[SIDES];

  PetscCall(VecGetArrayRead(right_side, &f));
  PetscCall(VecGetArrayWrite(solution, &x));
  BandSolve(&p->band, p->interior, f, x);
  PetscCall(PetscArrayzero(x + p->interior, width));

  PetscCall(PetscArraycpy(p->out, x, width));
  PetscCall(DomainSwap(p->domain, 1, (int)width, p->out, p->in));
  for (ptrdiff_t i = 0; i < width; i++) own[i] = f[p->interior + i] - InterfaceRow(p, i, NULL, x, p->in + width);
  PetscCall(CyclicSolve(&p->cyclic, own));
  PetscCall(DomainSwap(p->domain, 1, (int)width, p->out, p->in));
  Complete(p, p->in, own, x, touched);

  PetscCall(VecRestoreArrayWrite(solution, &x));
  PetscCall(VecRestoreArrayRead(right_side, &f));
  return 0;
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Partition *p = pc->data;
  PetscBool        ascii;

  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  partitioned banded LU: half-bandwidth %td, %d rounds of cyclic reduction\n",
                                     p->band.width, p->cyclic.rounds));
  return 0;
}

static PetscErrorCode Destroy(PC pc)
{
  Partition *p = pc->data;

  ArraysDestroy(&p->entries);
  ArraysDestroy(&p->vectors);
  PetscCall(CyclicDestroy(&p->cyclic));
  PetscCall(PetscFree6(p->out, p->in, p->boundary, p->blocks, p->tops, p->their_tops));
  PetscCall(PetscFree(pc->data));
  return 0;
}

static PetscErrorCode Construct(PC pc)
{
  pc->ops->setup   = SetUp;
  pc->ops->apply   = Apply;
  pc->ops->view    = View;
  pc->ops->destroy = Destroy;
  return PetscNew((Partition **)&pc->data);
}

PetscErrorCode PartitionInstall(PC pc, Domain *domain, ptrdiff_t width)
{
  PetscCall(PCRegister(PARTITION_TYPE, Construct));
  PetscCall(PCSetType(pc, PARTITION_TYPE));
  *(Partition *)pc->data = (Partition){.domain = domain, .band.width = width, .cyclic = {.domain = domain, .n = width}};
  return 0;
}
