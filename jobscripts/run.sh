#!/bin/bash
# Submits one run. If time runs out, it stops with a checkpoint.
#
#   run.sh [--sbatch-option=value ...] CASE.yaml [-key value ...]
#   run.sh --ntasks=16 --time=30 runs/dam_train.yaml
#
#SBATCH --job-name=r2ch --time=1:00:00 --output=r2ch-%j.out

# SLURM runs a copy of this file, so ask it where the original is.
script=$0
[ -e "${0%/*}/common.sh" ] || script=$(scontrol show job "${SLURM_JOB_ID:-}" 2>/dev/null | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
# shellcheck source=jobscripts/common.sh
. "$(dirname "${script:-$0}")/common.sh" || exit 2

# shellcheck disable=SC2119 # it has no options of its own
runs_here || submit
prepare
launch "${arguments[@]}"
