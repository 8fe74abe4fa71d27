#include "solve/kernels/pack.h"

#define QUOTE(unit)                    #unit
#define NAME(unit)                     QUOTE(unit)
#define KERNEL_ENTRY(name, parameters) .name = KERNEL(name),

const Kernels KERNEL(kernels) = {.unit = NAME(UNIT), KERNEL_LIST(KERNEL_ENTRY)};
