# shellcheck shell=bash disable=SC2154 # common.sh sets them
# Ends a launch that hangs, which SLURM does not notice: the other ranks wait for a frozen or vanished one for ever.
#
# While the run advances, rank 0 keeps making the file `progress` in the folder R2CH_HEARTBEAT. While it does not, a thread
# of each rank keeps making a file of its own. So a slow step or checkpoint shows every rank, and a hang lacks one.
# The files are removed and counted, never dated, so the nodes' clocks need not agree.

# end_launch PID REASON
end_launch() {
  echo "Ending this launch: $2." >&2
  kill -TERM "$1" 2>/dev/null && sleep 2 && kill -KILL "$1" 2>/dev/null
}

# A job that reaches its limit is not requeued, so the last eighth of the warning time is for that.
end_launch_at_limit() {
  [ -z "$pid" ] || end_launch "$pid" "the time limit is at hand"
}

# watch_for_hang PID RANKS
watch_for_hang() {
  local window=$(((patience + 1) / 2)) misses=0 silence=0 begun='' tick beats
  shopt -s nullglob
  trap '' USR1
  while :; do
    for ((tick = 0; tick < window; tick++)); do sleep 1; done # a long sleep would outlive this watcher
    copy_logs
    : >"$R2CH_HEARTBEAT/watcher" || continue # waits for a stalled file system, and renews NFS's view of the folder
    beats=("$R2CH_HEARTBEAT"/rank.*)
    if [ -e "$R2CH_HEARTBEAT/progress" ]; then
      misses=0 silence=0 begun=yes
    else
      silence=$((silence + window)) begun=$begun${beats[0]:+yes}
      if [ -n "$begun" ] && [ ${#beats[@]} -lt "$2" ]; then misses=$((misses + 1)); else misses=0; fi
    fi
    find "$R2CH_HEARTBEAT" -type f -delete
    [ $misses -lt 2 ] || { end_launch "$1" "it hangs, with only ${#beats[@]} of its $2 ranks alive"; return; }
    [ $silence -lt "$longest_silence" ] || { end_launch "$1" "it has made no progress in $silence s"; return; }
  done
}
