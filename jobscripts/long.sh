#!/bin/bash
# Submits a run that outlasts the time limit. Before each limit it writes a checkpoint and requeues itself, as it does
# when a rank or a node dies or hangs, until it is done, fails or stops making progress. It continues the run in its output
# folder, if there is one.
#
#   long.sh [--sbatch-option=value ...] CASE.yaml [-key value ...]
#   long.sh --ntasks=64 --time=12:00:00 runs/dam_train.yaml -t_end 1e5
#
#SBATCH --job-name=r2ch-long --time=12:00:00 --output=r2ch-%j.out
#SBATCH --requeue --open-mode=append

# SLURM runs a copy of this file, so ask it where the original is. A busy controller gets three tries.
script=$0
for _ in 1 2 3; do
  [ ! -e "$(dirname -- "${script:-$0}")/common.sh" ] || break
  script=$(timeout 60 scontrol show job "${SLURM_JOB_ID:?common.sh must be beside this script}" | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
done
# shellcheck source=jobscripts/common.sh
. "$(dirname -- "${script:-$0}")/common.sh" || exit 2

is_the_job || submit --requeue --open-mode=append # on the command line they outrank any SBATCH_ variable
join_job
restarts=${SLURM_RESTART_COUNT:-0}

# After exec from a user's script, the #SBATCH lines above have not been read. The job may then be barred from requeueing,
# which can be mended. And SLURM may empty its logs at each restart, so they are copied and put back.
streams=()
if ! is_slurms_copy; then
  [ "$(field Requeue)" != 0 ] || timeout "$answer_time" scontrol update "JobId=$job" Requeue=1 ||
    echo "SLURM may not requeue this job. Add '#SBATCH --requeue' to your script." >&2
  [ ! -f /dev/stdout ] || streams+=(1)
  [[ ! -f /dev/stderr || /dev/stderr -ef /dev/stdout ]] || streams+=(2)
fi

copy_logs() {
  local stream
  for stream in "${streams[@]}"; do
    cp "/proc/$$/fd/$stream" "r2ch-$SLURM_JOB_ID.draft" && mv "r2ch-$SLURM_JOB_ID".{draft,"log$stream"}
  done
}

restore_logs() {
  local stream copy
  for stream in "${streams[@]}"; do
    copy=r2ch-$SLURM_JOB_ID.log$stream
    [ ! -e "$copy" ] || cmp --quiet --bytes="$(wc -c <"$copy")" "$copy" "/proc/$$/fd/$stream" || cat "$copy" >&"$stream"
  done
}

# The journal outlives the launches. r2ch adds its checkpoints and exit codes, and from then on insists on the same run.
journal=r2ch-$SLURM_JOB_ID.journal
if [ "$restarts" -eq 0 ]; then
  : >"$journal" || die "cannot write $journal in $PWD; submit the job from a folder of your own"
else
  restore_logs
  [ -e "$journal" ] || die "this job was requeued, but $PWD/$journal is missing; submit it from a folder that all nodes share"
fi

prepare
[[ " ${arguments[*]} " =~ \ --?resume[\ =] ]] || arguments+=(-resume)
# Step numbers start again with each launch, and a node that died keeps the PMIx folder of its step, which then blocks
# that number. So use up a few.
if uses_srun; then
  for ((step = 0; step < restarts % 4; step++)); do srun --mpi=none --nodes=1 --ntasks=1 --quiet true; done
fi
# shellcheck source=jobscripts/hang.sh
. "$here/hang.sh"
trap end_launch_at_limit ALRM
export R2CH_HEARTBEAT=$PWD/r2ch-$SLURM_JOB_ID.$restarts.alive R2CH_HEARTBEAT_SECONDS=$(((patience + 7) / 8))
rm -rf "r2ch-$SLURM_JOB_ID".*.alive
mkdir "$R2CH_HEARTBEAT" || die "cannot write to $PWD"
launch_with "$journal" "${SLURM_NTASKS:-1}" "${arguments[@]}"
rm -rf "$R2CH_HEARTBEAT"

# A lock may be that of this job's last launch, on a node that is cut off. After any other 2, 3 or 4, another try would
# fail again.
if [[ $status =~ ^[0234]$ ]] && ! [[ $last_entry == locked && $restarts -gt 0 ]]; then
  rm -f "r2ch-$SLURM_JOB_ID".{journal,draft,log1,log2}
  exit "$status"
fi

give_up() {
  echo "Not requeueing after status $status: $1. Submit this again to go on." >&2
  exit "$status"
}

echo "ended $status" >>"$journal"
stalls=$(awk '$1 == "checkpoint" && $6 > 0 && !seen[$0]++ { stalls = -1 } $1 == "ended" { stalls++ } END { print stalls }' "$journal")
[ "$stalls" -lt "$most_stalls" ] ||
  give_up "$stalls launches in a row made no progress. A launch needs time to start, take a step and write a checkpoint"
[ "$restarts" -lt "$most_restarts" ] || give_up "it has restarted $most_restarts times"
if read_record && [ "$(field JobState)" != RUNNING ]; then
  exit "$status" # it is cancelled, or SLURM requeues it itself
fi
echo "Requeueing job $job, after status $status."
copy_logs
for pause in 0 2 10; do # a busy controller may drop a request
  sleep "$pause"
  ! scontrol requeue "$job" || exit 0
done
give_up "SLURM refused"
