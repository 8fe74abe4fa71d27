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
static void Complete(const Partition *partition, const double *left, const double *own, double *x,
                     ptrdiff_t touched[SIDES])
{
  const ptrdiff_t width = partition->band.width;
  const ptrdiff_t n     = partition->interior;
  const ptrdiff_t edge  = PetscMin(width, n);

  for (ptrdiff_t i = 0; i < edge; i++) {
    partition->boundary[i] = 0;
    for (ptrdiff_t k = -width; i + k < 0; k++)
      partition->boundary[i] -= BandLower(&partition->band, i)[k] * left[width + i + k];
  }
  touched[LEFT] = BandAddFromTop(&partition->band, n, partition->boundary, partition->work, x);
  for (ptrdiff_t j = 0; j < edge; j++) {
    const ptrdiff_t i      = n - edge + j;
    partition->boundary[j] = 0;
    for (ptrdiff_t k = n - i; k <= width; k++)
      partition->boundary[j] -= BandUpper(&partition->band, i)[k] * own[i + k - n];
  }
  touched[RIGHT] = BandAddFromBottom(&partition->band, n, partition->boundary, partition->work, x);
  for (ptrdiff_t k = 0; k < width; k++) x[n + k] = own[k];
}

/* Interface row i times x, extended by the left neighbour's interface and the right one's top; NULL stands
 * for zeros. */
static double InterfaceRow(const Partition *partition, ptrdiff_t i, const double *left, const double *x,
                           const double *right)
{
  const ptrdiff_t width = partition->band.width;
  const ptrdiff_t row   = partition->interior + i;
  double          sum   = 0;

  for (ptrdiff_t j = row - width; j <= row + width; j++) {
    const double entry = *BandAt(&partition->band, row, j - row);
    if (j < 0) sum += left ? entry * left[width + j] : 0;
    else if (j < partition->band.rows) sum += x ? entry * x[j] : 0;
    else sum += right ? entry * right[j - partition->band.rows] : 0;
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
static PetscErrorCode SchurComplement(Partition *partition)
{
  const ptrdiff_t width    = partition->band.width;
  const ptrdiff_t size     = width * width;
  double         *to_left  = partition->blocks;
  double         *to_right = partition->blocks + size;
  double         *diagonal = partition->blocks + 2 * size;

  for (ptrdiff_t column = 0; column < 2 * width; column++) {
    double   *unit  = partition->out;
    double   *block = column < width ? to_left : diagonal;
    ptrdiff_t touched[SIDES];

    for (ptrdiff_t k = 0; k < 2 * width; k++) unit[k] = k == column;
    Complete(partition, unit, unit + width, partition->spike, touched);
    for (ptrdiff_t i = 0; i < width; i++)
      block[i * width + column % width] = InterfaceRow(partition, i, unit, partition->spike, NULL);
    PetscCall(PetscArraycpy(partition->tops + column * width, partition->spike, width));
    PetscCall(PetscArrayzero(partition->spike, touched[LEFT]));
    PetscCall(PetscArrayzero(partition->spike + partition->interior - touched[RIGHT], touched[RIGHT] + width));
  }
  PetscCall(DomainSwap(partition->domain, 1, (int)(2 * size), partition->tops, partition->their_tops));
  for (ptrdiff_t column = 0; column < width; column++)
    for (ptrdiff_t i = 0; i < width; i++) {
      const double *top = partition->their_tops + 2 * size + column * width;
      diagonal[i * width + column] += InterfaceRow(partition, i, NULL, NULL, top);
      to_right[i * width + column] = InterfaceRow(partition, i, NULL, NULL, top + size);
    }
  return 0;
}

static PetscErrorCode Allocate(Partition *partition, Mat matrix)
{
  const ptrdiff_t width = partition->band.width;
  const ptrdiff_t size  = width * width;
  PetscInt        rows;

  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  Try(Agree(partition->domain->comm, ArraysCreate(1, rows * (2 * width + 1), 0, &partition->entries)));
  Try(Agree(partition->domain->comm, ArraysCreate(2, rows, 0, &partition->vectors)));
  PetscCall(PetscCalloc6(2 * width, &partition->out, 2 * width, &partition->in, width, &partition->boundary, 3 * size,
                         &partition->blocks, 4 * size, &partition->tops, 4 * size, &partition->their_tops));
  partition->band.rows  = rows;
  partition->band.lower = ArraysAt(&partition->entries, 0);
  partition->band.upper = partition->band.lower + rows * width;
  partition->interior   = rows - width;
  partition->work       = ArraysAt(&partition->vectors, 0);
  partition->spike      = ArraysAt(&partition->vectors, 1);
  return 0;
}

static PetscErrorCode SetUp(PC pc)
{
  Partition *partition = pc->data;

  Require(partition->domain, FAULT_INPUT, "the preconditioner " PARTITION_TYPE " works on the whole Jacobian only");
  if (!partition->band.lower) PetscCall(Allocate(partition, pc->pmat));
  PetscCall(ReadMatrix(pc->pmat, &partition->band));
  bool singular = !BandFactor(&partition->band, partition->interior);
  PetscCall(SchurComplement(partition));
  PetscCall(CyclicFactor(&partition->cyclic, partition->blocks, &singular));
  pc->failedreason = singular ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  return 0;
}

static PetscErrorCode Apply(PC pc, Vec right_side, Vec solution)
{
  Partition      *partition = pc->data;
  const ptrdiff_t width     = partition->band.width;
  double         *x;
  double         *own = partition->out + width;
  const double   *f;
  ptrdiff_t       touched[SIDES];

  PetscCall(VecGetArrayRead(right_side, &f));
  PetscCall(VecGetArrayWrite(solution, &x));
  BandSolve(&partition->band, partition->interior, f, x);
  PetscCall(PetscArrayzero(x + partition->interior, width));

  PetscCall(PetscArraycpy(partition->out, x, width));
  PetscCall(DomainSwap(partition->domain, 1, (int)width, partition->out, partition->in));
  for (ptrdiff_t i = 0; i < width; i++)
    own[i] = f[partition->interior + i] - InterfaceRow(partition, i, NULL, x, partition->in + width);
  PetscCall(CyclicSolve(&partition->cyclic, own));
  PetscCall(DomainSwap(partition->domain, 1, (int)width, partition->out, partition->in));
  Complete(partition, partition->in, own, x, touched);

  PetscCall(VecRestoreArrayWrite(solution, &x));
  PetscCall(VecRestoreArrayRead(right_side, &f));
  return 0;
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Partition *partition = pc->data;
  PetscBool        ascii;

  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  partitioned banded LU: half-bandwidth %td, %d rounds of cyclic reduction\n",
                                     partition->band.width, partition->cyclic.rounds));
  return 0;
}

static PetscErrorCode Destroy(PC pc)
{
  Partition *partition = pc->data;

  ArraysDestroy(&partition->entries);
  ArraysDestroy(&partition->vectors);
  PetscCall(CyclicDestroy(&partition->cyclic));
  PetscCall(PetscFree6(partition->out, partition->in, partition->boundary, partition->blocks, partition->tops,
                       partition->their_tops));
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
