#!/bin/sh
# usage: conda.sh FOLDER [VARIABLE=VALUE...]
# Follows the route without root of docs/clusters.md: makes the environment in FOLDER, unless it is there, and runs
# `make run` and `make test` in a copy of this source.
set -eu
mkdir -p "$1"
folder=$(cd "$1" && pwd)
shift

tool=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "test-conda needs micromamba, mamba or conda." >&2
  exit 1
}
[ -d "$folder/env/conda-meta" ] || "$tool" env create --yes --quiet --prefix "$folder/env" --file jobscripts/environment.yml

mkdir -p "$folder/r2ch"
(cd "$folder/r2ch" && find . -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +)
tar -c --exclude=./build --exclude=./output --exclude=./.git . | tar -x -C "$folder/r2ch"
cd "$folder/r2ch"
unset MAKEFLAGS MAKELEVEL
"$tool" run --prefix "$folder/env" make run
"$tool" run --prefix "$folder/env" make test "$@"
