#include "store/sharing.h"

#include <fcntl.h>
#include <unistd.h>

enum { NEW_NAME_SECONDS = 3, OLD_NAME_SECONDS = 75, TRIES_A_SECOND = 10, COMPARED_BYTES = 1 << 16 };

/* Files of different runs or steps differ in their attributes, which come first. */
static int Await(const Folder *folder, const char *name, int seconds, const char *what)
{
  const uint64_t wanted = folder->rank ? 0 : TextHashFile(FolderOwnFile(folder, name).text, COMPARED_BYTES);
  uint64_t       first  = wanted;
  char           nodes[2][MPI_MAX_PROCESSOR_NAME] = {"", ""};
  int            length, tries = 0;

  MPI_Get_processor_name(nodes[0], &length);
  MPI_Get_processor_name(nodes[1], &length);
  MPI_Bcast(nodes[0], MPI_MAX_PROCESSOR_NAME, MPI_CHAR, 0, folder->comm);
  MPI_Bcast(&first, 1, MPI_UINT64_T, 0, folder->comm);
  while (folder->rank && first && TextHashFile(FolderFile(folder, name).text, COMPARED_BYTES) != first &&
         ++tries < seconds * TRIES_A_SECOND)
    usleep(1000000 / TRIES_A_SECOND);
  return Agree(folder->comm, tries < seconds * TRIES_A_SECOND
                                 ? 0
                                 : Fail(FAULT_FILE,
                                        "rank %d, on the node %s, does not see the same %s%s as rank 0 on %s. Nothing "
                                        "was changed; the output must be on a file system that all nodes share",
                                        folder->rank, nodes[1], what,
                                        *what ? folder->path : FolderFile(folder, name).text, nodes[0]));
}

int SharingProveFolder(Folder *folder)
{
  if (folder->size == 1) return 0;
  Try(FolderNewDraft(folder));
  const int file = folder->rank ? -1
                                : open(FolderOwnFile(folder, folder->draft.text).text,
                                       O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file >= 0) close(file);
  const int fault = Await(folder, folder->draft.text, NEW_NAME_SECONDS, "folder ");
  FolderRemove(folder, folder->draft.text);
  return fault;
}

int SharingAwaitFile(const Folder *folder, const char *name)
{
  return folder->size == 1 ? 0 : Await(folder, name, OLD_NAME_SECONDS, "");
}
