#include "run/report.h"

#include "case/resolve.h"
#include "run/version.h"

#include <stdarg.h>
#include <unistd.h>

static bool bar_shown;

void ProgressClear(void)
{
  if (bar_shown) fputs("\r\033[K", stdout);
  bar_shown = false;
  fflush(stdout);
}

static void PrintLines(FILE *stream, const char *prefix, const char *lines)
{
  ProgressClear();
  for (const char *end; (end = strchr(lines, '\n')); lines = end + 1)
    fprintf(stream, "%s%.*s\n", prefix, (int)(end - lines), lines);
}

static bool Silent(const Simulation *simulation)
{
  return simulation->rank || CaseInteger(&simulation->keys, quiet);
}

static void PrintNotes(const Simulation *simulation, Buffer *notes)
{
  if (notes->length && !Silent(simulation)) {
    PrintLines(stdout, "  note    ", notes->text);
    fflush(stdout);
  }
  notes->length = 0;
}

void ReportMessages(const Output *output, bool regardless)
{
  Simulation *simulation = output->simulation;

  if (!regardless && CaseHas(&simulation->keys, accuracy) && simulation->search.state == SEARCH_ON) return;
  PrintNotes(simulation, &simulation->keys.notes);
  if (simulation->stepper) PrintNotes(simulation, &simulation->stepper->notes);
  if (simulation->stepper && simulation->stepper->warnings.length) {
    BufferPrint(&simulation->warnings, "%s", simulation->stepper->warnings.text);
    simulation->stepper->warnings.length = 0;
  }
  if (!simulation->rank && simulation->warnings.length)
    PrintLines(stderr, "r2ch: warning: ", simulation->warnings.text);
  simulation->warnings.length = 0;
}

void ReportLine(const Simulation *simulation, const char *format, ...)
{
  va_list arguments;

  if (Silent(simulation)) return;
  ProgressClear();
  va_start(arguments, format);
  vprintf(format, arguments);
  va_end(arguments);
  putchar('\n');
  fflush(stdout);
}

static const char *Proof(const Output *output)
{
  const Case        *c = &output->simulation->keys;
  const Coefficients k = CaseCoefficients(c);

  if (CaseInteger(c, scheme) != SCHEME_CONSERVATIVE || CaseInteger(c, order_x) != 2 || CaseInteger(c, order_t) != 2)
    return "does not cover this run: it is for the conservative scheme at order 2";
  if (CaseIsOpenSystem(c)) return "does not cover this run: it is for a closed system";
  if (!CoefficientsAssumed(k)) return "does not cover this run: it assumes sigma > 0 and 0 <= omega < 1/4";
  if (!CoefficientsProved(k, CaseReal(c, xmax) - CaseReal(c, xmin), output->series.memory.wave_energy))
    return "does not cover this run: its wave energy is too large for this omega";
  return "covers this run";
}

void ReportHeader(const Output *output)
{
  const Simulation *s     = output->simulation;
  const Case       *c     = &s->keys;
  const Shape      *shape = &output->solution.shape;
  const int64_t     steps = s->stepper->counts.steps, ranks = output->provenance.ranks;

  ReportLine(s, "r2ch %s on %lld rank%s, %s", VersionText(), (long long)ranks, ranks > 1 ? "s" : "",
             s->stepper->vector_unit);
  ReportLine(s, "  system  kappa = %.10g, sigma = %.10g, mu = %.10g, omega = %.10g", CaseReal(c, kappa),
             CaseReal(c, sigma), CaseReal(c, mu), CaseReal(c, omega));
  if (CaseIsOpenSystem(c))
    ReportLine(s, "  open    damping = %.10g, viscosity = %.10g, filter = %.10g%s%s", CaseReal(c, damping),
               CaseReal(c, viscosity), CaseReal(c, filter), CaseHas(c, forcing_u) ? ", forcing_u" : "",
               CaseHas(c, forcing_rho) ? ", forcing_rho" : "");
  if (CaseHas(c, parameters)) ReportLine(s, "  names   %s", CaseText(c, parameters));
  ReportLine(s, "  grid    %lld points on [%.10g, %.10g), h = %.10g", (long long)CaseInteger(c, nx), CaseReal(c, xmin),
             CaseReal(c, xmax), CaseReal(c, h));
  ReportLine(s, "  time    %lld steps of dt = %.10g to t = %.10g", (long long)CaseSteps(c), CaseReal(c, dt),
             CaseReal(c, t_end));
  if (!CaseHas(c, initial))
    ReportLine(s, "  start   %s = %s, rho = %s", CaseHas(c, m0) ? "u - u_xx" : "u",
               TextExcerpt(CaseHas(c, m0) ? CaseText(c, m0) : CaseText(c, u0)).text,
               TextExcerpt(CaseText(c, rho0)).text);
  Buffer settings = {0};
  s->stepper->ops->describe(&s->stepper->method, &settings);
  ReportLine(s, "  method  %s, %s", CaseText(c, scheme), BufferText(&settings));
  free(settings.text);
  ReportLine(s, "  theory  the paper's convergence proof %s", Proof(output));
  ReportLine(s, "  output  %s: %lld frames, %lld rows, %s; a checkpoint is %s",
             FolderFile(&output->folder, SOLUTION_FILE).text, (long long)shape->frames, (long long)shape->rows,
             TextBytes(SolutionBytes(shape)).text, TextBytes(OutputCheckpointBytes(output)).text);
  if (steps) ReportLine(s, "  resume  from step %lld, t = %.10g", (long long)steps, SimulationTime(s));
  if (CaseHas(c, accuracy))
    ReportLine(s, "  search  for accuracy = %g, starting from these settings", CaseReal(c, accuracy));
  PrintNotes(s, &output->simulation->keys.notes);
  ReportMessages(output, false);
}

void ReportAttempt(const Output *output)
{
  const Simulation *s     = output->simulation;
  const Case       *c     = &s->keys;
  const Verdict     v     = s->estimate.verdict;
  Text              error = {"not known"};

  if (!isnan(v.error[U])) snprintf(error.text, sizeof error.text, "about %.1e", v.size);
  ReportLine(s, "  search  nx = %lld and dt = %.4g at tol = %g fall short by t = %.6g, where the error is %s",
             (long long)CaseInteger(c, nx), CaseReal(c, dt), CaseReal(c, tol), SimulationTime(s), error.text);
}

void ReportShortfall(Simulation *simulation)
{
  BufferPrint(&simulation->warnings, "accuracy = %g is out of reach: %s. This run goes on to t_end all the same\n",
              CaseReal(&simulation->keys, accuracy), simulation->search.shortfall);
}

/* mpirun gives its ranks a pseudo-terminal even when it writes to a log itself, so then ask about mpirun's
 * own output. */
static bool OnTerminal(void)
{
  char        link[64], target[16] = "";
  const char *kind = getenv("TERM");

  if (!isatty(STDOUT_FILENO) || (kind && !strcmp(kind, "dumb"))) return false;
  if (!getenv("OMPI_COMM_WORLD_SIZE")) return true;
  snprintf(link, sizeof link, "/proc/%d/fd/1", (int)getppid());
  return readlink(link, target, sizeof target - 1) > 0 &&
         (!strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8));
}

Progress ProgressStart(const Output *output)
{
  Progress progress = {
      .terminal = OnTerminal(), .first_step = output->simulation->stepper->counts.steps, .started = MPI_Wtime()};

  progress.interval = progress.terminal ? 0.2 : 5;
  progress.next     = Silent(output->simulation) ? INFINITY : progress.started + progress.interval;
  return progress;
}

void ProgressShow(Progress *progress, const Output *output)
{
  const double now = MPI_Wtime();
  if (now < progress->next) return;

  const Estimate   *estimate = &output->simulation->estimate;
  static const char full[]   = "########################";
  const Case       *c        = &output->simulation->keys;
  const double     *drift    = output->series.memory.drift;
  const double      step = (double)output->simulation->stepper->counts.steps, total = (double)CaseSteps(c);
  const double      left  = (now - progress->started) * (total - step) / (step - (double)progress->first_step);
  const int         width = COUNT(full) - 1;

  if (progress->terminal) printf("\r[%-*.*s]", width, (int)(width * step / total), full);
  printf(" %3.0f%%  t = %.6g  %s left", 100 * step / total, step * CaseReal(c, dt), TextDuration(left).text);
  printf("  %s ", CaseIsOpenSystem(c) ? "budget" : "drift");
  if (output->series.memory.step > 0) printf("%.1e", fmax(drift[0], fmax(drift[1], drift[2])));
  else printf("unknown");
  if (EstimateIsInDoubt(estimate)) printf("  error not known");
  else if (estimate->verdict.size > 0) printf("  error %.1e", estimate->verdict.size);
  fputs(progress->terminal ? "\033[K" : "\n", stdout);
  fflush(stdout);
  bar_shown = progress->terminal;
  if (!progress->terminal) progress->interval = fmin(2 * progress->interval, 600);
  progress->next = now + progress->interval;
}

static void ReportEstimate(const Output *output)
{
  const Simulation *s   = output->simulation;
  const Case       *c   = &s->keys;
  const Estimate   *e   = &s->estimate;
  Buffer            why = {0};

  EstimateExplain(e, false, &why);
  if (e->state != TWINS_NONE && e->compared == e->started && e->verdict.size == 0)
    ReportLine(s, "  estimate    none yet: it takes %lld steps", (long long)EstimatePeriod(&s->stepper->method));
  else if (EstimateIsInDoubt(e))
    ReportLine(s, "  estimate    the error is not known: %s. The run is accurate until t = %.6g", BufferText(&why),
               e->accurate_until);
  else if (!isnan(e->verdict.error[U]))
    ReportLine(s, "  estimate    the error is about %.1e in u and %.1e in rho, at its largest up to t = %.6g",
               e->verdict.error[U], e->verdict.error[RHO], (double)e->compared * CaseReal(c, dt));
  free(why.text);
  if (CaseHas(c, accuracy))
    ReportLine(s, "  settings    -nx %lld -dt %s/%lld -order_x %lld -order_t %lld -tol %g",
               (long long)CaseInteger(c, nx), TextReal(CaseReal(c, t_end)).text, (long long)CaseSteps(c),
               (long long)CaseInteger(c, order_x), (long long)CaseInteger(c, order_t), CaseReal(c, tol));
}

void ReportSummary(const Output *output, const char *outcome)
{
  const Simulation   *s      = output->simulation;
  const Case         *c      = &s->keys;
  const SeriesMemory *last   = &output->series.memory;
  const Provenance   *p      = &output->provenance;
  const StepperCounts counts = s->stepper->counts;

  ReportLine(s, "%s at t = %.10g, after %lld steps", outcome, SimulationTime(s), (long long)counts.steps);
  if (!p->timed_steps || !counts.steps) return;
  if (last->step == (double)counts.steps) {
    ReportLine(s, "  max|u|      %.12g", last->max_u);
    if (CaseHas(c, u_exact)) ReportLine(s, "  error in u  %.3e", last->error[U]);
    if (CaseHas(c, rho_exact)) ReportLine(s, "  error in rho %.3e", last->error[RHO]);
  }
  ReportEstimate(output);
  if (last->step == 0) ReportLine(s, "  drift       not yet measured: the series has only its first row");
  else if (CaseIsOpenSystem(c))
    ReportLine(s, "  budget      energy_added = %.6g; energy - energy_added is constant to %.1e of the energy",
               s->stepper->energy_added, last->drift[0]);
  else
    ReportLine(s, "  drift       energy %.1e, momentum %.1e, mass %.1e (largest, as a share of the energy)",
               last->drift[0], last->drift[1], last->drift[2]);
  if (counts.extra_parts)
    ReportLine(s, "  parts       %.2f a step", 1 + (double)counts.extra_parts / (double)counts.steps);
  if (counts.iterations)
    ReportLine(s, "  iterations  %.2f a step; %lld steps needed a matrix",
               (double)counts.iterations / (double)counts.steps, (long long)counts.newton_steps);
  ReportLine(s, "  time        %.3g ns per point and step: %s computing, %s communicating; and %s for output",
             1e9 * (p->compute + p->communication) / (double)p->timed_steps / (double)CaseInteger(c, nx),
             TextDuration(p->compute).text, TextDuration(p->communication).text, TextDuration(p->output).text);
}
