#!/bin/sh
# usage: debian13.sh FOLDER COMMAND...
# Runs the command in a copy of this source, inside a Debian 13 system in FOLDER. The first call makes that system, from
# the mirror that apt is set to. Needs root.
set -eu
root=$1
shift

if [ ! -e "$root/etc/debian_version" ]; then
  # shellcheck disable=SC2016 # apt expands it
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
  mkdir -p "$root"
  mmdebstrap --variant=apt --mode=root --include=make,libc6-dev trixie "$root" "deb ${mirror:?run apt-get update first} trixie main"
fi
mkdir -p "$root/r2ch"
(cd "$root/r2ch" && find . -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +)
tar -c --exclude=./build --exclude=./output --exclude=./.git . | tar -x -C "$root/r2ch"
cp /etc/hosts /etc/resolv.conf "$root/etc"

# The mounts end with their namespace.
# shellcheck disable=SC2016 # the inner shell expands them
exec unshare --mount sh -ec 'root=$1; shift
  for tree in proc dev sys; do mount --rbind "/$tree" "$root/$tree"; done
  exec chroot "$root" env -C /r2ch -u MAKEFLAGS -u MAKELEVEL PATH=/usr/sbin:/usr/bin HOME=/root "$@"' sh "$root" "$@"
