#include "run/format2.h"

#include "base/text.h"

void Format2Snapshot(Format2 *old, int64_t *search_state, Snapshot *snapshot)
{
  /* A count of 0 marks an integer. */
  const SnapshotNumber numbers[] = {{.name = "estimate_nx"},
                                    {.name = "estimate_run_steps"},
                                    {.name = "estimate_coarse_steps"},
                                    {.name = "estimate_state", .integer = &old->state},
                                    {.name = "estimate_due"},
                                    {.name = "estimate_compared"},
                                    {.name = "estimate_started"},
                                    {.name = "estimate_at_least", .integer = &old->at_least},
                                    {.name = "estimate_rough"},
                                    {.name = "estimate_warned"},
                                    {.name = "estimate_error", .count = 2},
                                    {.name = "estimate_largest", .count = 2, .real = old->largest},
                                    {.name = "estimate_banked", .count = 2},
                                    {.name = "estimate_ripple", .count = 2},
                                    {.name = "estimate_twins_ripple", .count = 2},
                                    {.name = "estimate_corner", .count = 2},
                                    {.name = "estimate_share", .count = 1},
                                    {.name = "estimate_range_u", .count = 2},
                                    {.name = "estimate_slack", .count = 1},
                                    {.name = "search_state", .integer = search_state},
                                    {.name = "search_rate", .count = 1},
                                    {.name = "search_energy", .count = 1},
                                    {.name = "search_momentum", .count = 1},
                                    {.name = "search_drift", .count = 1},
                                    {.name = "search_gain", .count = 1}};
  int64_t             *integer   = old->other_integers;
  double              *real      = old->other_reals;

  snapshot->since = snapshot->until = 2;
  for (const SnapshotNumber *n = numbers; n < numbers + COUNT(numbers); real += n++->count)
    if (n->count) SnapshotAddReals(snapshot, n->name, n->count, n->real ? n->real : real);
    else SnapshotAddInteger(snapshot, n->name, n->integer ? n->integer : integer++);
  snapshot->until = 0;
}
