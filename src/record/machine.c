#include "record/machine.h"

#include <petscsys.h>
#include <sys/utsname.h>

/* A node is a set of ranks that share memory. */
static int64_t CountNodes(MPI_Comm comm)
{
  MPI_Comm node;
  int      rank_in_node;

  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &rank_in_node);
  MPI_Comm_free(&node);
  int64_t nodes = rank_in_node == 0;
  MPI_Allreduce(MPI_IN_PLACE, &nodes, 1, MPI_INT64_T, MPI_SUM, comm);
  return nodes;
}

/* Linux names no model on most ARM machines, which leaves the architecture. */
static void NameProcessor(char name[MACHINE_TEXT_ROOM])
{
  struct utsname system;
  char           line[MACHINE_TEXT_ROOM];
  FILE          *file = fopen("/proc/cpuinfo", "r");

  if (!uname(&system)) snprintf(name, MACHINE_TEXT_ROOM, "%s", system.machine);
  if (!file) return;
  while (fgets(line, sizeof line, file))
    if (sscanf(line, "model name : %[^\n]", name) == 1) break;
  fclose(file);
}

Machine MachineDescribe(MPI_Comm comm)
{
  Machine machine = {.nodes = CountNodes(comm)};
  char    library[MPI_MAX_LIBRARY_VERSION_STRING];
  int     rank, length;

  MPI_Comm_rank(comm, &rank);
  if (!rank) NameProcessor(machine.processor);
  MPI_Bcast(machine.processor, MACHINE_TEXT_ROOM, MPI_CHAR, 0, comm);

  /* Details of the library's build follow its name and version. */
  MPI_Get_library_version(library, &length);
  snprintf(machine.mpi_library, MACHINE_TEXT_ROOM, "%.*s", (int)strcspn(library, ",\n"), library);

  PetscInt major, minor, patch;
  PetscGetVersionNumber(&major, &minor, &patch, NULL);
  snprintf(machine.petsc_version, MACHINE_TEXT_ROOM, "%d.%d.%d", (int)major, (int)minor, (int)patch);
  return machine;
}

void MachineAttributes(const Machine *machine, Attributes *list)
{
  AttributesAdd(list, "processor", ATTRIBUTE_TEXT, machine->processor, MACHINE_TEXT_ROOM);
  AttributesAdd(list, "nodes", ATTRIBUTE_INTEGER, &machine->nodes, 0);
  AttributesAdd(list, "mpi_library", ATTRIBUTE_TEXT, machine->mpi_library, MACHINE_TEXT_ROOM);
  AttributesAdd(list, "petsc_version", ATTRIBUTE_TEXT, machine->petsc_version, MACHINE_TEXT_ROOM);
}
