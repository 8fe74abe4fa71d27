#!/bin/bash
# Submits one run. If time runs out, it stops with a checkpoint.
#
#   run.sh [--sbatch-option=value ...] CASE.yaml [-key value ...]
#   run.sh --ntasks=16 --time=30 runs/scaling.yaml
#
#SBATCH --job-name=r2ch --time=1:00:00 --output=r2ch-%j.out

# SLURM runs a copy of this file, so ask it where the original is. A busy controller gets three tries.
script=$0
for _ in 1 2 3; do
  [ ! -e "$(dirname -- "${script:-$0}")/common.sh" ] || break
  script=$(timeout 60 scontrol show job "${SLURM_JOB_ID:?common.sh must be beside this script}" | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
done
# shellcheck source=jobscripts/common.sh
. "$(dirname -- "${script:-$0}")/common.sh" || exit 2

# shellcheck disable=SC2119 # it has no options of its own
runs_here || submit
prepare
launch "${SLURM_NTASKS:-1}" "${arguments[@]}"
