/* What PETSc's releases name differently. */
#pragma once

#include <petscversion.h>

#if PETSC_VERSION_GE(3, 22, 0)
#define PushViewersOff PetscOptionsPushCreateViewerOff
#define PopViewersOff  PetscOptionsPopCreateViewerOff
#else
#define PushViewersOff PetscOptionsPushGetViewerOff
#define PopViewersOff  PetscOptionsPopGetViewerOff
#endif

#if PETSC_VERSION_GE(3, 25, 0)
#define DIVERGED_NOT_FINITE SNES_DIVERGED_FUNCTION_NANORINF
#else
#define DIVERGED_NOT_FINITE SNES_DIVERGED_FNORM_NAN
#endif
