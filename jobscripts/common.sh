# shellcheck shell=bash
# What the job scripts share. Each sets `script` to its own path, and then sources this.

set -u
here=$(cd "$(dirname "${script:?}")" && pwd)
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

in_job() {
  [ -n "${SLURM_JOB_ID:-}" ]
}

# Submits this script, with these sbatch options before the user's own.
submit() {
  command -v sbatch >/dev/null || die "sbatch is not on PATH; is this a SLURM cluster?"
  exec sbatch ${account:+"--account=$account"} ${partition:+"--partition=$partition"} "$@" "${sbatch_options[@]}" \
    "$script" "${arguments[@]}"
}

# Loads the modules, and sets `r2ch`: the variable R2CH, else the program built or installed with these scripts, else PATH's.
prepare() {
  load_modules || die "load_modules failed; see site.sh"
  for r2ch in ${R2CH:+"$R2CH"} "$here/../build/r2ch" "$here/../../../bin/r2ch" "$(command -v r2ch)"; do
    [ ! -x "$r2ch" ] || return 0
  done
  die "cannot find the r2ch program; run make, or name it in the variable R2CH"
}

# Runs r2ch on all the job's tasks, passes USR1 on to it, and returns its exit code. A trap runs only while the shell
# waits for a process in the background.
launch() {
  local pid status early=
  trap 'early=yes; [ -z "${pid:-}" ] || kill -USR1 "$pid" 2>/dev/null' USR1
  "${launcher[@]}" -n "${SLURM_NTASKS:-1}" "$r2ch" "$@" &
  pid=$!
  while
    wait "$pid"
    status=$?
    [ -n "$early" ] && [ "$status" -gt 128 ]
  do
    early= # the signal cut the wait short
  done
  # A signal that comes before r2ch is ready for it ends it before it has done anything.
  [ "$status" -ne $((128 + $(kill -l USR1))) ] || status=75
  return "$status"
}

split_arguments "$@"
