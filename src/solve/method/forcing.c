#include "solve/method/forcing.h"

#include "base/fault.h"
#include "grid/events.h"

#include <math.h>

static int At(const Forcing *forcing, Grid grid, int64_t point, double time, double pair[FIELDS])
{
  return forcing->at(forcing->context, GridPoint(grid, GridWrap(grid, point)), time, pair);
}

int ForcingFill(const Forcing *forcing, Grid grid, int64_t first, ptrdiff_t count, double time, ForcingTarget target)
{
  ptrdiff_t first_failure = -1;
  double    pair[FIELDS];

  EventBegin(EVENT_FORCING);
  for (ptrdiff_t i = 0; i < count; i++) {
    const bool failed = At(forcing, grid, first + i, time, pair);
    if (failed && first_failure < 0) first_failure = i;
    for (int f = 0; f < FIELDS; f++) target.of[f][target.stride * i] = failed ? NAN : pair[f];
  }
  EventEnd(EVENT_FORCING);
  if (first_failure < 0) return 0;
  At(forcing, grid, first + first_failure, time, pair); /* for its message */
  return Fail(FAULT_SOLVER, "%s and t = %.10g", FaultMessage(), time);
}

int TabulationArrays(const Program *program)
{
  return program ? program->profiles + program->reads[VARIABLE_X] : 0;
}

int TabulationCreate(const Program *program, ptrdiff_t entries, Tabulation *tabulation)
{
  const int arrays = TabulationArrays(program);

  *tabulation = (Tabulation){.program = program};
  return arrays ? ArraysCreate(arrays, (size_t)entries, 0, &tabulation->arrays) : 0;
}

void TabulationDestroy(Tabulation *tabulation)
{
  ArraysDestroy(&tabulation->arrays);
}

void TabulationSet(Tabulation *tabulation, ptrdiff_t entry, double x)
{
  const Program *program          = tabulation->program;
  const double   point[VARIABLES] = {[VARIABLE_X] = x};

  if (!program) return;
  for (int k = 0; k < program->profiles; k++)
    ArraysAt(&tabulation->arrays, k)[entry] = program->part(program->context, program->part_of_profile[k], point, 0);
  if (program->reads[VARIABLE_X]) ArraysAt(&tabulation->arrays, program->profiles)[entry] = x;
}

Operands TabulationOperands(const Tabulation *tabulation, ptrdiff_t first, double time)
{
  const Program *program  = tabulation->program;
  Operands       operands = {.time = time};

  for (int k = 0; k < program->profiles; k++) operands.profile[k] = ArraysAt(&tabulation->arrays, k) + first;
  if (program->reads[VARIABLE_X])
    operands.variable[VARIABLE_X] = ArraysAt(&tabulation->arrays, program->profiles) + first;
  return operands;
}
