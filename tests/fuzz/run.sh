#!/bin/sh
# usage: run.sh BUILD SECONDS
# Runs every fuzzer for so long, at the same time, from a few valid inputs. What breaks one is left in BUILD.
set -u
build=$1 seconds=$2
corpus=$build/corpus
mkdir -p "$corpus/table" "$corpus/case" "$corpus/arguments"
cp runs/*.yaml "$corpus/case"
printf 'save_at: [1, 2]\nprobes: 1 -2\nmax_wall: 1-2:30:00\ncheckpoint_every: 1h30m\ninitial: a.csv\n' >"$corpus/case/lists"
printf 'Title\n"x";"u";"rho"\n0;1,5;1\n1;2;1d0\n2;3;1\n3;2;1\n4;1;1 # note\n5;1,5;1\n6;1,5;1\n' >"$corpus/table/semicolons"
printf '# rho x [m]\r\n1 -3\r\n2 -2\r\n3 -1\r\n1.5-100 0\r\n2 1\r\n1 2\r\n' >"$corpus/table/spaces"
iconv -t UTF-16 "$corpus/table/spaces" >"$corpus/table/wide"
printf 'a.yaml\n--nx=20\n-xmin\n-12*pi\n-save_at\n1\n2\n-resume\n-snes_max_it\n3\n-scheme\nthree_level' >"$corpus/arguments/plain"

pids=
for reader in table case arguments; do
  "$build/tests/fuzz/$reader" -max_total_time="$seconds" -timeout=20 -artifact_prefix="$build/$reader-" "$corpus/$reader" \
    >"$build/$reader.log" 2>&1 &
  pids="$pids $!"
done
status=0
for pid in $pids; do wait "$pid" || status=1; done
tail -n 1 "$build"/*.log
exit $status
