#include "base/memory.h"

#include "base/fault.h"
#include "base/text.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* A cache line and a page, in doubles. */
enum { LINE = 8, PAGE = 512 };

enum { HUGE_PAGE_BYTES = 1 << 21 };

/* What a rank takes on later to write its files: HDF5's and MPI-IO's buffers, of which they touch a part. */
static const double OUTPUT_RESIDENT = 8e6;
static const double OUTPUT_MAPPED   = 5e7;

/* Each set of arrays maps two huge pages more than it holds, and a stepper with its readings has up to ten sets. */
static const double ALIGNMENT_MAPPED = 10.0 * 2 * HUGE_PAGE_BYTES;

static size_t RoundUp(size_t value, size_t unit)
{
  return (value + unit - 1) / unit * unit;
}

int ArraysCreate(int count, size_t length, size_t margin, Arrays *arrays)
{
  /* Five lines of stagger keep equal indices of different arrays out of each other's cache sets. */
  const size_t lead    = RoundUp(margin, LINE);
  const size_t pitch   = RoundUp(lead + length + margin, PAGE) + (size_t)5 * LINE;
  const size_t bytes   = (size_t)count * pitch * sizeof(double) + (size_t)2 * HUGE_PAGE_BYTES;
  void        *mapping = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  Require(mapping != MAP_FAILED, FAULT_INPUT, "cannot allocate %s of memory; use more nodes or a smaller nx",
          TextBytes((double)bytes).text);
#ifdef MADV_HUGEPAGE
  if ((size_t)count * pitch * sizeof(double) > HUGE_PAGE_BYTES / 8) madvise(mapping, bytes, MADV_HUGEPAGE);
#endif
  char *aligned = (char *)mapping + (RoundUp((size_t)mapping, HUGE_PAGE_BYTES) - (size_t)mapping);
  *arrays       = (Arrays){.first = (double *)aligned + lead, .pitch = pitch, .mapping = mapping, .bytes = bytes};
  return 0;
}

void ArraysDestroy(Arrays *arrays)
{
  if (arrays->mapping) munmap(arrays->mapping, arrays->bytes);
  *arrays = (Arrays){0};
}

/* The smallest limit on the way from a control group up to its root. */
static double GroupLimit(const char *root, char *group, const char *name)
{
  double limit = INFINITY;

  for (char *cut = group + strlen(group); cut; cut = strrchr(group, '/')) {
    char path[2 * PATH_MAX], value[32];
    *cut = '\0';
    snprintf(path, sizeof path, "%s%s/%s", root, group, name);
    FILE *file = fopen(path, "r");
    if (!file) continue;
    if (fgets(value, sizeof value, file) && strtod(value, NULL) > 0) limit = fmin(limit, strtod(value, NULL));
    fclose(file);
  }
  return limit;
}

/* A positive number from the environment, or infinity. */
static double Granted(const char *name)
{
  const char  *text  = getenv(name);
  const double value = text ? strtod(text, NULL) : 0;

  return value > 0 ? value : INFINITY;
}

static double ControlGroupLimit(void)
{
  double limit = INFINITY;
  FILE  *file  = fopen("/proc/self/cgroup", "r");
  char   line[PATH_MAX];

  while (file && fgets(line, sizeof line, file)) {
    char *version1            = strstr(line, ":memory:");
    line[strcspn(line, "\n")] = '\0';
    if (version1) limit = fmin(limit, GroupLimit("/sys/fs/cgroup/memory", version1 + 8, "memory.limit_in_bytes"));
    else if (!strncmp(line, "0::", 3)) limit = fmin(limit, GroupLimit("/sys/fs/cgroup", line + 3, "memory.max"));
  }
  if (file) fclose(file);
  return limit;
}

typedef struct {
  double      bytes;
  const char *source;
} Limit;

/* What a job asked of SLURM is in its variables, in its megabytes. Unless the site says so, no control group shows it.
 */
static Limit NodeLimit(void)
{
  const Limit limits[] = {
      {(double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE), "all that it has"},
      {ControlGroupLimit(), "its control group's limit"},
      {0x1p20 * Granted("SLURM_MEM_PER_NODE"), "SLURM_MEM_PER_NODE; unset it if it is inherited from another job"},
      {0x1p20 * Granted("SLURM_MEM_PER_CPU") * Granted("SLURM_CPUS_ON_NODE"),
       "SLURM_MEM_PER_CPU; unset it if it is inherited from another job"},
  };
  Limit least = limits[0];

  for (int k = 1; k < COUNT(limits); k++)
    if (limits[k].bytes < least.bytes) least = limits[k];
  return least;
}

/* A size from the kernel's account of this process, in bytes. */
static double Status(const char *name)
{
  FILE  *file      = fopen("/proc/self/status", "r");
  double kilobytes = 0;
  char   line[128];

  while (file && fgets(line, sizeof line, file))
    if (!strncmp(line, name, strlen(name))) kilobytes = strtod(line + strlen(name), NULL);
  if (file) fclose(file);
  return 1024 * kilobytes;
}

/* The node limits resident bytes, and ulimit -v mapped ones. */
static int RequireBoth(MPI_Comm comm, double bytes, double mapped, int fault, const char *purpose)
{
  MPI_Comm      node;
  double        need;
  Limit         limit = NodeLimit();
  struct rlimit process;
  int           found = 0;

  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Allreduce(&bytes, &need, 1, MPI_DOUBLE, MPI_SUM, node);
  MPI_Comm_free(&node);
  if (!getrlimit(RLIMIT_AS, &process) && mapped > (double)process.rlim_cur) {
    need  = mapped;
    limit = (Limit){(double)process.rlim_cur, "ulimit -v"};
  }
  if (need > limit.bytes)
    found = Fail(fault, "%s needs %s of memory on a node that allows %s (%s); use more nodes or a smaller nx", purpose,
                 TextBytes(need).text, TextBytes(limit.bytes).text, limit.source);
  return Agree(comm, found);
}

int MemoryRequire(MPI_Comm comm, double bytes, int fault, const char *purpose)
{
  return RequireBoth(comm, bytes, bytes, fault, purpose);
}

/* The libraries' own pages are shared between the ranks, and the kernel can drop them. */
int MemoryRequireMore(MPI_Comm comm, double bytes, int fault, const char *purpose)
{
  const double resident = Status("RssAnon:") + OUTPUT_RESIDENT;
  const double mapped   = Status("VmSize:") + OUTPUT_MAPPED + ALIGNMENT_MAPPED;

  return RequireBoth(comm, resident + bytes, mapped + bytes, fault, purpose);
}

/* getrusage would report the peak of whatever started us, if that was higher. */
double MemoryPeak(void)
{
  return Status("VmHWM:");
}
