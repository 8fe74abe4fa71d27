#include "initial/warnings.h"

#include "case/equations.h"

#include <math.h>
#include <stdlib.h>

/* ---- Names ---- */

static void WarnOfVariable(const Case *c, int parameter, const char *place, const char *formula, Buffer *warnings)
{
  const char *name = c->scope.name[parameter];

  if (!FormulaIsStateVariable(name) || !FormulaMentions(formula, name)) return;
  if (FormulaPrefersParameter(name))
    BufferPrint(warnings, "in %s, %s is taken for the parameter %s = %g, and not for the state's %s", place, name, name,
                c->scope.value[parameter], name);
  else
    BufferPrint(warnings, "in %s, %s is taken for the state's %s, and not for the parameter %s = %g", place, name, name,
                name, c->scope.value[parameter]);
  BufferPrint(warnings, ". Letter case does not tell names apart, so rename the parameter\n");
}

/* Whether any key's value or any parameter's definition uses the name. */
static bool IsUsed(const Case *c, const char *name)
{
  for (KeyId id = 0; id < KEYS; id++) {
    const char *text = c->asked[id].value.text;
    if (text && keys[id].type != TYPE_PATH && keys[id].type != TYPE_NAMES && FormulaMentions(text, name)) return true;
  }
  for (int k = 0; k < c->scope.parameters; k++)
    if (FormulaMentions(c->parameter[k].definition, name)) return true;
  return false;
}

static void WarnOfCoefficient(const Case *c, int parameter, Buffer *warnings)
{
  const char  *name  = c->scope.name[parameter];
  const double value = c->scope.value[parameter];

  for (EquationKey key = 0; key < EQUATION_KEYS; key++) {
    const KeyId  id          = KeyOfEquation(key);
    const double coefficient = CaseValue(c, id)->real;
    if (!EquationIsConstant(key) || KeyFind(name) != id || coefficient == value || !IsUsed(c, name)) continue;
    BufferPrint(warnings,
                "in formulas, %s is taken for the parameter %s = %g, and not for the equations' coefficient, which is "
                "%g. Rename the parameter\n",
                name, name, value, coefficient);
  }
}

void WarnOfAmbiguousNames(const Case *c, Buffer *warnings)
{
  const Integrands *integrands = &c->integrands;

  for (int parameter = 0; parameter < c->scope.parameters; parameter++) {
    for (KeyId id = 0; id < KEYS; id++)
      if (keys[id].type == TYPE_STATE && CaseValue(c, id)->present)
        WarnOfVariable(c, parameter, keys[id].name, CaseValue(c, id)->text, warnings);
    for (int k = 0; k < integrands->count; k++)
      WarnOfVariable(c, parameter, integrands->column[k].text, integrands->formula[k], warnings);
    WarnOfCoefficient(c, parameter, warnings);
  }
}

/* ---- Noise ---- */

/* Taking out the mean leaves noise the variance 1 - sqrt(pi) length / period, which is about a half at this share. */
static const double LONGEST_NOISE = 0.25;

/* The calls of noise that the formula makes at a place and time. */
static NoiseCalls CallsAt(Formula *formula, double x, double t)
{
  double value;

  FormulaEvaluate(formula, x, t, &value);
  return FormulaNoiseCalls(formula);
}

static void WarnOfNoiseIn(const Case *c, const char *key, Formula *formula, Buffer *warnings)
{
  const double     period     = c->scope.period;
  const double     x          = c->scope.origin + period / 2;
  const NoiseCalls first      = CallsAt(formula, x, 0);
  const NoiseCalls moved      = CallsAt(formula, x + period / 8, 0);
  const NoiseCalls last       = CallsAt(formula, x, CaseReal(c, t_end));
  const bool       same_calls = moved.count == first.count && last.count == first.count;
  double           longest    = 0;
  bool             repeats    = false;

  for (int k = 0; k < first.count; k++) {
    const bool is_of_time = same_calls && moved.argument[k] == first.argument[k];
    longest               = fmax(longest, first.length[k]);
    repeats |= is_of_time && fabs(last.argument[k] - first.argument[k]) > period;
  }
  if (longest > LONGEST_NOISE * period)
    BufferPrint(warnings,
                "%s has noise of length %g on a domain of length %g. Noise has mean 0 over the domain, which leaves "
                "this one a variance far below 1; use a shorter length\n",
                key, longest, period);
  if (repeats)
    BufferPrint(warnings,
                "%s has noise in time that repeats before t_end, since its first argument has the domain's period %g. "
                "Divide that argument and the length by one large number\n",
                key, period);
}

void WarnOfNoise(const Case *c, Buffer *warnings)
{
  for (KeyId id = 0; id < KEYS; id++) {
    const KeyType type = keys[id].type;
    const Value  *text = CaseValue(c, id);
    Formula      *formula;
    if ((type != TYPE_FIELD && type != TYPE_SOLUTION && type != TYPE_STATE) || !text->present) continue;
    if (!FormulaMentions(text->text, "noise") && !FormulaMentions(text->text, "gaussian_noise")) continue;
    if (!FormulaCreate(text->text, type == TYPE_STATE ? FORMULA_OF_STATE : FORMULA_OF_X_T, &c->scope, &formula))
      WarnOfNoiseIn(c, keys[id].name, formula, warnings);
    FormulaDestroy(&formula);
  }
}

/* ---- Exact waves ---- */

static const struct {
  const char *soliton, *solitary_u, *solitary_rho, *arguments;
} kinds[] = {{"soliton", "solitary_u", "solitary_rho", "x, c"},
             {"soliton_train", "solitary_train_u", "solitary_train_rho", "x, ..."}};

void WarnOfOtherSystem(const Case *c, bool without_rho, Buffer *warnings)
{
  for (int k = 0; k < COUNT(kinds); k++) {
    const bool has_solitary = FormulaMentions(CaseText(c, u0), kinds[k].solitary_u);
    if (without_rho && has_solitary)
      BufferPrint(warnings, "%s is not a solitary wave where rho = 0, and will change its shape; use %s(%s)\n",
                  kinds[k].solitary_u, kinds[k].soliton, kinds[k].arguments);
    if (!without_rho && FormulaMentions(CaseText(c, u0), kinds[k].soliton))
      BufferPrint(warnings, "%s is a solitary wave only where rho = 0; give -rho0 0, or use %s with %s\n",
                  kinds[k].soliton, kinds[k].solitary_u, kinds[k].solitary_rho);
    if (!without_rho && has_solitary && !CaseGiven(c, rho0) && !CaseHas(c, initial))
      BufferPrint(warnings, "%s is a solitary wave only with rho0 = %s(%s), and rho0 is not given\n",
                  kinds[k].solitary_u, kinds[k].solitary_rho, kinds[k].arguments);
  }
}

/* The name of an exact wave in the initial data or the exact solution, or NULL. */
static const char *WaveInUse(const Case *c)
{
  static const KeyId of_state[] = {KEY_u0, KEY_m0, KEY_rho0, KEY_u_exact, KEY_rho_exact};

  for (int n = 0; n < COUNT(of_state); n++) {
    const Value *formula = CaseValue(c, of_state[n]);
    if (!formula->present) continue;
    for (int k = 0; k < COUNT(kinds); k++) {
      if (FormulaMentions(formula->text, kinds[k].soliton)) return kinds[k].soliton;
      if (FormulaMentions(formula->text, kinds[k].solitary_u)) return kinds[k].solitary_u;
      if (FormulaMentions(formula->text, kinds[k].solitary_rho)) return kinds[k].solitary_rho;
    }
  }
  return NULL;
}

/* The variables of the terms at a point inside the piece, by differences of second order. */
static void FormVariables(const Case *c, Piece piece, int64_t i, double point[VARIABLES])
{
  const double  h     = GridSpacing(piece.grid);
  const double  alpha = CaseReal(c, alpha);
  const double *u     = piece.state + FIELDS * i + U;
  const double *rho   = piece.state + FIELDS * i + RHO;

  point[VARIABLE_X]    = GridPoint(piece.grid, piece.first + i);
  point[VARIABLE_U]    = *u;
  point[VARIABLE_UX]   = (u[FIELDS] - u[-FIELDS]) / (2 * h);
  point[VARIABLE_UXX]  = (u[FIELDS] - 2 * *u + u[-FIELDS]) / (h * h);
  point[VARIABLE_M]    = *u - alpha * alpha * point[VARIABLE_UXX];
  point[VARIABLE_RHO]  = *rho;
  point[VARIABLE_RHOX] = (rho[FIELDS] - rho[-FIELDS]) / (2 * h);
}

/* Terms below this share of u u_x, which shapes the waves, change no picture of them. The far edge of a sponge is such.
 */
static const double NEGLIGIBLE_TERMS = 1e-4;

/* Both sides of the comparison are weighted by u, so that only what lies under the waves counts. */
void WarnOfTermsOnWaves(MPI_Comm comm, const Case *c, Piece piece, Buffer *warnings)
{
  enum { STEEPENING = FIELDS, SIZES };
  const char *wave           = WaveInUse(c);
  double      largest[SIZES] = {0};
  double      point[VARIABLES];

  if (!wave || !(c->terms[U].formula || c->terms[RHO].formula)) return;
  for (int64_t i = 1; i + 1 < piece.count; i++) {
    FormVariables(c, piece, i, point);
    const double u      = point[VARIABLE_U];
    largest[STEEPENING] = fmax(largest[STEEPENING], fabs(u * u * point[VARIABLE_UX]));
    for (int f = 0; f < FIELDS; f++)
      if (c->terms[f].formula) largest[f] = fmax(largest[f], fabs(u * FormulaAt(c->terms[f].formula, point, 0)));
  }
  MPI_Allreduce(MPI_IN_PLACE, largest, SIZES, MPI_DOUBLE, MPI_MAX, comm);
  for (int f = 0; f < FIELDS; f++) {
    const char *key = f == U ? "terms_u" : "terms_rho";
    if (largest[f] > NEGLIGIBLE_TERMS * largest[STEEPENING])
      BufferPrint(warnings,
                  "%s is a wave of the equations without %s, and that term is %.2g times u u_x on the initial data. "
                  "So it is no exact wave of this run; if you need one, give its own formula\n",
                  wave, key, largest[f] / largest[STEEPENING]);
  }
}
