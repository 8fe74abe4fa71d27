/* Gathers one vector unit's kernels. */
#include "solve/kernels/pack.h"

#define QUOTE(unit) #unit
#define NAME(unit)  QUOTE(unit)

extern const HistoryKernels   FOR_UNIT(history);
extern const MeasureKernels   FOR_UNIT(measure);
extern const TransposeKernels FOR_UNIT(transpose);
extern const RecursionKernels FOR_UNIT(recursion), FOR_UNIT(lone_recursion);
extern const TermsKernels     FOR_UNIT(terms);
extern const IterationKernels FOR_UNIT(iteration);
extern const AdvectionKernels FOR_UNIT(advection);
extern const StageKernels     FOR_UNIT(stage);
extern const ExplicitKernels  FOR_UNIT(explicit_step);
extern const ProgramKernels   FOR_UNIT(program);

const Kernels FOR_UNIT(kernels) = {NAME(UNIT),           &FOR_UNIT(history),       &FOR_UNIT(measure),
                                   &FOR_UNIT(transpose), &FOR_UNIT(recursion),     &FOR_UNIT(lone_recursion),
                                   &FOR_UNIT(terms),     &FOR_UNIT(iteration),     &FOR_UNIT(advection),
                                   &FOR_UNIT(stage),     &FOR_UNIT(explicit_step), &FOR_UNIT(program)};
