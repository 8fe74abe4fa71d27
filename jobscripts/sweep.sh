#!/bin/bash
# Submits a job array with one run for each value of a key, into FOLDER/KEY_1, FOLDER/KEY_2 and so on. Submitting it again
# continues the runs that did not finish.
#
#   sweep.sh [--sbatch-option=value ...] CASE.yaml FOLDER KEY VALUE ... [-- -key value ...]
#   sweep.sh runs/peakons_a.yaml output/sweep omega 0 0.05 0.1 0.2 -- -t_end 4
#
#SBATCH --job-name=r2ch-sweep --time=1:00:00 --output=r2ch-%A_%a.out

# SLURM runs a copy of this file, so ask it where the original is.
script=$0
[ -e "${0%/*}/common.sh" ] || script=$(scontrol show job "${SLURM_JOB_ID:-}" 2>/dev/null | sed -n 's/^ *Command=//p' | sed 's/\.sh .*/.sh/')
# shellcheck source=jobscripts/common.sh
. "$(dirname "${script:-$0}")/common.sh" || exit 2

set -- "${arguments[@]}"
[ $# -ge 4 ] || usage
case_file=$1 folder=$2 key=$3 values=()
shift 3
while [ $# -gt 0 ] && [ "$1" != -- ]; do
  values+=("$1")
  shift
done
[ ${#values[@]} -gt 0 ] || usage

[ -n "${SLURM_ARRAY_TASK_ID:-}" ] || submit "--array=1-${#values[@]}" 
prepare
launch "$case_file" "-$key=${values[SLURM_ARRAY_TASK_ID - 1]}" "-output=$folder/${key}_$SLURM_ARRAY_TASK_ID" -resume "${@:2}"
