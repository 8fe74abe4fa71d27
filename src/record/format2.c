#include "record/format2.h"

void Format2Snapshot(Format2 *old, int64_t *search_state, Snapshot *snapshot)
{
  int64_t *integers = old->unused_integers;
  double  *reals    = old->unused_reals;

  snapshot->since = 2;
  snapshot->until = 2;
  SnapshotAddInteger(snapshot, "estimate_nx", &integers[0]);
  SnapshotAddInteger(snapshot, "estimate_run_steps", &integers[1]);
  SnapshotAddInteger(snapshot, "estimate_coarse_steps", &integers[2]);
  SnapshotAddInteger(snapshot, "estimate_state", &old->state);
  SnapshotAddInteger(snapshot, "estimate_due", &integers[3]);
  SnapshotAddInteger(snapshot, "estimate_compared", &integers[4]);
  SnapshotAddInteger(snapshot, "estimate_started", &integers[5]);
  SnapshotAddInteger(snapshot, "estimate_at_least", &old->at_least);
  SnapshotAddInteger(snapshot, "estimate_rough", &integers[6]);
  SnapshotAddInteger(snapshot, "estimate_warned", &integers[7]);
  SnapshotAddReals(snapshot, "estimate_error", 2, &reals[0]);
  SnapshotAddReals(snapshot, "estimate_largest", 2, old->largest);
  SnapshotAddReals(snapshot, "estimate_banked", 2, &reals[2]);
  SnapshotAddReals(snapshot, "estimate_ripple", 2, &reals[4]);
  SnapshotAddReals(snapshot, "estimate_twins_ripple", 2, &reals[6]);
  SnapshotAddReals(snapshot, "estimate_corner", 2, &reals[8]);
  SnapshotAddReal(snapshot, "estimate_share", &reals[10]);
  SnapshotAddReals(snapshot, "estimate_range_u", 2, &reals[11]);
  SnapshotAddReal(snapshot, "estimate_slack", &reals[13]);
  SnapshotAddInteger(snapshot, "search_state", search_state);
  SnapshotAddReal(snapshot, "search_rate", &reals[14]);
  SnapshotAddReal(snapshot, "search_energy", &reals[15]);
  SnapshotAddReal(snapshot, "search_momentum", &reals[16]);
  SnapshotAddReal(snapshot, "search_drift", &reals[17]);
  SnapshotAddReal(snapshot, "search_gain", &reals[18]);
  snapshot->until = 0;
}
