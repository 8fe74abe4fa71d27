# shellcheck shell=bash
# What the job scripts share: their arguments, the site's settings, and submitting themselves. Each sets `script` to its own
# path, and then sources this.

set -u
# First of all: unless it is caught, the request to stop ends the shell.
stopping='' pid=''
trap 'stopping=yes; [ -z "$pid" ] || kill -USR1 "$pid" 2>/dev/null' USR1

script=${script:-$0}
here=$(cd -- "$(dirname -- "$script")" && pwd)
script=$here/$(basename -- "$script")

die() {
  printf '%s: %s\n' "$(basename "$script")" "$1" >&2
  exit 2
}

# Prints the comment at the script's head.
usage() {
  sed -n '2,/^#SBATCH/s/^# \{0,1\}//p' "$script" | grep -v '^SBATCH' >&2
  exit 2
}

# Takes in the variables that `submit` passes on. Then moves the leading --option=value words to `sbatch_options`, and the
# rest to `arguments`.
split_arguments() {
  while [[ ${1:-} =~ ^R2CH(_SITE)?= ]]; do
    export "${1?}"
    shift
  done
  sbatch_options=()
  while [[ ${1:-} == --?* ]]; do
    [ "$1" != --help ] || usage
    sbatch_options+=("$1")
    shift
  done
  arguments=("$@")
  [ $# -gt 0 ] || usage
}

# Prints a user's path so that no program takes it for an option, and with ~ expanded as r2ch would.
plain_path() {
  local path=$1
  [[ -e $path || ! $path =~ ^~(/|$) ]] || path=$HOME${path:1}
  [[ $path != -* ]] || path=./$path
  printf '%s' "$path"
}

# Whether to run in the present allocation. In another's job, options for sbatch ask for a job of its own.
runs_here() {
  is_the_job || [[ -n $job && ${#sbatch_options[@]} == 0 ]]
}

# Submits this script, with these sbatch options before the user's own. R2CH and R2CH_SITE travel as arguments, since
# --export, SBATCH_EXPORT or the site's rules may keep them out of the job's environment.
submit() {
  command -v sbatch >/dev/null || die "sbatch is not on PATH; is this a SLURM cluster?"
  [ -z "$job" ] || forget_job
  exec sbatch ${account:+"--account=$account"} ${partition:+"--partition=$partition"} "$@" "${sbatch_options[@]}" \
    "$script" ${R2CH:+"R2CH=$R2CH"} ${R2CH_SITE:+"R2CH_SITE=$R2CH_SITE"} "${arguments[@]}"
}

split_arguments "$@"

most_stalls=4 patience=120 longest_silence=3600 # for a site.sh that does not set them
# shellcheck source=jobscripts/site.sh
. "$here/site.sh"
if [ -n "${R2CH_SITE:-}" ]; then
  # shellcheck disable=SC1090
  . "$R2CH_SITE" || exit 2
  [[ $R2CH_SITE == /* || ! -f $R2CH_SITE ]] || R2CH_SITE=$PWD/$R2CH_SITE # the job may start in another folder
fi

# shellcheck source=jobscripts/job.sh
. "$here/job.sh"
# shellcheck source=jobscripts/launch.sh
. "$here/launch.sh"
