#!/bin/bash
# Submits a job array with one run for each value of a key, into FOLDER/KEY_1, FOLDER/KEY_2 and so on. Submitting it again
# continues the runs that did not finish: a value keeps its folder, and a new one gets the next free number.
#
#   sweep.sh [--sbatch-option=value ...] CASE.yaml FOLDER KEY VALUE ... [-- -key value ...]
#   sweep.sh runs/peakons_a.yaml output/sweep omega 0 0.05 0.1 0.2 -- -t_end 4
#
#SBATCH --job-name=r2ch-sweep --time=1:00:00 --output=r2ch-%A_%a.out

# SLURM runs a copy of this file, so ask it where the original is. A busy controller gets three tries.
script=$0
for _ in 1 2 3; do
  [ ! -e "$(dirname -- "${script:-$0}")/common.sh" ] || break
  script=$(timeout 60 scontrol show job "${SLURM_JOB_ID:?common.sh must be beside this script}" | sed -n '/^ *Command=/{s///; s/\.sh .*/.sh/; p; q}')
done
# shellcheck source=jobscripts/common.sh
. "$(dirname -- "${script:-$0}")/common.sh" || exit 2

set -- "${arguments[@]}"
[ $# -ge 4 ] || usage
case_file=$(plain_path "$1") folder=$(plain_path "$2") key=$3 values=()
shift 3
while [ $# -gt 0 ] && [ "$1" != -- ]; do
  values+=("$1")
  shift
done
[ ${#values[@]} -gt 0 ] || usage

[[ $key =~ ^[A-Za-z][A-Za-z0-9_-]*$ ]] || die "'$key' is not the name of a key or a parameter"
for value in "${values[@]}"; do
  [[ ! $value =~ ^-*[A-Za-z_][A-Za-z0-9_]*(=.*)?$ || ${value,,} =~ ^-?(pi|e|x|t|none|never|on|off|yes|no|true|false)$ ||
    ${key,,} =~ ^(scheme|solver|vector_unit|initial|save_precision|save_fields)$ ]] ||
    die "'$value' is a name, and a sweep varies one key. Put other keys after --; if it is meant as a value, write ($value)"
done

# The sweep's record, which r2ch-post shares: .sweep/RUN holds that run's value, and .sweep/runs the latest sweep's runs.
sweep=$folder/.sweep
declare -A run_of
recorded=0
while [ -s "$sweep/${key}_$((recorded + 1))" ]; do
  recorded=$((recorded + 1))
  run_of["=$(<"$sweep/${key}_$recorded")"]=${key}_$recorded
done

write_record() {
  local value
  mkdir -p "$sweep" || die "cannot write to $folder"
  for value in "${values[@]}"; do
    if [ -z "${run_of["=$value"]:-}" ]; then
      run_of["=$value"]=${key}_$((recorded += 1))
      printf '%s' "$value" >"$sweep/${key}_$recorded"
    fi
    echo "${run_of["=$value"]}"
  done >"$sweep/runs.$$"
  mv "$sweep/runs.$$" "$sweep/runs"
}

# An array's indices stay below MaxArraySize.
require_room_in_array() {
  local size
  size=$(timeout "$answer_time" scontrol show config 2>/dev/null | sed -n 's/^MaxArraySize *= *//p')
  [[ -z $size || ${#values[@]} -lt $size ]] ||
    die "there are ${#values[@]} values, and this cluster's MaxArraySize allows $((size - 1)); submit them in parts, to different folders"
}

! is_the_job || join_job
if ! is_the_job || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
  require_room_in_array
  write_record
  submit "--array=1-${#values[@]}"
fi
for value in "${values[@]}"; do
  [ -n "${run_of["=$value"]:-}" ] || write_record # the array was given to sbatch directly
done
value=${values[SLURM_ARRAY_TASK_ID - 1]}
again=(-resume)
[[ ! " $* " =~ \ --?overwrite[\ =] ]] || again=()
prepare
launch "${SLURM_NTASKS:-1}" "$case_file" "-$key=$value" "-output=$folder/${run_of["=$value"]}" "${again[@]}" "${@:2}"
