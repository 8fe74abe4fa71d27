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

# SLURM runs a copy of this file, so ask it where the original is.
script=$0
[ -e "${0%/*}/common.sh" ] || script=$(scontrol show job "${SLURM_JOB_ID:-}" 2>/dev/null | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
# shellcheck source=jobscripts/common.sh
. "$(dirname "${script:-$0}")/common.sh" || exit 2

# shellcheck disable=SC2119 # it has no options of its own
is_the_job || submit

# The journal outlives the launches. r2ch adds its checkpoints and exit codes, and from then on insists on the same run.
journal=r2ch-$SLURM_JOB_ID.journal
restarts=${SLURM_RESTART_COUNT:-0}
if [ "$restarts" -eq 0 ]; then
  : >"$journal" || die "cannot write $journal in $PWD; submit the job from a folder of your own"
elif [ ! -e "$journal" ]; then
  die "this job was requeued, but $PWD/$journal is missing; submit it from a folder that all nodes share"
fi

prepare
[[ " ${arguments[*]} " =~ \ --?resume[\ =] ]] || arguments+=(-resume)
last=
# Step numbers start again with each launch, and a node that died keeps the PMIx folder of its step, which then blocks
# that number. So use up a few.
if [[ ${launcher[0]} == *srun ]]; then
  for ((step = 0; step < restarts % 4; step++)); do srun --mpi=none --nodes=1 --ntasks=1 --quiet true; done
fi
# shellcheck source=jobscripts/hang.sh
. "$here/hang.sh"
export R2CH_HEARTBEAT=$PWD/r2ch-$SLURM_JOB_ID.$restarts.alive R2CH_HEARTBEAT_SECONDS=$(((patience + 7) / 8))
rm -rf "r2ch-$SLURM_JOB_ID".*.alive
mkdir "$R2CH_HEARTBEAT" || die "cannot write to $PWD"
launch "${arguments[@]}"
rm -rf "$R2CH_HEARTBEAT"

# A lock may be that of this job's last launch, on a node that is cut off. After any other 2, 3 or 4, another try would
# fail again.
if [[ $status =~ ^[0234]$ ]] && ! [[ $last == locked && $restarts -gt 0 ]]; then
  rm -f "$journal"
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
[[ $(job_field JobState) =~ ^(RUNNING|)$ ]] || exit "$status" # cancelled, or SLURM requeues it itself
echo "Requeueing job $job, after status $status."
scontrol requeue "$job" || give_up "SLURM refused"
