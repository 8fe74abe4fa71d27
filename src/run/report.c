#include "run/report.h"

#include "case/resolve.h"
#include "record/version.h"
#include "run/progress.h"

#include <stdarg.h>

static void PrintLines(FILE *stream, const char *prefix, const char *lines)
{
  ProgressClear();
  for (const char *end = strchr(lines, '\n'); end; end = strchr(lines, '\n')) {
    fprintf(stream, "%s%.*s\n", prefix, (int)(end - lines), lines);
    lines = end + 1;
  }
}

bool ReportIsSilent(const Simulation *simulation)
{
  return simulation->rank || CaseInteger(&simulation->keys, quiet);
}

static void PrintNotes(const Simulation *simulation, Buffer *notes)
{
  if (notes->length && !ReportIsSilent(simulation)) {
    PrintLines(stdout, "  note    ", notes->text);
    fflush(stdout);
  }
  notes->length = 0;
}

void ReportWarnings(const Buffer *lines)
{
  if (lines->length) PrintLines(stderr, "r2ch: warning: ", lines->text);
}

void ReportMessages(const Run *run, bool regardless)
{
  Simulation *simulation = run->simulation;

  if (!regardless && SearchIsOn(&simulation->search, &simulation->keys)) return;
  PrintNotes(simulation, &simulation->keys.notes);
  if (simulation->stepper) PrintNotes(simulation, &simulation->stepper->notes);
  if (simulation->stepper && simulation->stepper->warnings.length) {
    BufferPrint(&simulation->warnings, "%s", simulation->stepper->warnings.text);
    simulation->stepper->warnings.length = 0;
  }
  if (!simulation->rank) ReportWarnings(&simulation->warnings);
  simulation->warnings.length = 0;
}

void ReportLine(const Simulation *simulation, const char *format, ...)
{
  va_list arguments;

  if (ReportIsSilent(simulation)) return;
  ProgressClear();
  va_start(arguments, format);
  vprintf(format, arguments);
  va_end(arguments);
  putchar('\n');
  fflush(stdout);
}

static const char *Proof(const Run *run)
{
  const Case        *c = &run->simulation->keys;
  const Coefficients k = CaseCoefficients(c);

  if (CaseInteger(c, order_x) != 2 || CaseInteger(c, order_t) != 2)
    return "does not cover this run: it is for the conservative scheme at order 2";
  if (MethodIsOpen(&run->simulation->stepper->method)) return "does not cover this run: it is for a closed system";
  if (EquationsRefused(CaseChangedEquations(c), BY_PROOF))
    return "does not cover this run: it is for the paper's own equations, with nonlinearity 3";
  if (!CoefficientsAssumed(k)) return "does not cover this run: it assumes sigma > 0 and 0 <= omega < 1/4";
  if (!CoefficientsProved(k, CaseReal(c, xmax) - CaseReal(c, xmin), run->recorder.series.memory.wave_energy))
    return "does not cover this run: its wave energy is too large for this omega";
  return "covers this run if its solution is smooth";
}

static void ReportEquations(const Simulation *simulation, const char *label, EquationSet set)
{
  Buffer text = {0};

  CasePrintEquations(&simulation->keys, set, &text);
  ReportLine(simulation, "  %-7s %s", label, BufferText(&text));
  free(text.text);
}

/* The paper's four coefficients are always shown, and an open system's losses. Other keys are shown if they are used.
 */
static void ReportSystem(const Simulation *simulation)
{
  const EquationSet of_paper = 1U << EQUATION_kappa | 1U << EQUATION_sigma | 1U << EQUATION_mu | 1U << EQUATION_omega;
  const EquationSet losses   = 1U << EQUATION_damping | 1U << EQUATION_viscosity | 1U << EQUATION_filter;
  const EquationSet changed  = simulation->stepper->method.changed;
  EquationSet       opening  = losses;

  for (EquationKey key = 0; key < EQUATION_KEYS; key++)
    if (KeyIsFormula(&keys[KeyOfEquation(key)])) opening |= 1U << key;
  ReportEquations(simulation, "system", of_paper | (changed & ~opening));
  if (changed & opening) ReportEquations(simulation, "open", losses | (changed & opening));
}

void ReportHeader(const Run *run)
{
  const Simulation *simulation = run->simulation;
  const Case       *c          = &simulation->keys;
  const Shape      *shape      = &run->recorder.solution.shape;
  const int64_t     steps      = simulation->stepper->counts.steps;
  const int64_t     ranks      = run->provenance.ranks;

  ReportLine(simulation, "r2ch %s on %lld rank%s, %s", VersionText(), (long long)ranks, ranks > 1 ? "s" : "",
             simulation->stepper->vector_unit);
  ReportSystem(simulation);
  if (CaseHas(c, parameters)) ReportLine(simulation, "  names   %s", CaseText(c, parameters));
  ReportLine(simulation, "  grid    %lld points on [%.10g, %.10g), h = %.10g", (long long)CaseInteger(c, nx),
             CaseReal(c, xmin), CaseReal(c, xmax), CaseReal(c, h));
  ReportLine(simulation, "  time    %lld steps of dt = %.10g to t = %.10g", (long long)CaseSteps(c), CaseReal(c, dt),
             CaseReal(c, t_end));
  if (!CaseHas(c, initial))
    ReportLine(simulation, "  start   %s = %s, rho = %s", CaseHas(c, m0) ? "m" : "u",
               TextExcerpt(CaseHas(c, m0) ? CaseText(c, m0) : CaseText(c, u0)).text,
               TextExcerpt(CaseText(c, rho0)).text);
  Buffer settings = {0};
  simulation->stepper->ops->describe(&simulation->stepper->method, &settings);
  ReportLine(simulation, "  method  %s, %s", CaseText(c, scheme), BufferText(&settings));
  free(settings.text);
  if (CaseInteger(c, scheme) == SCHEME_CONSERVATIVE)
    ReportLine(simulation, "  theory  the paper's convergence proof %s", Proof(run));
  ReportLine(simulation, "  output  %s: %lld frames, %lld rows, %s; a checkpoint is %s",
             FolderFile(&run->folder, SOLUTION_FILE).text, (long long)shape->frames, (long long)shape->rows,
             TextBytes(SolutionBytes(shape)).text, TextBytes(RunCheckpointBytes(run)).text);
  if (steps)
    ReportLine(simulation, "  resume  from step %lld, t = %.10g", (long long)steps, SimulationTime(simulation));
  if (CaseHas(c, accuracy))
    ReportLine(simulation, "  search  for accuracy = %g, starting from these settings", CaseReal(c, accuracy));
  PrintNotes(simulation, &run->simulation->keys.notes);
  ReportMessages(run, false);
}

void ReportAttempt(const Run *run, bool failed)
{
  const Simulation *simulation = run->simulation;
  const Case       *c          = &simulation->keys;
  const Estimate   *estimate   = &simulation->estimate;
  const Verdict    *verdict    = &estimate->verdict;
  const double      target     = CaseReal(c, accuracy);
  const double      time       = SimulationTime(simulation);
  Buffer            outcome    = {0};

  if (failed) BufferPrint(&outcome, "a step cannot be solved at t = %.6g", time);
  else if (!VerdictIsKnown(verdict)) BufferPrint(&outcome, "the error is not known at t = %.6g", time);
  else if (verdict->bound_size > target)
    BufferPrint(&outcome, "the bound reached %.1e at t = %.6g, above the target %g", verdict->bound_size, time, target);
  else
    BufferPrint(&outcome, "the bound reached %.1e at t = %.6g, and grows too fast for the target %g",
                verdict->bound_size, time, target);
  if (estimate->accurate_until > 0 && estimate->accurate_until < time)
    BufferPrint(&outcome, " (met until t = %.6g)", estimate->accurate_until);
  ReportLine(simulation, "  search  attempt %lld: nx = %lld, dt = %.4g; %s", (long long)simulation->search.attempt + 1,
             (long long)CaseInteger(c, nx), CaseReal(c, dt), BufferText(&outcome));
  free(outcome.text);
}

void ReportShortfall(Simulation *simulation)
{
  BufferPrint(&simulation->warnings, "accuracy = %g is out of reach: %s. This run goes on to t_end all the same\n",
              CaseReal(&simulation->keys, accuracy), simulation->search.shortfall);
}

void ReportMetByEstimate(Simulation *simulation)
{
  BufferPrint(&simulation->warnings, "accuracy = %g is met by the estimate of the error, but not by its bound: %s\n",
              CaseReal(&simulation->keys, accuracy), simulation->search.shortfall);
}

static void ReportEstimate(const Run *run)
{
  const Simulation *simulation = run->simulation;
  const Case       *c          = &simulation->keys;
  const Estimate   *estimate   = &simulation->estimate;
  Buffer            why        = {0};

  EstimateExplain(estimate, (Cause)estimate->verdict.cause, false, &why);
  if (estimate->state != TWINS_NONE && estimate->compared == estimate->started && estimate->verdict.size == 0)
    ReportLine(simulation, "  estimate    none yet: the first one takes %lld steps",
               (long long)TwinsStride(&simulation->stepper->method));
  else if (EstimateIsInDoubt(estimate) && estimate->accurate_until == 0)
    ReportLine(simulation, "  estimate    the error is not known: %s", BufferText(&why));
  else if (EstimateIsInDoubt(estimate))
    ReportLine(simulation, "  estimate    the error is not known: %s. The run is accurate until t = %.6g",
               BufferText(&why), estimate->accurate_until);
  else if (VerdictIsKnown(&estimate->verdict)) {
    ReportLine(simulation, "  estimate    the error is about %s, at its largest up to t = %.6g",
               EstimateOfFields(estimate, estimate->verdict.error).text, CaseTimeOfStep(c, (double)estimate->compared));
    ReportLine(simulation, "  bound       it is at most about %s",
               EstimateOfFields(estimate, estimate->verdict.bound).text);
  }
  free(why.text);
  if (CaseHas(c, accuracy))
    ReportLine(simulation, "  settings    -nx %lld -dt %s/%lld -order_x %lld -order_t %lld -tol %g",
               (long long)CaseInteger(c, nx), TextReal(CaseReal(c, t_end)).text, (long long)CaseSteps(c),
               (long long)CaseInteger(c, order_x), (long long)CaseInteger(c, order_t), CaseReal(c, tol));
}

void ReportSummary(const Run *run, const char *outcome)
{
  const Simulation   *simulation = run->simulation;
  const Case         *c          = &simulation->keys;
  const SeriesMemory *last       = &run->recorder.series.memory;
  const Provenance   *provenance = &run->provenance;
  const StepperCounts counts     = simulation->stepper->counts;
  const bool          has_mass   = last->initial[2] != 0 || last->drift[2] != 0; /* false where rho = 0 */

  ReportLine(simulation, "%s at t = %.10g, after %lld steps", outcome, SimulationTime(simulation),
             (long long)counts.steps);
  if (!provenance->timed_steps || !counts.steps) return;
  if (last->step == (double)counts.steps) {
    ReportLine(simulation, "  max|u|      %.6g%s", last->max_u,
               simulation->stepper->ops->list_extremes ? "" : " at the grid's points");
    if (CaseHas(c, u_exact)) ReportLine(simulation, "  error in u  %.3e", last->error[U]);
    if (CaseHas(c, rho_exact)) ReportLine(simulation, "  error in rho %.3e", last->error[RHO]);
  }
  ReportEstimate(run);
  if (last->step == 0) ReportLine(simulation, "  drift       not yet measured: the series has only its first row");
  else if (MethodIsOpen(&run->simulation->stepper->method))
    ReportLine(simulation, "  budget      energy_added = %.6g; energy - energy_added is constant to %.1e of the energy",
               simulation->stepper->energy_added, last->drift[0]);
  else if (!has_mass)
    ReportLine(simulation, "  drift       energy %.1e, momentum %.1e (largest, as a share of the energy)",
               last->drift[0], last->drift[1]);
  else
    ReportLine(simulation, "  drift       energy %.1e, momentum %.1e, mass %.1e (largest, as a share of the energy)",
               last->drift[0], last->drift[1], last->drift[2]);
  if (CaseInteger(c, scheme) == SCHEME_EXPLICIT)
    ReportLine(simulation, "  projection  changed the solution by %.1e in total (relative), to keep the invariants",
               simulation->stepper->corrected);
  if (counts.extra_substeps)
    ReportLine(simulation, "  substeps    %.2f a step", 1 + (double)counts.extra_substeps / (double)counts.steps);
  if (counts.iterations)
    ReportLine(simulation, "  iterations  %.2f a step; %lld steps needed a matrix",
               (double)counts.iterations / (double)counts.steps, (long long)counts.newton_steps);
  ReportLine(simulation, "  time        %.3g ns per point and step: %s computing, %s communicating; and %s for output",
             1e9 * (provenance->compute + provenance->communication) / (double)provenance->timed_steps /
                 (double)CaseInteger(c, nx),
             TextDuration(provenance->compute).text, TextDuration(provenance->communication).text,
             TextDuration(provenance->output).text);
}
