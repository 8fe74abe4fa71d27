/* Prints the seconds that a short message takes one way between two ranks. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv)
{
  enum { TRIPS = 100 };
  double started = 0;
  int    rank, word = 0;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int trip = -5; trip < TRIPS; trip++) {
    if (!trip) started = MPI_Wtime();
    if (!rank) MPI_Send(&word, 1, MPI_INT, 1, 0, MPI_COMM_WORLD);
    MPI_Recv(&word, 1, MPI_INT, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (rank) MPI_Send(&word, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
  }
  if (!rank) printf("%g\n", (MPI_Wtime() - started) / TRIPS / 2);
  return MPI_Finalize();
}
