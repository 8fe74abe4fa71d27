# shellcheck shell=bash disable=SC2034
# Your site's settings: the one place that the job scripts take them from. Edit this file, or keep a copy elsewhere and
# name it in the variable R2CH_SITE.

account=""   # empty for the cluster's default
partition="" # likewise

# Starts the ranks, and takes -n. Plain srun, without --mpi, usually fails in MPI_Init.
launcher=(srun --mpi=pmix) # or (mpirun)

# Seconds before its time limit at which a run is told to write a checkpoint; at most a quarter of the limit is used.
margin=300

# A long run stops requeueing itself after this many times.
most_restarts=1000

# It also stops after this many launches in a row that ended without a new checkpoint.
most_stalls=4

# A long run's launch counts as hung, and is replaced, once a rank has shown no sign of life for this many seconds.
patience=120

# Or once no step has ended for this many seconds, though all ranks live. Keep it above the slowest start or checkpoint.
longest_silence=3600

# Runs at the start of every job.
load_modules() {
  : # module load openmpi petsc hdf5
}
