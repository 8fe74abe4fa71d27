# shellcheck shell=bash disable=SC2154 # common.sh, job.sh and site.sh set them
# Starts r2ch, passes a request to stop on to it, and finds out how it ended.

placement=()         # options for the launcher, beside -n
unset R2CH_HEARTBEAT # only long.sh has one, and sets it anew

# Sets `r2ch`: the variable R2CH, else the program built or installed with these scripts, else PATH's.
find_program() {
  if [ -n "${R2CH:-}" ]; then
    r2ch=$(command -v -- "$R2CH")
    [[ -f $r2ch && -x $r2ch ]] || die "R2CH names '$R2CH', which is not a program"
    return 0
  fi
  for r2ch in "$here/../build/r2ch" "$here/../../../bin/r2ch" "$(command -v r2ch)"; do
    [ ! -x "$r2ch" ] || return 0
  done
  die "cannot find the r2ch program; run make, or name it in the variable R2CH"
}

# Sets the alarms, loads the modules and finds the program.
prepare() {
  if [ -n "$job" ]; then
    join_job
    set_alarms
  fi
  load_modules || die "load_modules failed; see site.sh"
  find_program
  [[ ${SLURM_EXPORT_ENV:-ALL} == ALL* ]] ||
    echo "This job has --export=$SLURM_EXPORT_ENV. It runs $r2ch, with the settings in ${R2CH_SITE:-$here/site.sh}."
  export SLURM_EXPORT_ENV=ALL # srun would inherit sbatch's --export, and keep the modules from the ranks
}

uses_srun() {
  [[ ${launcher[0]} == *srun ]]
}

# start RANKS PROGRAM ...: becomes the launcher, so call it in a subshell.
start() {
  local word words=()
  export SLURM_KILL_BAD_EXIT=${SLURM_KILL_BAD_EXIT:-1} # a rank that dies ends the others
  if uses_srun; then
    words=("${launcher[@]}")
    # In SLURM 22.05 and 23.02, srun does not take this from the job.
    [ -z "${SLURM_CPUS_PER_TASK:-}" ] || export SRUN_CPUS_PER_TASK=${SRUN_CPUS_PER_TASK:-$SLURM_CPUS_PER_TASK}
  else
    # Open MPI 5 refuses --quiet, which in Open MPI 4 this variable stands for.
    export OMPI_MCA_orte_execute_quiet=1
    for word in "${launcher[@]}"; do
      [ "$word" = --quiet ] || words+=("$word")
    done
  fi
  exec "${words[@]}" "${placement[@]}" -n "$@"
}

# Returns the launcher's status once it has ended. A trap runs only while the shell waits for a process in the background,
# and it cuts that wait short.
await_launcher() {
  while kill -0 "$pid" 2>/dev/null; do
    wait "$pid"
  done
  wait "$pid" 2>/dev/null
}

# exit_code STATUS ENTRY: prints r2ch's exit code, from the launcher's status and the journal's last entry. The journal
# knows best, since a launcher also reports the ranks that it killed itself.
exit_code() {
  local ended_by_usr1=$((128 + $(kill -l USR1)))
  case $2,$1 in
    exit\ *) echo "${2#exit }" ;;
    locked,*) echo 2 ;;
    *,"$ended_by_usr1") echo 75 ;; # the signal came before r2ch was ready for it, so nothing was done
    ?*,0) echo 1 ;;                # srun can return 0 for a step that never began
    *) echo "$1" ;;
  esac
}

# launch_with JOURNAL RANKS ARGUMENT ...: runs r2ch. Sets `last_entry` to the journal's, and sets and returns `status`, the
# exit code. A journal that cannot be written is done without.
launch_with() {
  local journal=$1 ranks=$2 keys=() watcher=''
  shift 2
  last_entry=''
  if [ -n "$stopping" ]; then
    echo "Told to stop before r2ch had started." >&2
    return $((status = 75))
  fi
  if { echo launch >>"$journal"; } 2>/dev/null; then keys=("-journal=$journal"); fi

  (start "$ranks" "$r2ch" "$@" "${keys[@]}") &
  pid=$!
  if [ -n "${R2CH_HEARTBEAT:-}" ]; then
    watch_for_hang "$pid" "$ranks" &
    watcher=$!
  fi
  await_launcher
  status=$?
  pid=''
  [ -z "$watcher" ] || kill "$watcher" 2>/dev/null

  [ ${#keys[@]} = 0 ] || last_entry=$(tail -n 1 "$journal" 2>/dev/null || echo lost)
  status=$(exit_code "$status" "$last_entry")
  [[ $status =~ ^(0|2|3|4|75)$ ]] || echo "r2ch was cut short: ${launcher[0]} ended with status $status. Did a rank or a node die?" >&2
  return "$status"
}

# launch RANKS ARGUMENT ...: the same, with a journal of its own.
launch() {
  local journal=r2ch-${SLURM_JOB_ID:-local}.$$.journal
  launch_with "$journal" "$@"
  rm -f "$journal"
  return "$status"
}
