/* A verdict in words. */
#include "accuracy/estimate.h"

void EstimateExplain(const Estimate *e, bool advice, Buffer *text)
{
  const Cause       cause  = (Cause)e->verdict.cause;
  const bool        jumps  = e->evidence.jump > 0;
  const char *const refine = e->run->ops->refined_by, *const rough = MethodAdviceForRoughness(&e->run->method);
  const char *const says[][2] = {
      [CAUSE_INITIAL_DATA] = {"the grid misses a corner, a jump or a narrow feature of the initial data",
                              "use a larger nx, or smooth the data"},
      [CAUSE_FORCING_IN_X] = {"the grid misses a corner, a jump or a narrow feature of the forcing",
                              "use a larger nx, or smooth the forcing"},
      [CAUSE_FORCING_IN_T] = {jumps ? "the forcing jumps within a step of the run or its twins"
                                    : "the forcing changes too fast for the steps",
                              jumps ? "smooth the jump, or use a dt that goes into that time a multiple of 36 times"
                                    : "use a smaller dt"},
      [CAUSE_TILTED_DATA] = {"u0 has a small jump, which is tilted away", "widen the domain, or make u0 continuous"},
      [CAUSE_STEPS]       = {"the discretisation sets it", refine},
      [CAUSE_TOL]         = {"tol sets it", "use a smaller tol"},
      [CAUSE_ROUNDING]    = {"rounding sets it", "ask for less"},
      [CAUSE_ROUGH]       = {"the solution has a corner or a front that this grid does not hold", "use a larger nx"},
      [CAUSE_DRIFT]       = {"the energy has drifted by more than the twins account for", "use a smaller tol and dt"},
      [CAUSE_NO_CONVERGENCE] = {"the run and its twins do not converge", refine},
      [CAUSE_NO_TWINS]       = {"the run has no twins", "see the note on that"}};

  BufferPrint(text, "%s", says[cause][0]);
  if (cause <= CAUSE_FORCING_IN_X)
    BufferPrint(text, ", near x = %.6g", cause == CAUSE_INITIAL_DATA ? e->data_x : e->scan.in_x.x);
  if (jumps && cause == CAUSE_FORCING_IN_T) BufferPrint(text, ", at t = %.7g", e->evidence.jump);
  if (advice) BufferPrint(text, "; %s", says[cause][1]);
  if (advice && rough && (cause == CAUSE_ROUGH || cause == CAUSE_INITIAL_DATA))
    BufferPrint(text, "; if it has corners or breaks, %s", rough);
}
