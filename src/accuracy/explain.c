/* A verdict in words. */
#include "accuracy/estimate.h"

const char *AdviceForRoughness(const Method *method)
{
  Method along_flow = *method;

  along_flow.scheme = SCHEME_CHARACTERISTICS, along_flow.solver = SOLVER_AUTO;
  if (method->dissipation.filter > 0) return "keep the filter, with order_x 2 or 4, and refine the grid";
  if (MethodOps(&along_flow)->check(&along_flow))
    return "use filter 1 with order_x 2 or 4 for the dissipative solution";
  return "use scheme characteristics for the conservative solution, or filter 1 with order_x 2 or 4 for the "
         "dissipative one";
}

void EstimateExplain(const Estimate *e, bool advice, Buffer *text)
{
  const Method     *method  = &e->run->method;
  const bool        on_grid = e->run->ops->on_grid, jumps = e->evidence.jump > 0;
  const Cause       cause     = (Cause)e->verdict.cause;
  const char *const says[][2] = {
      [CAUSE_INITIAL_DATA] = {on_grid ? "the grid misses a corner, a jump or a narrow feature of the initial data"
                                      : "u0 has a small jump, which is tilted away",
                              on_grid ? "use a larger nx, or smooth the data"
                                      : "widen the domain, or make u0 continuous"},
      [CAUSE_FORCING_IN_X] = {"the grid misses a corner, a jump or a narrow feature of the forcing",
                              "use a larger nx, or smooth the forcing"},
      [CAUSE_FORCING_IN_T] = {jumps ? "the forcing jumps within a step of the run or its twins"
                                    : "the forcing changes too fast for the steps",
                              jumps ? "smooth the jump, or use a dt that divides that time by a multiple of 36"
                                    : "use a smaller dt"},
      [CAUSE_STEPS] = {on_grid ? "the grid and the step set it" : "the step sets it",
                       on_grid ? "use a larger nx and a smaller dt" : "use a smaller dt and tol"},
      [CAUSE_TOL]      = {"tol sets it", "use a smaller tol"},
      [CAUSE_ROUNDING] = {"rounding sets it", "ask for less"},
      [CAUSE_ROUGH]    = {"the solution has a corner or a front that this grid does not hold", "use a larger nx"},
      [CAUSE_DRIFT]    = {"the energy has drifted by more than the twins account for", "use a smaller tol and dt"},
      [CAUSE_NO_CONVERGENCE] = {"the run and its twins do not converge",
                                on_grid ? "use a larger nx and a smaller dt" : "use a smaller dt and tol"},
      [CAUSE_NO_TWINS]       = {"the run has no twins", "see the note on that"}};

  BufferPrint(text, "%s", says[cause][0]);
  if (on_grid && cause <= CAUSE_FORCING_IN_X)
    BufferPrint(text, ", near x = %.6g", cause == CAUSE_INITIAL_DATA ? e->data_x : e->scan.in_x.x);
  if (jumps && cause == CAUSE_FORCING_IN_T) BufferPrint(text, ", at t = %.7g", e->evidence.jump);
  if (advice) BufferPrint(text, "; %s", says[cause][1]);
  if (advice && on_grid && (cause == CAUSE_ROUGH || cause == CAUSE_INITIAL_DATA))
    BufferPrint(text, "; if it has corners or breaks, %s", AdviceForRoughness(method));
}
