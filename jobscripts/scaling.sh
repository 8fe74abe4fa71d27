#!/bin/bash
# Times a case on each of several rank counts, in one job, into FOLDER/ranks_P. Strong scaling keeps the case; weak scaling
# gives each rank a domain and a grid like the case's. Repeats go into ranks_P_2 and so on, and the counts take turns. The same
# command continues a study that was cut short; -overwrite times every run again. Without SLURM, or with --local, it runs here
# under mpirun. Afterwards: r2ch-post scaling FOLDER
#
#   scaling.sh [--repeats=N] [--local | --sbatch-option=value ...] strong|weak CASE.yaml FOLDER RANKS,RANKS,... [-key value ...]
#   scaling.sh --repeats=3 strong runs/scaling.yaml output/strong 1,2,4,8
#
#SBATCH --job-name=r2ch-scaling --time=1:00:00 --output=r2ch-%j.out

# SLURM runs a copy of this file, so ask it where the original is. A busy controller gets three tries.
script=$0
for _ in 1 2 3; do
  [ ! -e "$(dirname -- "${script:-$0}")/common.sh" ] || break
  script=$(timeout 60 scontrol show job "${SLURM_JOB_ID:?common.sh must be beside this script}" | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
done
# shellcheck source=jobscripts/common.sh
. "$(dirname -- "${script:-$0}")/common.sh" || exit 2

repeats=1 is_local='' options=("${sbatch_options[@]}") sbatch_options=()
for option in "${options[@]}"; do
  case $option in
    --local) is_local=yes ;;
    --repeats*) repeats=${option#--repeats=} ;;
    *) sbatch_options+=("$option") ;;
  esac
done
[[ $repeats =~ ^[1-9][0-9]*$ ]] || die "'$repeats' is not a number of repeats; write --repeats=3"

set -- "${arguments[@]}"
[[ $# -ge 4 && $1 =~ ^(strong|weak)$ ]] || usage
[[ $4 =~ ^[1-9][0-9]*(,[1-9][0-9]*)*$ ]] || die "'$4' is not a list of rank counts, such as 1,2,4,8"
mode=$1 case_file=$(plain_path "$2") folder=$(plain_path "$3")
IFS=, read -ra listed <<<"$4"
shift 4

counts=()  # each count once
runs_of=() # by count
for ranks in "${listed[@]}"; do
  [ -n "${runs_of[ranks]:-}" ] || counts+=("$ranks")
  runs_of[ranks]=$((${runs_of[ranks]:-0} + repeats))
done
largest=$(printf '%s\n' "${counts[@]}" | sort -n | tail -n 1)
turns=$(printf '%s\n' "${runs_of[@]}" | sort -n | tail -n 1)

if [ -z "$is_local" ] && ! runs_here && command -v sbatch >/dev/null; then
  arguments=("--repeats=$repeats" "${arguments[@]}")
  submit "--ntasks=$largest"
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
  local left=$1 nodes=0 group alike
  for group in ${SLURM_TASKS_PER_NODE//,/ }; do
    [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || continue
    for ((alike = ${BASH_REMATCH[3]:-1}; alike > 0 && left > 0; alike--)); do
      left=$((left - BASH_REMATCH[1])) nodes=$((nodes + 1))
    done
  done
  echo "$nodes"
}

# launch_case RANKS KEY ...
launch_case() {
  local ranks=$1 size=()
  shift
  [ "$mode" = strong ] || size=("-nx=$((ranks * nx))" "-xmax=$xmin + $ranks*($xmax - ($xmin))")
  # srun would spread a small count over all the nodes.
  ! uses_srun || placement=("--nodes=$(nodes_for "$ranks")" "--distribution=block,Pack")
  launch "$ranks" "$case_file" "${keys[@]}" "${size[@]}" "${estimate[@]}" "$@"
}

# The study's record: FOLDER/.study/NAME holds a checksum of the program, the case and the keys, once NAME is whole.
is_done() {
  [[ -e $folder/$1 && $(cat "$folder/.study/${1%/*}" 2>/dev/null) == "$checksum" ]]
}

# time_run RANKS NAME. A run that was cut short starts again, so that all are timed alike.
time_run() {
  ! is_done "$2/solution.h5" || { echo "Keeping $folder/$2, which is done."; return; }
  rm -f "$folder/.study/$2"
  launch_case "$1" "-output=$folder/$2" -overwrite || return
  echo "$checksum" >"$folder/.study/$2"
}

# A plan has the model's time for its count. It is made on those very ranks, so it also measures their latency.
plan_run() {
  local name=plan_$1.yaml
  ! is_done "$name" || return 0
  rm -f "$folder/.study/$name"
  launch_case "$1" -plan >"$folder/$name" || return
  echo "$checksum" >"$folder/.study/$name"
}

cut_short() {
  [ -z "$stopping" ] || echo "The study was cut short. The same command continues it." >&2
  exit "$status"
}

keys=()
while [ $# -gt 0 ]; do
  if [[ $1 =~ ^--?overwrite(=(on|yes|true|1))?$ ]]; then
    rm -rf "$folder/.study"
    [[ ! ${2:-} =~ ^(on|yes|true|1)$ ]] || shift
  else
    keys+=("$1")
  fi
  shift
done
checksum=$({ cat "$r2ch" "$case_file" 2>/dev/null; printf '%s\n' "$mode" "${keys[@]}"; } | cksum)
estimate=()
if [[ ! " ${keys[*]} " =~ \ --?(estimate|accuracy)[\ =] ]] && ! grep -qsiE '^ *(estimate|accuracy) *:' "$case_file"; then
  estimate=(-estimate=off)
  echo "This study times the steps without the error estimate. Runs carry it by default; to time that, add -estimate on."
fi
[ "$mode" = strong ] || read_grid "${keys[@]}"
mkdir -p "$folder/.study" || die "cannot write to $folder"
basename "$case_file" >"$folder/.study/case"

for ((turn = 1; turn <= turns; turn++)); do
  for ranks in "${counts[@]}"; do
    name=ranks_$ranks
    ((turn == 1)) || name=${name}_$turn
    ((turn > runs_of[ranks])) || time_run "$ranks" "$name" || cut_short
    ((turn > 1)) || plan_run "$ranks" || [ -z "$stopping" ] || cut_short # the timings stand without a plan
  done
done
sed -n "s/^latency_measured: \([^ ]*\).*/A round of short messages took \1 s on $largest ranks. For runs on these ranks, give -latency \1/p" \
  "$folder/plan_$largest.yaml"
printf 'For the table and the figure: r2ch-post scaling %q\n' "$folder"
