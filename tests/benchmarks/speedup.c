/* Times the same steps on each rank alone and on all together, in turns short enough that the machine's load is alike.
 * usage: speedup ROUNDS STEPS CASE [keys]; prints, for each round, the seconds alone (the ranks' mean), the seconds
 * together, and how many of those the ranks spent communicating or waiting (their mean). */
#include "solvers.h"

#include "simulation/simulation.h"

#include <unistd.h>

enum { WARM_STEPS = 12 };

/* A barrier that sleeps, so that a waiting rank takes nothing from the one being timed. */
static void Rest(void)
{
  MPI_Request request;
  int         done = 0;

  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  while (!MPI_Test(&request, &done, MPI_STATUS_IGNORE) && !done) usleep(2000);
  MPI_Barrier(MPI_COMM_WORLD);
}

int main(int argc, char **argv)
{
  enum { ALONE, TOGETHER, WAITING, FIGURES };

  if (argc < 4) return R2CH_ERROR_INPUT;
  MPI_Init(&argc, &argv);
  const int64_t rounds = strtoll(argv[1], NULL, 10), steps = strtoll(argv[2], NULL, 10);
  R2CH          alone  = Start(MPI_COMM_SELF, argc - 2, argv + 2, "off", WARM_STEPS),
       together        = Start(MPI_COMM_WORLD, argc - 2, argv + 2, "off", WARM_STEPS);
  const Domain *domain = together->stepper->domain;

  for (int64_t round = 0; round < rounds; round++) {
    double seconds[FIGURES] = {[WAITING] = -domain->seconds};
    for (int rank = 0; rank < domain->size; rank++) {
      if (rank == domain->rank) seconds[ALONE] = Time(alone, steps);
      Rest();
    }
    seconds[TOGETHER] = Time(together, steps);
    seconds[WAITING] += domain->seconds;
    MPI_Allreduce(MPI_IN_PLACE, seconds, FIGURES, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int k = 0; k < FIGURES && !domain->rank; k++)
      printf("%g%c", seconds[k] / domain->size, k + 1 < FIGURES ? ' ' : '\n');
  }
  R2CHDestroy(&alone);
  R2CHDestroy(&together);
  R2CHFinalize();
  MPI_Finalize();
  return 0;
}
