/* A text table, from its bytes to the period of its grid. */
#include "fuzz.h"

#include "initial/period.h"
#include "initial/table/table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  static Table table;
  static Case  keys_given;
  Survey       survey;
  Period       period;

  if (!size) return 0;
  if (!TableOpen(fmemopen((void *)data, size, "r"), "table", (bool[]){size % 3 == 1, size % 3 == 2}, &table) &&
      !TableSurvey(&table, &survey))
    PeriodFind(&survey, &keys_given, &period);
  TableClose(&table);
  return 0;
}
