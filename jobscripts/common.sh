# shellcheck shell=bash
# What the job scripts share. Each sets `script` to its own path, and then sources this.

set -u
# First of all: unless it is caught, the request to stop ends the shell.
stopping='' pid='' deadline='' warning=''
trap 'stopping=yes; [ -z "$pid" ] || kill -USR1 "$pid" 2>/dev/null' USR1
most_stalls=4 patience=120 longest_silence=3600 # for a site.sh that does not set them
# The last task of an array has the array's own id, which means all its tasks to scontrol.
job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID:-}}
job=${job:-${SLURM_JOB_ID:-}}
placement=() # options for the launcher, beside -n
script=${script:-$0}
here=$(cd "$(dirname "$script")" && pwd)
script=$here/$(basename "$script")
# shellcheck source=jobscripts/site.sh
. "$here/site.sh"
# shellcheck disable=SC1090
[ -z "${R2CH_SITE:-}" ] || . "$R2CH_SITE" || exit 2

die() {
  printf '%s: %s\n' "$(basename "$script")" "$1" >&2
  exit 2
}

# Prints the comment at the script's head.
usage() {
  sed -n '2,/^#SBATCH/s/^# \{0,1\}//p' "$script" | grep -v '^SBATCH' >&2
  exit 2
}

# Moves the leading --option=value words to `sbatch_options`, and the rest to `arguments`.
split_arguments() {
  sbatch_options=()
  while [[ ${1:-} == --?* ]]; do
    [ "$1" != --help ] || usage
    sbatch_options+=("$1")
    shift
  done
  arguments=("$@")
  [ $# -gt 0 ] || usage
}

# Whether this script is itself a job's batch script, or has replaced that by exec. A notebook or an interactive shell is
# a job too, but another's.
is_the_job() {
  [[ -n ${SLURM_JOB_ID:-} && (! -e ${0%/*}/common.sh || (${SLURM_TASK_PID:-} == "$$" && -z ${SLURM_STEP_ID:-})) ]]
}

# Whether to run in the present allocation. In another's job, options for sbatch ask for a job of its own.
runs_here() {
  is_the_job || [[ -n ${SLURM_JOB_ID:-} && ${#sbatch_options[@]} == 0 ]]
}

# A job that is submitted from another would inherit its tasks, memory and binding. These few say how to reach SLURM.
forget_this_job() {
  local name
  for name in "${!SLURM_@}" "${!SLURMD_@}" "${!SRUN_@}" "${!PMI_@}" "${!PMIX_@}"; do
    [[ $name =~ ^(SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT)|PMIX_MCA_.*)$ ]] || unset "$name"
  done
}

# Submits this script, with these sbatch options before the user's own.
submit() {
  command -v sbatch >/dev/null || die "sbatch is not on PATH; is this a SLURM cluster?"
  [ -z "${SLURM_JOB_ID:-}" ] || forget_this_job
  local k kept=${R2CH:+,R2CH}${R2CH_SITE:+,R2CH_SITE} # these scripts' own variables outlive an --export without them
  for k in "${!sbatch_options[@]}"; do
    [[ -z $kept || ${sbatch_options[k]} != --export=* ]] || sbatch_options[k]=${sbatch_options[k]/#--export=NONE/--export=SLURM_EXPORT_ENV}$kept
  done
  exec sbatch ${account:+"--account=$account"} ${partition:+"--partition=$partition"} "$@" "${sbatch_options[@]}" \
    "$script" "${arguments[@]}"
}

# Prints one of the job's fields, as scontrol names them.
job_field() {
  scontrol show job "$job" 2>/dev/null | sed -n "s/.*\b$1=\([^ ]*\).*/\1/p" | head -n 1
}

# Prints [days-]hours:minutes:seconds as seconds; nothing for UNLIMITED.
seconds() {
  [[ $1 =~ ^(([0-9]+)-)?([0-9]+):([0-9]+):([0-9]+)$ ]] || return 0
  echo $((10#${BASH_REMATCH[2]:-0} * 86400 + 10#${BASH_REMATCH[3]} * 3600 + 10#${BASH_REMATCH[4]} * 60 + 10#${BASH_REMATCH[5]}))
}

# Asks SLURM for the `deadline` on this shell's clock, and for the `warning` time before it. They move when the job is
# suspended or its limit changes. Both are empty without a limit, and stay as they were if SLURM does not answer.
read_deadline() {
  local fields limit used
  fields=$(scontrol show job "$job" 2>/dev/null)
  [[ $fields =~ RunTime=([^ ]+)\ TimeLimit=([^ ]+) ]] || return 0
  used=${BASH_REMATCH[1]} limit=${BASH_REMATCH[2]}
  used=$(seconds "$used") limit=$(seconds "$limit")
  deadline=${limit:+$((SECONDS + limit - ${used:-0}))}
  warning=${limit:+$((margin < limit / 4 ? margin : limit / 4))}
}

# Sends the script USR1, `warning` seconds before the time limit. SLURM's own --signal can come a minute early, and its
# margin would be fixed before the limit is known. Asking twice within a warning time catches a limit that is lowered.
sound_alarm() {
  local left pause
  trap 'kill $!; exit' TERM
  while read_deadline; do
    pause=$((${warning:-$margin} / 2 + 1))
    left=$((${deadline:-SECONDS + pause} - ${warning:-0} - SECONDS))
    ((left > 0)) || break
    sleep $((left < pause ? left : pause)) &
    wait $!
  done
  kill -USR1 $$
}

set_alarm() {
  read_deadline
  sound_alarm &>/dev/null &
  alarm=$!
  trap 'kill "$alarm" 2>/dev/null' EXIT
}

# Loads the modules, and sets `r2ch`: the variable R2CH, else the program built or installed with these scripts, else PATH's.
prepare() {
  [ -z "$job" ] || set_alarm
  load_modules || die "load_modules failed; see site.sh"
  export SLURM_EXPORT_ENV=ALL # srun would inherit sbatch's --export, and keep the modules from the ranks
  if [ -n "${R2CH:-}" ]; then
    r2ch=$(command -v "$R2CH")
    [[ -f $r2ch && -x $r2ch ]] || die "R2CH names '$R2CH', which is not a program"
    return 0
  fi
  for r2ch in "$here/../build/r2ch" "$here/../../../bin/r2ch" "$(command -v r2ch)"; do
    [ ! -x "$r2ch" ] || return 0
  done
  die "cannot find the r2ch program; run make, or name it in the variable R2CH"
}

# start RANKS PROGRAM ...: becomes the launcher, so call it in a subshell. A rank that dies ends the others. Open MPI 5
# refuses --quiet, which in Open MPI 4 a variable stands for.
start() {
  local word words=()
  for word in "${launcher[@]}"; do [[ $word == --quiet && ${launcher[0]} != *srun ]] || words+=("$word"); done
  SLURM_KILL_BAD_EXIT=${SLURM_KILL_BAD_EXIT:-1} OMPI_MCA_orte_execute_quiet=1 exec "${words[@]}" "${placement[@]}" -n "$@"
}

# Runs r2ch on all the job's tasks, passes USR1 on to it, and sets and returns `status`, its exit code. That is read from
# its journal, since a launcher reports the ranks that it killed itself. A trap runs only while the shell waits for a
# process in the background.
launch() {
  local file=${journal:-r2ch-${SLURM_JOB_ID:-local}.$$.journal} ranks=${SLURM_NTASKS:-} keys=() watcher=
  if [ -n "$stopping" ]; then
    echo "Told to stop before r2ch had started." >&2
    return $((status = 75))
  fi
  [ -n "$ranks" ] || ranks=$(job_field NumTasks)
  if { echo launch >>"$file"; } 2>/dev/null; then keys=("-journal=$file"); fi
  (start "${ranks:-1}" "$r2ch" "$@" "${keys[@]}") &
  pid=$!
  if [ -n "${R2CH_HEARTBEAT:-}" ]; then
    watch_for_hang "$pid" "${ranks:-1}" &
    watcher=$!
  fi
  while
    wait "$pid"
    status=$?
    kill -0 "$pid" 2>/dev/null
  do :; done # the signal cut the wait short
  [ -z "$stopping" ] || [ "$status" -le 128 ] || { wait "$pid"; status=$?; } 2>/dev/null
  pid=
  [ -z "$watcher" ] || kill "$watcher" 2>/dev/null
  last=$(tail -n 1 "$file" 2>/dev/null)
  [ -n "${journal:-}" ] || rm -f "$file"
  [[ $last != exit\ * ]] || status=${last#exit }
  [[ $status != 0 || $last == "exit 0" || ${#keys[@]} == 0 ]] || status=1 # srun can return 0 for a step that never began
  [ "$last" != locked ] || status=2
  # A signal that comes before r2ch is ready for it ends it before it has done anything.
  [ "$status" -ne $((128 + $(kill -l USR1))) ] || status=75
  [[ $status =~ ^(0|2|3|4|75)$ ]] || echo "r2ch was cut short: ${launcher[0]} ended with status $status. Did a rank or a node die?" >&2
  return "$status"
}

split_arguments "$@"
