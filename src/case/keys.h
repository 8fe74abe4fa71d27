/* The one table of keys, which drives parsing, checks, -help and the attributes of a solution file. */
#pragma once

#include "model/family.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

typedef enum {
  TYPE_REAL,
  TYPE_POSITIVE,
  TYPE_DURATION, /* seconds; infinite for "none" */
  TYPE_INTEGER,
  TYPE_COUNT,
  TYPE_SWITCH,
  TYPE_CHOICE,
  TYPE_LIST,
  TYPE_FIELD,    /* a formula in x */
  TYPE_SOLUTION, /* a formula in x and t */
  TYPE_STATE,    /* a formula of the state and x */
  TYPE_PATH,
  TYPE_NAMES,     /* a mapping of names to numbers */
  TYPE_INTEGRANDS /* a mapping of names to formulas of the solution */
} KeyType;

/* What a resumed run may do with a key. */
typedef enum {
  ROLE_FIXED,    /* must keep it */
  ROLE_SCHEDULE, /* may change it, which lays the solution file out anew */
  ROLE_FREE,     /* may change it */
  ROLE_LAUNCH    /* does not inherit it */
} KeyRole;

/* X(name, type, role, default, choices, help). The keys of the equations are in model/family.h, and are all FIXED. */
// clang-format off
#define KEY_TABLE(X, CONSTANT, OTHER) \
  X(parameters,       NAMES,    FIXED,    NULL,   NULL, "names for formulas, as {a: 1, width: 2*a}; -a 3 then sets one") \
  X(xmin,             REAL,     FIXED,    NULL,   NULL, "the first grid point (required)") \
  X(xmax,             REAL,     FIXED,    NULL,   NULL, "its periodic image, which is not a grid point (required)") \
  X(nx,               COUNT,    FIXED,    NULL,   NULL, "grid points (required, or h)") \
  X(h,                POSITIVE, FIXED,    NULL,   NULL, "grid spacing, instead of nx") \
  X(t_end,            POSITIVE, SCHEDULE, NULL,   NULL, "final time (required)") \
  X(dt,               POSITIVE, FIXED,    NULL,   NULL, "time step; shrinks until it divides t_end; -resume may divide it (required)") \
  X(u0,               FIELD,    FIXED,    "0",    NULL, "initial velocity, a formula in x") \
  X(m0,               FIELD,    FIXED,    NULL,   NULL, "initial u - alpha^2 u_xx, instead of u0") \
  X(rho0,             FIELD,    FIXED,    "1",    NULL, "initial height, a formula in x") \
  X(initial,          PATH,     FIXED,    NULL,   NULL, "initial data: a text table, an HDF5 file or a run's folder") \
  X(initial_time,     REAL,     FIXED,    NULL,   NULL, "take the frame of `initial` nearest this time") \
  X(initial_frame,    INTEGER,  FIXED,    "-1",   NULL, "or this frame: 0 is the first, -1 the last") \
  X(u_exact,          SOLUTION, FIXED,    NULL,   NULL, "exact u, a formula in x and t; the series gets the error") \
  X(rho_exact,        SOLUTION, FIXED,    NULL,   NULL, "exact rho, likewise") \
  X(order_x,          CHOICE,   FIXED,    "2",    "2 4 6 8 10 12", "order in space; 12 for explicit") \
  X(order_t,          CHOICE,   FIXED,    "2",    "2 4 6 8", "order in time; 8 for characteristics and explicit") \
  X(scheme,           CHOICE,   FIXED,    "conservative", "conservative crank-nicolson three-level characteristics explicit", "method") \
  X(corners,          LIST,     FIXED,    NULL,   NULL, "for characteristics: where u0 or rho0 is not smooth (default: found)") \
  X(solver,           CHOICE,   FREE,     "auto", "auto newton two-level", "how a step is solved") \
  X(tol,              POSITIVE, FREE,     "1e-12", NULL, "largest update accepted as converged") \
  X(estimate,         SWITCH,   FREE,     "on",   NULL, "carry an estimate of the run's error") \
  X(accuracy,         POSITIVE, FIXED,    NULL,   NULL, "largest error wanted; chooses nx, dt, the orders and tol") \
  X(max_nx,           COUNT,    FREE,     NULL,   NULL, "most points for accuracy (default: 500 a unit of length, or 20000)") \
  X(vector_unit,      CHOICE,   LAUNCH,   "auto", "auto plain avx2 avx512", "instructions of the inner loops") \
  X(output,           PATH,     LAUNCH,   NULL,   NULL, "the run's folder (default: output/ and the case's name)") \
  X(save_every,       POSITIVE, SCHEDULE, NULL,   NULL, "time between frames (default: t_end/100)") \
  X(save_at,          LIST,     SCHEDULE, NULL,   NULL, "times of frames; the first and last states are always saved") \
  X(series_every,     POSITIVE, SCHEDULE, NULL,   NULL, "time between rows of the series (default: about 1000 rows)") \
  X(probes,           LIST,     FIXED,    NULL,   NULL, "positions whose u and rho join the series") \
  X(checkpoint_every, DURATION, FREE,     "10m",  NULL, "wall time between checkpoints: 600, 10m, 2h, 1:30:00 or none") \
  X(max_wall,         DURATION, LAUNCH,   "none", NULL, "stop with a checkpoint after this wall time") \
  X(max_steps,        COUNT,    LAUNCH,   NULL,   NULL, "stop with a checkpoint after this many more steps") \
  X(resume,           SWITCH,   LAUNCH,   "off",  NULL, "continue the run in output, or start it if there is none") \
  X(overwrite,        SWITCH,   LAUNCH,   "off",  NULL, "replace the run in output") \
  X(journal,          PATH,     LAUNCH,   NULL,   NULL, "a job's log of checkpoints; once it has one, only that run resumes") \
  X(quiet,            SWITCH,   LAUNCH,   "off",  NULL, "print warnings and errors only") \
  EQUATION_TABLE(CONSTANT, OTHER) \
  X(save_range,       LIST,     FIXED,    NULL,   NULL, "two positions: frames hold only the points between them") \
  X(save_stride,      COUNT,    FIXED,    "1",    NULL, "frames hold every so-manyth of those") \
  X(save_precision,   CHOICE,   FIXED,    "double", "double single", "of the frames") \
  X(save_fields,      CHOICE,   FIXED,    "both", "both u rho none", "what the frames hold") \
  X(crests,           COUNT,    FIXED,    "0",    NULL, "each frame records the highest crest of u in so many equal stretches") \
  X(integrals,        INTEGRANDS, FIXED,  NULL,   NULL, "formulas of the state, x and t to integrate at each row, as {cube: u^3}") \
  X(plan,             SWITCH,   LAUNCH,   "off",  NULL, "say what the run would cost, and write nothing") \
  X(plan_ranks,       COUNT,    LAUNCH,   NULL,   NULL, "the ranks to plan for (default: this launch's)") \
  X(distributions,    COUNT,    FIXED,    "0",    NULL, "each frame records histograms of u, rho and their crests, with so many bins") \
  X(latency,          POSITIVE, FREE,     "1.5e-6", NULL, "seconds for a round of short messages between ranks")
// clang-format on

#define KEY_ID(name, ...) KEY_##name,
typedef enum { KEY_TABLE(KEY_ID, KEY_ID, KEY_ID) KEYS } KeyId;

enum { KEY_FIRST_EQUATION = KEY_kappa };

/* The keys from here on are newer than parameters, so a case may have given their names to those. That is why a new key
 * goes last in its table. */
enum { KEY_FIRST_SHARED = KEY_alpha };

typedef struct {
  const char *name;
  KeyType     type;
  KeyRole     role;
  const char *fallback, *choices, *help; /* the choices are in the order of their enum */
} Key;

extern const Key keys[KEYS];

/* Whether a key's value is one real number; or one whole number, as a switch's and a numeric choice's are. */
bool KeyIsReal(const Key *key);
bool KeyIsInteger(const Key *key);

/* Whether it is a formula with variables, or a mapping of such. */
bool KeyIsFormula(const Key *key);

/* Ignores letter case, and takes - or a space for _. KEYS if there is no such key. */
KeyId KeyFind(const char *name);

/* The key that a name from the literature stands for, or NULL. */
const char *KeyOfSymbol(const char *name);

/* The key that a mistyped name probably means, or NULL. */
const char *KeyNearest(const char *name);

/* Sets the message for a name that is no key, and returns the fault. */
int KeyRefuse(const char *name);

void KeysPrint(FILE *stream);
