#include "simulation/extremes.h"

/* A crest must fall away on both sides within so many points. */
enum { RELIEF_REACH = 4 };

/* It must do so by this share of the state's size. Rounding and the default tol leave less on flat water. */
static const double FLAT = 1e-11;

/* The lesser of the falls to its two sides. */
static double Relief(const double *top)
{
  double left  = 0;
  double right = 0;

  for (int k = 1; k <= RELIEF_REACH; k++) {
    left  = fmax(left, *top - top[-k]);
    right = fmax(right, *top - top[k]);
  }
  return fmin(left, right);
}

static void Examine(const Patch *patch, ptrdiff_t i, Extreme extreme, double size, Buffer *extremes)
{
  const Domain *domain = patch->stepper->domain;
  const double *values = PatchField(patch, extreme.field) + i;
  double        upright[2 * CREST_REACH + 1];

  for (int k = -CREST_REACH; k <= CREST_REACH; k++) upright[CREST_REACH + k] = extreme.sign * values[k];
  if (Relief(upright + CREST_REACH) <= FLAT * size) return;

  const Crest crest = CrestAt(upright + CREST_REACH);
  extreme.x      = GridPoint(domain->grid, domain->first + patch->start + i) + crest.offset * GridSpacing(domain->grid);
  extreme.height = extreme.sign * crest.height;
  BufferAppend(extremes, (const char *)&extreme, sizeof extreme);
}

static void SearchPatch(const Patch *patch, int field, double size, Buffer *extremes)
{
  const double *f = PatchField(patch, field);

  for (ptrdiff_t i = 0; i < patch->count; i++) {
    const bool is_crest  = f[i] > f[i - 1] && f[i] >= f[i + 1];
    const bool is_trough = f[i] < f[i - 1] && f[i] <= f[i + 1];
    if (is_crest || is_trough)
      Examine(patch, i, (Extreme){.field = field, .sign = is_crest ? 1 : -1, .speed = NAN}, size, extremes);
  }
}

int ExtremesList(Stepper *stepper, Patch *patch, double size, Buffer *extremes)
{
  if (stepper->ops->list_extremes) {
    Try(stepper->ops->list_extremes(stepper, extremes));
  } else {
    Try(PatchRenew(patch));
    for (ptrdiff_t start = 0; PatchLoad(patch, start); start += PATCH_POINTS)
      for (int f = 0; f < FIELDS; f++) SearchPatch(patch, f, size, extremes);
  }
  return Agree(stepper->domain->comm, extremes->failed ? Fail(FAULT_SOLVER, "out of memory for a frame's crests") : 0);
}
