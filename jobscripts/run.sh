#!/bin/bash
# Submits one run. If time runs out, it stops with a checkpoint.
#
#   run.sh [--sbatch-option=value ...] CASE.yaml [-key value ...]
#   run.sh --ntasks=16 --time=30 runs/dam_train.yaml
#
#SBATCH --job-name=r2ch --ntasks=1 --time=1:00:00 --output=r2ch-%j.out

set -u
script=$0
if [ ! -e "$(dirname "$script")/common.sh" ]; then # SLURM runs a copy, and knows the original
  script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///;s/\.sh .*/.sh/;p;q}')
fi
# shellcheck source=jobscripts/common.sh
. "$(dirname "$script")/common.sh"

split_arguments "$@"
in_job || submit "--signal=B:USR1@$margin"
prepare
launch "${arguments[@]}"
