#include "simulation/libraries.h"

#include <petscsys.h>

/* The words before the user's, on the command line that PETSc is given. */
enum { OWN_WORDS = 3 };

static bool started_here;

/* Keeps the first message of a PETSc error. Our own faults pass through PetscCall as repeats, and have theirs. */
static PetscErrorCode Quiet(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                            PetscErrorType type, const char *message, void *context)
{
  const char *kind = NULL;

  (void)comm;
  (void)line;
  (void)file;
  (void)context;
  if (type != PETSC_ERROR_INITIAL) return code;
  PetscErrorMessage(code, &kind, NULL);
  if (!message || strlen(message) < 2) message = kind ? kind : "unknown error";
  FaultSetMessage("PETSc, in %s: %.*s", function, (int)strcspn(message, "\n"), message);
  return code;
}

static int Start(MPI_Comm comm, char ***argv, int *argc)
{
  PetscBool running;
  int       sameness;

  PetscCall(PetscInitialized(&running));
  if (running) {
    if (*argc == OWN_WORDS) return 0;
    return PetscOptionsInsertArgs(NULL, *argc - OWN_WORDS, (void *)(*argv + OWN_WORDS)); /* const in some releases */
  }
  /* Only these ranks are known to be here, and PETSc's objects may live on any communicator. */
  MPI_Comm_compare(comm, MPI_COMM_WORLD, &sameness);
  PETSC_COMM_WORLD = sameness == MPI_UNEQUAL ? MPI_COMM_SELF : MPI_COMM_WORLD;
  PetscCall(PetscInitialize(argc, argv, NULL, NULL));
  started_here = true;
  return 0;
}

int LibrariesStart(MPI_Comm comm, const PetscWords *words)
{
  static char *list[OWN_WORDS + PETSC_WORDS_MOST + 1] = {"r2ch", "-skip_petscrc",
                                                         "-no_signal_handler"}; /* PETSc keeps it */
  char       **argv                                   = list;
  int          argc                                   = OWN_WORDS + words->count;

  for (int k = 0; k <= words->count; k++) {
    free(list[OWN_WORDS + k]);
    list[OWN_WORDS + k] = k < words->count ? strdup(words->word[k]) : NULL;
  }
  return Start(comm, &argv, &argc);
}

int LibrariesStop(void)
{
  if (!started_here) return 0;
  started_here = false;
  return PetscFinalize();
}

/* PetscInitialize and PetscFinalize may change PETSc's allocator, between a push of our handler and its pop. So both
 * use the allocator that was there before PETSc started. */
static void SetHandler(bool push)
{
  static __typeof__(PetscTrMalloc) first_malloc;
  static __typeof__(PetscTrFree)   first_free;
  const __typeof__(PetscTrMalloc)  present_malloc = PetscTrMalloc;
  const __typeof__(PetscTrFree)    present_free   = PetscTrFree;

  if (!first_malloc) {
    first_malloc = present_malloc;
    first_free   = present_free;
  }
  PetscTrMalloc = first_malloc;
  PetscTrFree   = first_free;
  if (push) PetscPushErrorHandler(Quiet, NULL);
  else PetscPopErrorHandler();
  PetscTrMalloc = present_malloc;
  PetscTrFree   = present_free;
}

Handlers HandlersPush(void)
{
  Handlers handlers;

  H5Eget_auto2(H5E_DEFAULT, &handlers.hdf5_printer, &handlers.hdf5_data);
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  SetHandler(true);
  return handlers;
}

void HandlersPop(Handlers handlers)
{
  SetHandler(false);
  H5Eset_auto2(H5E_DEFAULT, handlers.hdf5_printer, handlers.hdf5_data);
}
