#include "case/options.h"

#include "case/keys.h"

#include <petscsys.h>
#include <strings.h>

static const char *const prefixes[] = {
    "snes_",         "ksp_", "pc_",   "sub_",   "mat_",       "vec_",        "dm_",     "da_",
    "mg_",           "npc_", "sf_",   "log_",   "options_",   "malloc",      "memory_", "on_error_",
    "draw_",         "info", "petsc", "viewer", "redundant_", "fieldsplit_", "fp_trap", "start_in_debugger",
    "build_twosided"};

/* These were let through later, so a case's parameter may start with one. */
static const char *const later_prefixes[] = {"twin_",
                                             "use_gpu",
                                             "device_",
                                             "default_device",
                                             "root_device",
                                             "gpu_",
                                             "cuda_",
                                             "hip_",
                                             "sycl_",
                                             "kokkos_",
                                             "mpi_",
                                             "omp_",
                                             "blas_",
                                             "openblas_",
                                             "vecscatter_",
                                             "matstash_",
                                             "matptap_",
                                             "matmatmult_",
                                             "is_",
                                             "use_nvshmem",
                                             "no_signal_handler",
                                             "skip_petscrc",
                                             "check_pointer",
                                             "checkstack",
                                             "objects_dump",
                                             "error_output_",
                                             "stop_for_debugger",
                                             "debugger_",
                                             "debug_terminal",
                                             "get_total_flops",
                                             "shared_tmp",
                                             "not_shared_tmp",
                                             "history",
                                             "citations",
                                             "display",
                                             "nox"};

/* The common ones, to suggest. */
static const char *const known[] = {"snes_type",
                                    "snes_monitor",
                                    "snes_monitor_short",
                                    "snes_converged_reason",
                                    "snes_view",
                                    "snes_view_pre",
                                    "snes_max_it",
                                    "snes_max_funcs",
                                    "snes_atol",
                                    "snes_rtol",
                                    "snes_stol",
                                    "snes_lag_jacobian",
                                    "snes_test_jacobian",
                                    "snes_test_jacobian_view",
                                    "snes_fd",
                                    "snes_fd_color",
                                    "snes_mf",
                                    "snes_mf_operator",
                                    "snes_linesearch_type",
                                    "snes_linesearch_monitor",
                                    "ksp_type",
                                    "ksp_monitor",
                                    "ksp_converged_reason",
                                    "ksp_view",
                                    "ksp_view_pre",
                                    "ksp_view_mat",
                                    "ksp_view_pmat",
                                    "ksp_view_rhs",
                                    "ksp_max_it",
                                    "ksp_atol",
                                    "ksp_rtol",
                                    "ksp_monitor_true_residual",
                                    "pc_type",
                                    "pc_view",
                                    "pc_factor_mat_solver_type",
                                    "pc_factor_levels",
                                    "sub_pc_type",
                                    "sub_ksp_type",
                                    "mat_view",
                                    "vec_view",
                                    "dm_view",
                                    "log_view",
                                    "log_view_memory",
                                    "memory_view",
                                    "malloc_view",
                                    "malloc_dump",
                                    "options_file",
                                    "options_left",
                                    "options_view",
                                    "info"};

bool OptionIsPetsc(const char *name)
{
  for (int k = 0; k < COUNT(prefixes); k++)
    if (!strncasecmp(name, prefixes[k], strlen(prefixes[k]))) return true;
  return false;
}

bool OptionGoesToPetsc(const char *name)
{
  for (int k = 0; k < COUNT(later_prefixes); k++)
    if (!strncasecmp(name, later_prefixes[k], strlen(later_prefixes[k]))) return true;
  return OptionIsPetsc(name);
}

static Guess Nearest(const char *name)
{
  Guess guess = {.typed = name};

  for (KeyId id = 0; id < KEYS; id++) GuessOffer(&guess, keys[id].name);
  for (int k = 0; k < COUNT(known); k++) GuessOffer(&guess, known[k]);
  return guess;
}

int OptionRefuse(const char *name)
{
  const char *nearest = KeyOfSymbol(name) ? KeyOfSymbol(name) : Nearest(name).nearest;

  Require(!KeyAdvice(name), FAULT_INPUT, "unknown option -%s; %s", name, KeyAdvice(name));
  if (nearest) return Fail(FAULT_INPUT, "unknown option -%s; did you mean -%s?", TextExcerpt(name).text, nearest);
  return Fail(FAULT_INPUT, "unknown option -%s; r2ch -help lists the keys", TextExcerpt(name).text);
}

/* Some options are read only during a solve or at the very end, so being unused is no proof of a mistake. */
static int RefuseIfMistyped(const char *name)
{
  const Guess guess = Nearest(name);

  return guess.nearest && guess.distance > 0 && guess.distance <= 2 ? OptionRefuse(name) : 0;
}

static void DescribeUnused(const char *name, const char *advice, Buffer *lines)
{
  const Guess guess    = Nearest(name);
  const bool  is_known = guess.nearest && !guess.distance;
  const bool  is_late =
      (is_known && TextStarts(name, "log_")) || TextStarts(name, "options_") || TextStarts(name, "malloc");

  if (is_late) return; /* PETSc reads these as it ends */
  BufferPrint(lines, "PETSc did not use the option -%s", name);
  if (is_known) BufferPrint(lines, "; %s", advice);
  else if (guess.nearest) BufferPrint(lines, "; did you mean -%s?", guess.nearest);
  BufferPrint(lines, "\n");
}

int OptionsCheck(void)
{
  PetscInt count;
  char   **names, **values;
  int      fault = 0;

  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++)
    if (!fault) fault = RefuseIfMistyped(names[k]);
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  return fault;
}

int OptionsListUnused(const char *advice, Buffer *lines)
{
  PetscInt count;
  char   **names, **values;

  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++) DescribeUnused(names[k], advice, lines);
  return PetscOptionsLeftRestore(NULL, &count, &names, &values);
}
