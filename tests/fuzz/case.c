/* A case file with its formulas, lists and durations, from its bytes to a resolved case. */
#include "fuzz.h"

#include "case/casefile.h"
#include "case/resolve.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  Buffer yaml = {0};
  Case   c;

  if (!size) return 0;
  if (!CaseCreate(&c) && !CaseFileLoad(fmemopen((void *)data, size, "r"), &yaml) &&
      !CaseFileParse(BufferText(&yaml), "a/case", &c) && !CaseResolveMethod(&c) && !CaseResolveGrid(&c) &&
      !CaseResolveTime(&c))
    CaseResolveOutput(&c);
  CaseDestroy(&c);
  free(yaml.text);
  return 0;
}
