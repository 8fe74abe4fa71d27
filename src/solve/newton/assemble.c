#include "solve/newton/assemble.h"

enum { MAX_ROW = MAX_COLUMNS * MAX_UNKNOWNS };

/* The entries of one equation's row, in rising order of column. */
typedef struct {
  PetscInt count;
  int      point[MAX_ROW], unknown[MAX_ROW]; /* the point is relative to the row's */
} Pattern;

static Pattern PatternOf(const Step *step, int equation)
{
  Pattern pattern = {0};

  for (int k = -StepGhosts(step); k <= StepGhosts(step); k++)
    for (int c = 0; c < StepUnknowns(step); c++) {
      if (abs(k) > StepReach(step, equation % FIELDS, c % FIELDS)) continue;
      pattern.point[pattern.count]     = k;
      pattern.unknown[pattern.count++] = c;
    }
  return pattern;
}

ptrdiff_t JacobianWidth(const Step *step)
{
  return (ptrdiff_t)(StepReach(step, U, U) + 1) * StepUnknowns(step) - FIELDS;
}

ptrdiff_t JacobianEntries(const Step *step)
{
  return (ptrdiff_t)step->gauss.stages * (PatternOf(step, U).count + PatternOf(step, RHO).count);
}

PetscErrorCode JacobianCreate(const Problem *problem, Mat *matrix)
{
  const Domain  *domain   = &problem->domain;
  const PetscInt unknowns = StepUnknowns(&problem->step);
  const PetscInt rows     = unknowns * (PetscInt)domain->count;
  PetscInt      *inside, *outside;

  PetscCall(PetscCalloc2(rows, &inside, rows, &outside));
  for (int e = 0; e < unknowns; e++) {
    const Pattern pattern = PatternOf(&problem->step, e);
    for (ptrdiff_t i = 0; i < domain->count; i++)
      for (PetscInt k = 0; k < pattern.count; k++) {
        const ptrdiff_t j                = i + pattern.point[k];
        const bool      in_piece         = j >= 0 && j < domain->count;
        const bool      wraps_into_piece = j + domain->grid.nx < domain->count || j >= domain->grid.nx;
        if (in_piece || wraps_into_piece) inside[i * unknowns + e]++;
        else outside[i * unknowns + e]++;
      }
  }
  PetscCall(MatCreate(domain->comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*matrix, unknowns));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*matrix, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(*matrix, 0, inside, 0, outside));
  PetscCall(MatSetOption(*matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(PetscFree2(inside, outside));
  return 0;
}

PetscErrorCode JacobianAssemble(const Domain *domain, const Step *step, bool lagged, const double *z, Mat matrix)
{
  const PetscInt unknowns         = StepUnknowns(step);
  Pattern        patterns[FIELDS] = {PatternOf(step, U), PatternOf(step, RHO)};
  StepRows       rows;

  for (PetscInt i = 0; i < domain->count; i++) {
    const PetscInt point = (PetscInt)domain->first + i;
    StepJacobian(step, lagged, i, z, rows);
    for (int e = 0; e < unknowns; e++) {
      const Pattern *pattern = &patterns[e % FIELDS];
      const PetscInt row     = point * unknowns + e;
      PetscInt       columns[MAX_ROW];
      double         values[MAX_ROW];
      for (PetscInt k = 0; k < pattern->count; k++) {
        const PetscInt j = (PetscInt)GridWrap(domain->grid, point + pattern->point[k]);
        columns[k]       = j * unknowns + pattern->unknown[k];
        values[k]        = rows[e][StepGhosts(step) + pattern->point[k]][pattern->unknown[k]];
      }
      PetscCall(MatSetValues(matrix, 1, &row, pattern->count, columns, values, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return 0;
}
