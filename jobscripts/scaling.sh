#!/bin/bash
# Times a case on each of several rank counts, in one job, into FOLDER/ranks_P. Strong scaling keeps the case; weak scaling
# gives each rank a domain and a grid like the case's. Without SLURM, or with --local, it runs here under mpirun.
# Afterwards: r2ch-post scaling FOLDER
#
#   scaling.sh [--local | --sbatch-option=value ...] strong|weak CASE.yaml FOLDER RANKS,RANKS,... [-key value ...]
#   scaling.sh strong runs/dam_train.yaml output/strong 1,2,4,8
#
#SBATCH --job-name=r2ch-scaling --time=1:00:00 --output=r2ch-%j.out

# SLURM runs a copy of this file, so ask it where the original is.
script=$0
[ -e "${0%/*}/common.sh" ] || script=$(scontrol show job "${SLURM_JOB_ID:-}" 2>/dev/null | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
# shellcheck source=jobscripts/common.sh
. "$(dirname "${script:-$0}")/common.sh" || exit 2

set -- "${arguments[@]}"
[[ $# -ge 4 && $1 =~ ^(strong|weak)$ ]] || usage
[[ $4 =~ ^[1-9][0-9]*(,[1-9][0-9]*)*$ ]] || die "'$4' is not a list of rank counts, such as 1,2,4,8"
mode=$1 case_file=$2 folder=$3
IFS=, read -ra counts <<<"$4"
shift 4

if [[ " ${sbatch_options[*]} " != *" --local "* ]] && ! runs_here && command -v sbatch >/dev/null; then
  submit "--ntasks=$(printf '%s\n' "${counts[@]}" | sort -n | tail -n 1)"
fi
if [ -z "$job" ]; then
  launcher=(mpirun)
  export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
fi
prepare

# Sets xmin, xmax and nx from a run of no steps, and `keys` to the arguments less those that set the grid's size.
read_grid() {
  local header
  header=$(start 1 "$r2ch" "$case_file" "$@" "-output=$folder/.grid" -overwrite -max_steps 0 2>&1)
  rm -rf -- "$folder/.grid"
  [[ $header =~ grid\ +([0-9]+)\ points\ on\ \[([^,]+),\ ([^\)]+)\) ]] || die "$header"
  nx=${BASH_REMATCH[1]} xmin=${BASH_REMATCH[2]} xmax=${BASH_REMATCH[3]} keys=()
  while [ $# -gt 0 ]; do
    if [[ $1 =~ ^--?(xmax|nx|h)$ ]]; then shift; elif [[ ! $1 =~ ^--?(xmax|nx|h)= ]]; then keys+=("$1"); fi
    shift
  done
}

# Prints how many of the job's nodes it takes to hold so many ranks. SLURM lists their tasks as in 4(x2),1.
nodes_for() {
  local left=$1 nodes=0 group repeats
  for group in ${SLURM_TASKS_PER_NODE//,/ }; do
    [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || continue
    for ((repeats = ${BASH_REMATCH[3]:-1}; repeats > 0 && left > 0; repeats--)); do
      left=$((left - BASH_REMATCH[1])) nodes=$((nodes + 1))
    done
  done
  echo "$nodes"
}

keys=("$@") size=() estimate=(-estimate=off) # a twin would blur the timings
[[ ! " $* " =~ \ --?(estimate|accuracy)[\ =] ]] && ! grep -qsi '^ *accuracy' "$case_file" || estimate=()
[ "$mode" = strong ] || read_grid "$@"
for ranks in "${counts[@]}"; do
  [ "$mode" = strong ] || size=("-nx=$((ranks * nx))" "-xmax=$xmin + $ranks*($xmax - ($xmin))")
  # srun would spread a small count over all the nodes.
  [[ ${launcher[0]} != *srun ]] || placement=("--nodes=$(nodes_for "$ranks")" "--distribution=block,Pack")
  SLURM_NTASKS=$ranks launch "$case_file" "${keys[@]}" "${size[@]}" "${estimate[@]}" "-output=$folder/ranks_$ranks" -overwrite || exit
done
printf 'For the table and the plot: r2ch-post scaling %q\n' "$folder"
