/* The r2ch program: arguments in, exit code out. */
#include "r2ch.h"

#include "base/fault.h"
#include "base/heartbeat.h"

#include <hdf5.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <unistd.h>

static volatile sig_atomic_t stop;

static void RequestStop(int signal_number)
{
  stop = signal_number;
}

static void CatchSignals(void)
{
  const struct sigaction request = {.sa_handler = RequestStop, .sa_flags = SA_RESTART};

  sigaction(SIGUSR1, &request, NULL);
  sigaction(SIGTERM, &request, NULL);
  sigaction(SIGINT, &request, NULL);
  signal(SIGXFSZ, SIG_IGN); /* the write then fails, with a message */
  signal(SIGPIPE, SIG_IGN); /* a closed log is no reason to lose the run */
}

/* Without a launcher or a daemon, all of a user's runs would share one session folder of Open MPI's, which each removes
 * as it ends, perhaps under another that is starting. */
static void SeparateSession(void)
{
  const char *base = getenv("TMPDIR");
  char        path[4096];
  unsigned    token = 0;

  if (getenv("PMIX_RANK") || getenv("PMI_RANK") || getenv("OMPI_COMM_WORLD_SIZE") ||
      getenv("OMPI_MCA_orte_tmpdir_base"))
    return;
  if (getrandom(&token, sizeof token, 0) < 0) token = 0;
  snprintf(path, sizeof path, "%s/r2ch.%d.%08x", base && *base ? base : "/tmp", (int)getpid(), token);
  setenv("OMPI_MCA_orte_top_session_dir", path, 0);
}

/* The user's own settings of Open MPI override these. */
static void ConfigureLibraries(void)
{
  /* This variable overrides what a program asks for, and a reader's lock would then keep the run from its own file. */
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
  /* HDF5's own shutdown crashes on a file that a full disk kept from closing. Opened before MPI, it is left out. */
  H5dont_atexit();
  H5open();
  /* Started without a launcher, do without a helper daemon too. */
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  SeparateSession();
  const struct passwd *user = getenv("HOME") ? NULL : getpwuid(getuid());
  if (user) setenv("HOME", user->pw_dir, 0); /* Open MPI 5 does not start without one */
  /* Prefer ROMIO, where there is one. OMPIO can drop a write error, and a run killed while it holds OMPIO's semaphore
   * hangs later ones. */
  setenv("OMPI_MCA_io_ompio_priority", "1", 0);
  /* Open MPI 5 would add up node by node, so the bits would depend on how the ranks lie on the nodes. */
  setenv("OMPI_MCA_coll_han_reproducible", "1", 0);
}

static bool HasFlag(int argc, char **argv, const char *name)
{
  for (int k = 1; k < argc; k++)
    if (*argv[k] == '-' && !strcasecmp(argv[k] + strspn(argv[k], "-"), name)) return true;
  return false;
}

static void PrintUsage(FILE *stream)
{
  fputs("usage: [mpirun -n P] r2ch [CASE.yaml] [-key value ...] [PETSc options]\n"
        "       r2ch -resume -output FOLDER\n"
        "       r2ch -help | -version\n"
        "\n"
        "For example, this follows a hump of water until t = 10, to an error of 1e-4, and draws it:\n"
        "  r2ch -xmin -20 -xmax 20 -t_end 10 -rho0 '1 + 0.3*exp(-x^2/4)' -accuracy 1e-4 -output output/hump\n"
        "  r2ch-post plot output/hump\n",
        stream);
}

static void PrintHelp(void)
{
  PrintUsage(stdout);
  puts("\nSolves the rotation-two-component Camassa-Holm system on a periodic line: shallow water with\n"
       "the velocity u(x, t) and the height rho(x, t).\n"
       "A case file has lines of 'key: value'. The command line takes the same keys, and overrides the file.\n"
       "Any real number may be a formula, such as 1/50 or -12*pi.\n");
  R2CHPrintKeys(stdout);
  puts("\nPETSc options include -snes_monitor, -snes_converged_reason, -snes_max_it, -snes_view and -log_view;\n"
       "and for Newton's method -snes_type, -ksp_type and -pc_type.\n\n"
       "Exit codes:\n"
       "  0   the run reached t_end\n"
       "  2   the input was refused\n"
       "  3   the solver failed, or the accuracy is out of reach\n"
       "  4   a file could not be read or written\n"
       "  75  the run stopped early (Ctrl-C, USR1, TERM, max_wall or max_steps); -resume continues it");
}

/* A job script reads the exit code from its journal, and arguments are refused before the library has found that. */
static void JournalRefusal(int argc, char **argv)
{
  const char *flag = "-journal=";
  FILE       *file = strncmp(argv[argc - 1], flag, strlen(flag)) ? NULL : fopen(argv[argc - 1] + strlen(flag), "a");

  if (!file) return;
  fprintf(file, "exit %d\n", R2CH_ERROR_INPUT);
  fclose(file);
}

static int Solve(int argc, char **argv, int rank)
{
  R2CH solver;
  int  status = R2CHCreate(MPI_COMM_WORLD, &solver);

  if (!status) status = R2CHReadArguments(solver, argc, argv);
  if (status && !rank) JournalRefusal(argc, argv);
  if (!status) status = R2CHRun(solver, &stop);
  if (status && status != R2CH_STOPPED) {
    const bool shared = FaultIsShared(MPI_COMM_WORLD);
    if (!rank || !shared) fprintf(stderr, "r2ch: %s\n", R2CHErrorMessage());
    if (!shared) MPI_Abort(MPI_COMM_WORLD, status);
  }
  R2CHDestroy(&solver);
  if (R2CHFinalize() && !rank) fprintf(stderr, "r2ch: warning: %s\n", R2CHErrorMessage());
  return status;
}

int main(int argc, char **argv)
{
  int rank, thread_support;
  int status = R2CH_OK;

  CatchSignals();
  ConfigureLibraries();
  HeartbeatStart();
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &thread_support); /* the heartbeat's thread calls no MPI */
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (HasFlag(argc, argv, "help") || (argc == 2 && HasFlag(argc, argv, "h"))) {
    if (!rank) PrintHelp();
  } else if (HasFlag(argc, argv, "version")) {
    if (!rank) printf("r2ch %s\n", R2CHVersion());
  } else if (argc == 1) {
    if (!rank) PrintUsage(stderr);
    status = R2CH_ERROR_INPUT;
  } else {
    status = Solve(argc, argv, rank);
  }
  MPI_Finalize();
  return status;
}
