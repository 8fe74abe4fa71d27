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

/* The headings of -help, in their order. */
typedef enum {
  GROUP_GRID,
  GROUP_START,
  GROUP_EQUATIONS,
  GROUP_ERROR,
  GROUP_METHOD,
  GROUP_OUTPUT,
  GROUP_STOPPING,
  GROUP_MACHINE,
  GROUPS
} KeyGroup;

/* X(name, group, type, role, default, choices, help). The keys of the equations are in model/family.h, and are all
 * FIXED. */
// clang-format off
#define KEY_TABLE(X, CONSTANT, OTHER) \
  X(parameters,       EQUATIONS, NAMES,    FIXED,    NULL,   NULL, "names for formulas, as {a: 1, width: 2*a}; -a 3 then sets one") \
  X(xmin,             GRID,      REAL,     FIXED,    NULL,   NULL, "left end of the periodic domain, and the first grid point (required)") \
  X(xmax,             GRID,      REAL,     FIXED,    NULL,   NULL, "right end, which is the same point as xmin (required)") \
  X(nx,               GRID,      COUNT,    FIXED,    NULL,   NULL, "number of grid points (required, unless h or accuracy is given)") \
  X(h,                GRID,      POSITIVE, FIXED,    NULL,   NULL, "grid spacing, instead of nx") \
  X(t_end,            GRID,      POSITIVE, SCHEDULE, NULL,   NULL, "final time (required)") \
  X(dt,               GRID,      POSITIVE, FIXED,    NULL,   NULL, "time step; it shrinks until it divides t_end (required, unless accuracy is given)") \
  X(u0,               START,     FIELD,    FIXED,    "0",    NULL, "initial velocity, a formula in x") \
  X(m0,               START,     FIELD,    FIXED,    NULL,   NULL, "initial u - alpha^2 u_xx, instead of u0") \
  X(rho0,             START,     FIELD,    FIXED,    "1",    NULL, "initial height of the surface, a formula in x; 0 leaves the equation for u alone") \
  X(initial,          START,     PATH,     FIXED,    NULL,   NULL, "initial data: a text table, an HDF5 file or a run's folder") \
  X(initial_time,     START,     REAL,     FIXED,    NULL,   NULL, "take the frame of `initial` nearest this time") \
  X(initial_frame,    START,     INTEGER,  FIXED,    "-1",   NULL, "or this frame: 0 is the first, -1 the last") \
  X(u_exact,          ERROR,     SOLUTION, FIXED,    NULL,   NULL, "exact u, a formula in x and t; the run then records its true error") \
  X(rho_exact,        ERROR,     SOLUTION, FIXED,    NULL,   NULL, "exact rho, likewise") \
  X(order_x,          METHOD,    CHOICE,   FIXED,    "2",    "2 4 6 8 10 12", "order in space; 12 for explicit") \
  X(order_t,          METHOD,    CHOICE,   FIXED,    "2",    "2 4 6 8", "order in time; 8 for characteristics and explicit") \
  X(scheme,           METHOD,    CHOICE,   FIXED,    "conservative", "conservative crank-nicolson three-level characteristics explicit", "numerical method") \
  X(corners,          METHOD,    LIST,     FIXED,    NULL,   NULL, "for characteristics: where u0 or rho0 is not smooth (default: found)") \
  X(solver,           METHOD,    CHOICE,   FREE,     "auto", "auto newton two-level", "how an implicit step is solved") \
  X(tol,              METHOD,    POSITIVE, FREE,     "1e-12", NULL, "a step's iteration ends when its update is below this") \
  X(estimate,         ERROR,     SWITCH,   FREE,     "on",   NULL, "estimate the run's error from its twins, which are two coarser companion runs") \
  X(accuracy,         ERROR,     POSITIVE, FIXED,    NULL,   NULL, "largest error that you accept; r2ch then chooses nx, dt, the orders and tol") \
  X(max_nx,           ERROR,     COUNT,    FREE,     NULL,   NULL, "most points that accuracy may choose (default: 500 per unit of length, at least 20000)") \
  X(vector_unit,      MACHINE,   CHOICE,   LAUNCH,   "auto", "auto plain avx2 avx512", "instructions of the inner loops") \
  X(output,           OUTPUT,    PATH,     LAUNCH,   NULL,   NULL, "the run's folder (default: output/ and the case's name)") \
  X(save_every,       OUTPUT,    POSITIVE, SCHEDULE, NULL,   NULL, "time between frames, the saved profiles of u and rho (default: t_end/100)") \
  X(save_at,          OUTPUT,    LIST,     SCHEDULE, NULL,   NULL, "times of frames; the first and last states are always saved") \
  X(series_every,     OUTPUT,    POSITIVE, SCHEDULE, NULL,   NULL, "time between rows of the series: energy, error and so on (default: about 1000 rows)") \
  X(probes,           OUTPUT,    LIST,     FIXED,    NULL,   NULL, "positions whose u and rho join the series") \
  X(checkpoint_every, STOPPING,  DURATION, FREE,     "10m",  NULL, "wall time between checkpoints: 600, 10m, 2h, 1:30:00 or none") \
  X(max_wall,         STOPPING,  DURATION, LAUNCH,   "none", NULL, "stop with a checkpoint after this wall time") \
  X(max_steps,        STOPPING,  COUNT,    LAUNCH,   NULL,   NULL, "stop with a checkpoint after this many more steps") \
  X(resume,           STOPPING,  SWITCH,   LAUNCH,   "off",  NULL, "continue the run in the folder that output names, or start it if there is none") \
  X(overwrite,        STOPPING,  SWITCH,   LAUNCH,   "off",  NULL, "replace the run in the folder that output names") \
  X(journal,          STOPPING,  PATH,     LAUNCH,   NULL,   NULL, "for job scripts: a file that lists the checkpoints, so that only that run is resumed") \
  X(quiet,            OUTPUT,    SWITCH,   LAUNCH,   "off",  NULL, "print warnings and errors only") \
  EQUATION_TABLE(CONSTANT, OTHER) \
  X(save_range,       OUTPUT,    LIST,     FIXED,    NULL,   NULL, "two positions: frames hold only the points between them") \
  X(save_stride,      OUTPUT,    COUNT,    FIXED,    "1",    NULL, "frames hold only every n-th point") \
  X(save_precision,   OUTPUT,    CHOICE,   FIXED,    "double", "double single", "precision of the frames") \
  X(save_fields,      OUTPUT,    CHOICE,   FIXED,    "both", "both u rho none", "what the frames hold") \
  X(crests,           OUTPUT,    COUNT,    FIXED,    "0",    NULL, "each frame records the highest crest of u in each of this many equal stretches") \
  X(integrals,        OUTPUT,    INTEGRANDS, FIXED,  NULL,   NULL, "formulas of the state, x and t to integrate at each row, as {cube: u^3}") \
  X(plan,             MACHINE,   SWITCH,   LAUNCH,   "off",  NULL, "say what the run would cost, and write nothing") \
  X(plan_ranks,       MACHINE,   COUNT,    LAUNCH,   NULL,   NULL, "the ranks to plan for (default: this launch's)") \
  X(distributions,    OUTPUT,    COUNT,    FIXED,    "0",    NULL, "each frame records histograms of u, rho and their crests, with this many bins") \
  X(latency,          MACHINE,   POSITIVE, FREE,     "1.5e-6", NULL, "seconds for a round of short messages between ranks")
// clang-format on

#define KEY_ID(name, ...) KEY_##name,
typedef enum { KEY_TABLE(KEY_ID, KEY_ID, KEY_ID) KEYS } KeyId;

enum { KEY_FIRST_EQUATION = KEY_kappa };

/* The keys from here on are newer than parameters, so a case may have given their names to those. That is why a new key
 * goes last in its table. */
enum { KEY_FIRST_SHARED = KEY_alpha };

typedef struct {
  const char *name;
  KeyGroup    group;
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

/* The key that a name from the literature or from other programs stands for, or NULL. */
const char *KeyOfSymbol(const char *name);

/* What to do in place of a name that no single key stands for, or NULL. */
const char *KeyAdvice(const char *name);

/* The key that a mistyped name probably means, or NULL. */
const char *KeyNearest(const char *name);

/* Sets the message for a name that is no key, and returns the fault. */
int KeyRefuse(const char *name);

void KeysPrint(FILE *stream);
