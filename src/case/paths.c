#include "case/paths.h"

#include <ctype.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"

/* Returns the rest of the path. As in a shell, an unknown user stays as written. */
static const char *ExpandHome(const char *path, Buffer *out)
{
  const int   length = (int)strcspn(path, "/");
  const char *home   = length == 1 ? getenv("HOME") : NULL;
  char        user[256];

  if (*path != '~') return path;
  snprintf(user, sizeof user, "%.*s", length - 1, path + 1);

  if (!home || !*home) {
    const struct passwd *entry = *user ? getpwnam(user) : getpwuid(getuid());
    if (entry) home = entry->pw_dir;
  }
  if (!home || !*home) return path;
  BufferPrint(out, "%s", home);
  return path + length;
}

/* A shell has seen a command line already, so there a $ inside a path may be meant as it is. */
static int Expand(const char *path, bool from_file, Buffer *out)
{
  for (const char *at = ExpandHome(path, out); *at;) {
    const bool  braced = at[0] == '$' && at[1] == '{';
    const char *start  = at + 1 + braced;
    const int   length = *at == '$' && !isdigit((unsigned char)*start) ? (int)strspn(start, NAME_LETTERS) : 0;
    char        name[256];
    snprintf(name, sizeof name, "%.*s", length, start);
    const bool  variable = length && (!braced || start[length] == '}');
    const char *value    = variable ? getenv(name) : NULL;
    Require(!variable || (value && *value) || (!from_file && at != path), FAULT_INPUT,
            "the variable %s in '%s' is not set", name, TextExcerpt(path).text);
    if (value && *value) {
      BufferPrint(out, "%s", value);
      at = start + length + braced;
    } else {
      BufferAppend(out, at++, 1);
    }
  }
  return 0;
}

static int Resolve(const Case *c, KeyId id, char path[PATH_LONGEST + 1])
{
  const char *written  = CaseValue(c, id)->text;
  const char *place    = c->asked[id].place ? c->asked[id].place : "";
  const char *slash    = strrchr(place, '/');
  const int   folder   = slash ? (int)(slash + 1 - place) : 0;
  Buffer      expanded = {0};
  int         fault    = 0;

  int length = snprintf(path, PATH_LONGEST + 1, "%.*s%s", *written == '/' ? 0 : folder, place, written);
  if (access(path, F_OK)) {
    fault  = Expand(written, c->asked[id].place, &expanded);
    length = snprintf(path, PATH_LONGEST + 1, "%.*s%s", *BufferText(&expanded) == '/' ? 0 : folder, place,
                      BufferText(&expanded));
  }
  free(expanded.text);
  return fault || length <= PATH_LONGEST ? fault : Fail(FAULT_INPUT, "a path may have at most %d bytes", PATH_LONGEST);
}

int CaseExpandPaths(MPI_Comm comm, Case *c)
{
  char path[PATH_LONGEST + 1] = "";
  int  rank;

  MPI_Comm_rank(comm, &rank);
  if (c->paths_expanded) return 0;
  for (KeyId id = 0; id < KEYS; id++) {
    if (keys[id].type != TYPE_PATH || !CaseValue(c, id)->present) continue;
    Try(Agree(comm, rank ? 0 : CaseBlame(c, id, Resolve(c, id, path))));
    MPI_Bcast(path, sizeof path, MPI_CHAR, 0, comm);
    Try(Agree(comm, CaseDeriveText(c, id, path)));
  }
  c->paths_expanded = true;
  return 0;
}
