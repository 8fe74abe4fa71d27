/* Initial fields from the case's formulas. Not collective. */
#pragma once

#include "initial/resample.h"

/* The key whose formula gives a field: u0 or m0, or rho0. */
KeyId FormulaKeyOf(const Case *c, int field);

/* Fills one field of the piece. From m0 it solves u - u_xx = m0 by quadrature, well beyond the scheme's
 * own accuracy. */
int FormulaFill(const Case *c, int field, Piece piece);
