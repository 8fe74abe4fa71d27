#!/bin/bash
# Submits a run that outlasts the time limit. Before each limit it writes a checkpoint and requeues itself, until it is
# done or fails. It continues the run in its output folder, if there is one.
#
#   long.sh [--sbatch-option=value ...] CASE.yaml [-key value ...]
#   long.sh --ntasks=64 --time=12:00:00 runs/dam_train.yaml -t_end 1e5
#
#SBATCH --job-name=r2ch-long --ntasks=1 --time=12:00:00 --output=r2ch-%j.out
#SBATCH --requeue --open-mode=append --signal=B:USR1@300

# SLURM runs a copy of this file, so ask it where the original is.
script=$0
[ -e "${0%/*}/common.sh" ] || script=$(scontrol show job "${SLURM_JOB_ID:-}" 2>/dev/null | sed -n 's/^ *Command=//p' | sed 's/\.sh .*/.sh/')
# shellcheck source=jobscripts/common.sh
. "$(dirname "${script:=$0}")/common.sh" || exit 2

in_job || submit "--signal=B:USR1@$margin"
prepare
[[ " ${arguments[*]} " =~ \ --?resume[\ =] ]] || arguments+=(-resume)
launch "${arguments[@]}"
status=$?

# 75 alone means "stopped, with a checkpoint". After 2, 3 or 4, another try would fail again.
[ $status -eq 75 ] || exit $status
if [ "${SLURM_RESTART_COUNT:-0}" -ge "$most_restarts" ]; then
  echo "Not requeueing after $most_restarts restarts; submit this again to go on." >&2
  exit $status
fi
echo "Requeueing job $SLURM_JOB_ID."
scontrol requeue "$SLURM_JOB_ID"
