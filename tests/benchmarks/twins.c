/* Times the same steps with and without the estimate, in turns short enough that the machine's load is alike.
 * usage: twins ROUNDS STEPS CASE [keys]; prints, for each round, the seconds with it and without. */
#include "solvers.h"

#include <stdlib.h>

/* By then the comparisons of the twins are as far apart as they get. */
enum { WARM_STEPS = 216 };

int main(int argc, char **argv)
{
  if (argc < 4) return R2CH_ERROR_INPUT;
  MPI_Init(&argc, &argv);
  const int64_t rounds = strtoll(argv[1], NULL, 10), steps = strtoll(argv[2], NULL, 10);
  R2CH          with    = Start(MPI_COMM_SELF, argc - 2, argv + 2, "on", WARM_STEPS);
  R2CH          without = Start(MPI_COMM_SELF, argc - 2, argv + 2, "off", WARM_STEPS);

  for (int64_t round = 0; round < rounds; round++) {
    const double seconds = Time(with, steps);
    printf("%g %g\n", seconds, Time(without, steps));
  }
  R2CHDestroy(&with);
  R2CHDestroy(&without);
  R2CHFinalize();
  MPI_Finalize();
  return 0;
}
