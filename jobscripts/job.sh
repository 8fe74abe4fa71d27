# shellcheck shell=bash disable=SC2154 # site.sh sets `margin`
# What SLURM says of the present job: what it was given, and when its time is up.
#
# A job inherits the variables of the job that submitted it, and SLURM replaces only those that apply to the new one. So of
# them these scripts trust the few that every job gets, such as SLURM_JOB_ID, and take the rest from the job's record.

job=${SLURM_JOB_ID:-}
record=''        # what scontrol last showed
deadline=''      # the time limit, on this shell's clock; empty if there is none, or if it is not known
warning=$margin  # the seconds before the deadline at which the run is told to stop
answer_time=10   # the seconds that the controller has for an answer, as in SLURM's own MessageTimeout
records_a_poll=1 # that the controller sends
joined=''

# An array's last task has the array's own id, which means all its tasks. So it must name its index, and even then the
# controller sends every task's record. An inherited SLURM_ARRAY_JOB_ID is never the job's own id.
if [[ -n $job && $job == "${SLURM_ARRAY_JOB_ID:-}" ]]; then
  job=${job}_$SLURM_ARRAY_TASK_ID
  records_a_poll=${SLURM_ARRAY_TASK_COUNT:-1}
fi

# Whether this is the copy of a script that SLURM makes when it is given to sbatch.
is_slurms_copy() {
  [ ! -e "$(dirname -- "$0")/common.sh" ]
}

# Whether this script is itself a job's batch script, or has replaced that by exec. A notebook or an interactive shell is
# a job too, but another's. SLURM_STEP_ID shows a step, unless it is inherited; the parent process's title tells which.
is_the_job() {
  [ -n "$job" ] || return
  ! is_slurms_copy || return 0
  [ "${SLURM_TASK_PID:-}" = $$ ] || return
  [ -z "${SLURM_STEP_ID:-}" ] || grep -qs "\[$SLURM_JOB_ID\.batch\]" "/proc/$PPID/cmdline"
}

# Unsets these variables, but for the few that say how to reach SLURM.
forget() {
  local name
  for name; do
    [[ $name =~ ^(SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT)|PMIX_MCA_.*)$ ]] || unset "$name"
  done
}

# Keeps this job's tasks, memory and binding from a job that it submits.
forget_job() {
  forget "${!SLURM_@}" "${!SLURMD_@}" "${!SRUN_@}" "${!PMI_@}" "${!PMIX_@}"
}

# Prints one of the record's fields, as scontrol names them.
field() {
  [[ ! $record =~ (^|[[:space:]])$1=([^[:space:]]*) ]] || echo "${BASH_REMATCH[2]}"
}

# Prints [days-]hours:minutes:seconds as seconds; nothing for UNLIMITED.
seconds() {
  [[ $1 =~ ^(([0-9]+)-)?([0-9]+):([0-9]+):([0-9]+)$ ]] || return 0
  echo $((10#${BASH_REMATCH[2]:-0} * 86400 + 10#${BASH_REMATCH[3]} * 3600 + 10#${BASH_REMATCH[4]} * 60 + 10#${BASH_REMATCH[5]}))
}

# Asks the controller for the job's record, and sets the deadline, which moves when the job is suspended or its limit
# changes. Without an answer in time, it fails and changes nothing.
read_record() {
  local asked=$SECONDS answer limit used
  answer=$(timeout --kill-after=1 "$answer_time" scontrol show job "$job" 2>/dev/null) || return
  [[ $answer == *TimeLimit=* ]] || return
  record=$answer
  limit=$(seconds "$(field TimeLimit)")
  used=$(seconds "$(field RunTime)")
  deadline=${limit:+$((asked + limit - ${used:-0}))}
  [ -n "$limit" ] || return 0
  warning=$((margin < limit / 4 ? margin : limit / 4))
  answer_time=$((warning < 36 ? warning / 4 + 1 : 10))
}

# replace NAME VALUE: exports the variable, or unsets it if the value is empty or 0.
replace() {
  if [[ $2 =~ ^0?$ ]]; then unset "$1"; else export "$1=$2"; fi
}

megabytes() {
  [ -z "$1" ] || numfmt --from=iec --to-unit=$((1024 * 1024)) "$1"
}

# Sets the variables that srun, r2ch and these scripts read, and that may have been inherited, from the record.
correct_variables() {
  local tasks cpus per_node
  tasks=$(field NumTasks)
  cpus=$(field CPUs/Task)
  per_node=$(field NtasksPerN:B:S:C)

  [ -n "$(field ArrayTaskId)" ] || forget "${!SLURM_ARRAY_@}"
  replace SLURM_RESTART_COUNT "$(field Restarts)"
  replace SLURM_MEM_PER_NODE "$(megabytes "$(field MinMemoryNode)")"
  replace SLURM_MEM_PER_CPU "$(megabytes "$(field MinMemoryCPU)")"
  replace SLURM_NTASKS_PER_NODE "${per_node%%:*}"
  [ "$cpus" != 1 ] || cpus=''
  replace SLURM_CPUS_PER_TASK "$cpus"
  forget SLURM_NPROCS SLURM_TRES_PER_TASK SRUN_CPUS_PER_TASK

  # A script that lends its allocation may lend only a part of it.
  if [[ $tasks =~ ^[1-9] ]] && { is_the_job || ((${SLURM_NTASKS:-$tasks} >= tasks)); }; then
    export SLURM_NTASKS=$tasks
  fi
  # A batch script is no step. These describe the step that submitted it.
  if is_the_job && [ -n "${SLURM_STEP_ID:-}" ]; then
    forget "${!SLURM_STEP@}" "${!SLURM_SRUN_@}" "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}" "${!SLURM_PMI@}" \
      SLURM_DISTRIBUTION SLURM_MPI_TYPE "${!PMI_@}" "${!PMIX_@}"
  fi
}

# Reads the job's record for the first time. A busy controller gets three tries.
join_job() {
  [ -z "$joined" ] || return 0
  joined=yes
  if read_record || read_record || read_record; then
    correct_variables
  else
    echo "SLURM has not answered about job $job. Until it does, the run cannot be stopped before the time limit." >&2
  fi
}

# A sleep that a signal can cut short.
nap() {
  sleep $(($1 > 0 ? $1 : 0)) &
  wait $!
}

# await_deadline PARTS: returns when that fraction of the warning time is left. Asking twice within a warning time catches
# a limit that is lowered. A task that fetches many records asks that much less often. The last question is asked so early
# that the wait for its answer delays nothing.
await_deadline() {
  local pause left
  while :; do
    pause=$((warning / 2 + 1))
    if [ -n "$deadline" ]; then
      left=$((deadline - warning / $1 - SECONDS))
      ((left > answer_time)) || break
      pause=$((pause * records_a_poll))
      pause=$((left - answer_time < pause ? left - answer_time : pause))
    fi
    nap "$pause"
    read_record
  done
  nap "$left"
}

# Sends the script USR1 a warning time before the limit, and ALRM when the run has had seven eighths of that time to stop.
# SLURM's own --signal can come a minute early, and its margin would be fixed before the limit is known.
sound_alarms() {
  trap 'kill $!; exit' TERM
  trap '' USR1
  await_deadline 1
  kill -USR1 $$
  nap $((warning * 7 / 8 - answer_time))
  read_record
  await_deadline 8
  kill -ALRM $$
}

set_alarms() {
  trap : ALRM
  sound_alarms &>/dev/null &
  alarms=$!
  trap 'kill "$alarms" 2>/dev/null' EXIT
}
