/* The one table of the keys that define the equations. From it follow those keys themselves, the struct Coefficients,
 * the constants of formulas, a run's header, the attribute equation_keys, the warning of `initial`, and what each
 * scheme and exact wave refuses. system.h states the equations. */
#pragma once

#include <stdbool.h>

typedef enum {
  SCHEME_CONSERVATIVE,
  SCHEME_CRANK_NICOLSON,
  SCHEME_THREE_LEVEL,
  SCHEME_CHARACTERISTICS,
  SCHEME_EXPLICIT,
  SCHEMES
} Scheme;

/* Who can take a key. Whoever a key's row does not name needs that key at its default. */
typedef enum {
  BY_CONSERVATIVE    = 1 << SCHEME_CONSERVATIVE,
  BY_CRANK_NICOLSON  = 1 << SCHEME_CRANK_NICOLSON,
  BY_THREE_LEVEL     = 1 << SCHEME_THREE_LEVEL,
  BY_CHARACTERISTICS = 1 << SCHEME_CHARACTERISTICS,
  BY_EXPLICIT        = 1 << SCHEME_EXPLICIT,
  BY_SOLITON         = 1 << SCHEMES,    /* the exact wave without rho */
  BY_SOLITARY_WAVE   = BY_SOLITON << 1, /* the exact wave with rho */
  BY_PROOF           = BY_SOLITON << 2, /* the paper's proof of convergence */

  BY_GRIDS = BY_CONSERVATIVE | BY_CRANK_NICOLSON | BY_THREE_LEVEL | BY_EXPLICIT,
  BY_WAVES = BY_SOLITON | BY_SOLITARY_WAVE
} Takers;

/* CONSTANT(name, type, default, takers, low, high, help) is a coefficient that is one number. Formulas may use its
 * name, and the tests draw it between low and high. OTHER(name, type, default, takers, help) is any other key.
 *
 * The exact waves take losses and forcing in that they are the usual start of such a run: they stay the waves of the
 * closed system. A new row goes last: see KEY_FIRST_SHARED in case/keys.h. */
// clang-format off
#define EQUATION_TABLE(CONSTANT, OTHER) \
  CONSTANT(kappa,     REAL,     0,    BY_GRIDS | BY_CHARACTERISTICS | BY_WAVES | BY_PROOF, -1,  1,    "linear shear flow") \
  CONSTANT(sigma,     REAL,     1,    BY_GRIDS | BY_WAVES | BY_PROOF,                      0.5, 2,    "balance of steepening and stretching") \
  CONSTANT(mu,        REAL,     0,    BY_GRIDS | BY_WAVES | BY_PROOF,                      -1,  1,    "dispersion") \
  CONSTANT(omega,     REAL,     0,    BY_GRIDS | BY_CHARACTERISTICS | BY_WAVES | BY_PROOF, 0,   0.24, "the Earth's rotation") \
  OTHER(damping,      REAL,     "0",  BY_GRIDS | BY_WAVES,                                            "rate at which u decays") \
  OTHER(viscosity,    REAL,     "0",  BY_GRIDS | BY_WAVES,                                            "diffusion of u") \
  OTHER(filter,       REAL,     "0",  BY_GRIDS | BY_WAVES,                                            "dissipation at the grid scale; 1 is a good value") \
  OTHER(forcing_u,    SOLUTION, NULL, BY_GRIDS | BY_WAVES,                                            "right side of the first equation, a formula in x and t") \
  OTHER(forcing_rho,  SOLUTION, NULL, BY_GRIDS | BY_WAVES,                                            "right side of the second, likewise") \
  CONSTANT(alpha,     POSITIVE, 1,    BY_GRIDS | BY_CHARACTERISTICS | BY_WAVES | BY_PROOF, 0.7, 1,    "the length in m = u - alpha^2 u_xx") \
  OTHER(nonlinearity, LIST,     "3",  BY_CONSERVATIVE | BY_EXPLICIT | BY_SOLITON,                     "c1, c2, c3 in the term (c1 u + c2 u^2 + c3 u^3) u_x") \
  OTHER(terms_u,      STATE,    NULL, BY_EXPLICIT,                                                    "for explicit: added to forcing_u; a formula in u, ux, uxx, m, rho, rhox and x") \
  OTHER(terms_rho,    STATE,    NULL, BY_EXPLICIT,                                                    "added to forcing_rho, likewise")
// clang-format on

/* For the kind of row that a use of the table leaves out. */
#define SKIP_ROW(...)

#define EQUATION_ID(name, ...) EQUATION_##name,
typedef enum { EQUATION_TABLE(EQUATION_ID, EQUATION_ID) EQUATION_KEYS } EquationKey;

/* A set of those keys, with a bit for each. */
typedef unsigned EquationSet;

static inline bool EquationSetHas(EquationSet set, EquationKey key)
{
  return set >> key & 1;
}

#define EQUATION_TAKERS(name, type, fallback, takers, ...) takers,

/* The keys of the set that this scheme, wave or proof cannot take. */
static inline EquationSet EquationsRefused(EquationSet set, Takers taker)
{
  static const Takers takers[EQUATION_KEYS] = {EQUATION_TABLE(EQUATION_TAKERS, EQUATION_TAKERS)};

  for (EquationKey key = 0; key < EQUATION_KEYS; key++)
    if (takers[key] & taker) set &= ~(1U << key);
  return set;
}
