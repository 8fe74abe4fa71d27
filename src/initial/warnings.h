/* Warnings about formulas that are valid, but may not mean what their writer thinks. Each appends lines. */
#pragma once

#include "initial/resample.h"

/* Not collective. Of each name that means both a parameter and something else, says which was taken. */
void WarnOfAmbiguousNames(const Case *c, Buffer *warnings);

/* Not collective. Of noise that the domain is too short for, or that repeats in time. */
void WarnOfNoise(const Case *c, Buffer *warnings);

/* Not collective. Of u0 being a solitary wave of another system than the one that rho makes. */
void WarnOfOtherSystem(const Case *c, bool without_rho, Buffer *warnings);

/* Collective. Of exact waves that terms_u or terms_rho act on, in the initial state that the piece holds. */
void WarnOfTermsOnWaves(MPI_Comm comm, const Case *c, Piece piece, Buffer *warnings);
