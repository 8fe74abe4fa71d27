/* Runs a Program. Each loop does one operation, so every vector unit gives the same bits. */
#include "solve/kernels/pack.h"

/* An entry of the stack: an array, or else one number for all points. */
typedef struct {
  const double *array;
  double        number;
} Operand;

SPECIALISED double Joined(Operation operation, double a, double b)
{
  if (operation == OPERATION_ADD) return a + b;
  if (operation == OPERATION_SUBTRACT) return a - b;
  if (operation == OPERATION_MULTIPLY) return a * b;
  return operation == OPERATION_DIVIDE ? a / b : pow(a, b);
}

/* `out` may be either array. */
SPECIALISED void Join(Operation operation, int count, Operand a, Operand b, double *out)
{
  if (a.array && b.array) {
#pragma omp simd
    for (int i = 0; i < count; i++) out[i] = Joined(operation, a.array[i], b.array[i]);
    return;
  }
  if (b.array) {
#pragma omp simd
    for (int i = 0; i < count; i++) out[i] = Joined(operation, a.number, b.array[i]);
    return;
  }
#pragma omp simd
  for (int i = 0; i < count; i++) out[i] = Joined(operation, a.array ? a.array[i] : a.number, b.number);
}

/* `out` may be the base, so the lower powers go into `work`. */
static void MultiplyOut(int power, int count, Operand base, double *work, double *out)
{
  Operand so_far = base;

  for (int n = 2; n <= power; n++) {
    double *product = n == power ? out : work;
    Join(OPERATION_MULTIPLY, count, so_far, base, product);
    so_far = (Operand){.array = product};
  }
}

/* `a` is the top of the stack after the operation, and b the entry above it. */
static void Apply(Instruction instruction, int count, Operand a, Operand b, double *work, double *out)
{
  switch (instruction.operation) {
  case OPERATION_ADD: Join(OPERATION_ADD, count, a, b, out); break;
  case OPERATION_SUBTRACT: Join(OPERATION_SUBTRACT, count, a, b, out); break;
  case OPERATION_MULTIPLY: Join(OPERATION_MULTIPLY, count, a, b, out); break;
  case OPERATION_DIVIDE: Join(OPERATION_DIVIDE, count, a, b, out); break;
  case OPERATION_POWER: Join(OPERATION_POWER, count, a, b, out); break;
  case OPERATION_NEGATE: Join(OPERATION_MULTIPLY, count, a, (Operand){.number = -1}, out); break;
  case OPERATION_WHOLE_POWER: MultiplyOut(instruction.index, count, a, work, out); break;
  default:
    for (int i = 0; i < count; i++) out[i] = instruction.function(a.array ? a.array[i] : a.number);
  }
}

static void EvaluatePointwise(const Program *program, int part, const Operands *operands, ptrdiff_t first, int count,
                              double *out)
{
  double point[VARIABLES] = {0};

  for (int i = 0; i < count; i++) {
    for (int v = 0; v < VARIABLES; v++)
      if (program->reads[v]) point[v] = operands->variable[v][first + i];
    out[i] = program->part(program->context, part, point, operands->time);
  }
}

/* The stack holds pointers, so that a variable is not copied. The last instruction writes to `last`, if it writes. */
static Operand RunChunk(const Program *program, const Operands *operands, const double numbers[], ptrdiff_t first,
                        int count, double own[][ARRAY_LONGEST], double *last)
{
  Operand stack[PROGRAM_DEPTH + 1] = {{0}};
  int     top                      = -1;

  for (int k = 0; k < program->length; k++) {
    const Instruction instruction = program->at[k];
    top += OperationPushes(instruction.operation);
    double *out    = k == program->length - 1 ? last : own[top];
    Operand result = {.array = out};
    switch (instruction.operation) {
    case OPERATION_NUMBER:
    case OPERATION_FACTOR: result = (Operand){.number = numbers[k]}; break;
    case OPERATION_VARIABLE: result.array = operands->variable[instruction.index] + first; break;
    case OPERATION_PROFILE: result.array = operands->profile[instruction.index] + first; break;
    case OPERATION_POINTWISE: EvaluatePointwise(program, instruction.index, operands, first, count, out); break;
    default: Apply(instruction, count, stack[top], stack[top + 1], own[top + 1], out);
    }
    stack[top] = result;
  }
  return stack[0];
}

__attribute__((nonnull)) static void RunKernel(const Program *program, const Operands *operands, ptrdiff_t points,
                                               bool adds, double *values)
{
  _Alignas(64) double own[PROGRAM_DEPTH + 1][ARRAY_LONGEST];
  double              numbers[PROGRAM_LONGEST];

  for (int k = 0; k < program->length; k++) {
    const Instruction *instruction = &program->at[k];
    const bool         is_factor   = instruction->operation == OPERATION_FACTOR;
    numbers[k] = is_factor ? program->part(program->context, instruction->index, (double[VARIABLES]){0}, operands->time)
                           : instruction->number;
  }
  for (ptrdiff_t first = 0; first < points; first += ARRAY_LONGEST) {
    const int     count  = (int)(points - first < ARRAY_LONGEST ? points - first : ARRAY_LONGEST);
    double       *out    = values + first;
    const Operand result = RunChunk(program, operands, numbers, first, count, own, adds ? own[0] : out);
    if (adds) Join(OPERATION_ADD, count, (Operand){.array = out}, result, out);
    else if (result.array != out) Join(OPERATION_MULTIPLY, count, result, (Operand){.number = 1}, out);
  }
}

const ProgramKernels FOR_UNIT(program) = {RunKernel};
